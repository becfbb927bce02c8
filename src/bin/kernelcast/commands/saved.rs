//! `fit`, `predict` and `update`. Models are fitted in memory, and saved in a state file.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Args;
use kernelcast::{Grid, Plan, Point, State};

use crate::args::{FittingArgs, MachineArgs, TuningArgs};
use crate::exit::Usage;
use crate::input::{InputArgs, read_panel, read_with};
use crate::messages::tell;
use crate::options::{Builder, Count, count};
use crate::output::{NamedFile, Output};
use crate::results::ResultsArgs;
use crate::run::Run;
use crate::side_files::{EventsArgs, FutureArgs, SideFiles};

#[derive(Args)]
pub struct FitArgs {
    #[command(flatten)]
    fitting: FittingArgs,
    /// The state file to write; it is replaced only on success
    #[arg(short, long, value_name = "STATE", help_heading = "Output")]
    output: PathBuf,
    /// Exit with 3 if any series fell back or failed
    #[arg(long, help_heading = "Output")]
    strict: bool,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    tuning: TuningArgs,
}

#[derive(Args)]
pub struct PredictArgs {
    /// What fit wrote
    state: PathBuf,
    /// Steps to forecast [default: those of the fit]
    #[arg(long, value_name = "H", value_parser = count)]
    horizon: Option<Count>,
    /// Prediction intervals, such as 80,95 [default: those of the fit]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',')]
    level: Option<Vec<f64>>,
    /// Quantiles, such as 0.1,0.5,0.9 [default: those of the fit]
    #[arg(long, value_name = "PROBABILITIES", value_delimiter = ',')]
    quantiles: Option<Vec<f64>>,
    /// median or mean [default: that of the fit]
    #[arg(long)]
    point: Option<Point>,
    #[command(flatten)]
    future: FutureArgs,
    #[command(flatten)]
    events: EventsArgs,
    #[command(flatten)]
    results: ResultsArgs,
    #[command(flatten)]
    machine: MachineArgs,
}

#[derive(Args)]
pub struct UpdateArgs {
    /// What fit wrote; it is replaced only on success
    state: PathBuf,
    /// A file of new rows, read as the fit's was; they may repeat old ones; - for standard input
    new_rows: PathBuf,
    /// Fit each series' chosen model again on all its rows
    #[arg(long)]
    refit: bool,
    /// Write the new state here, and leave the old one
    #[arg(short, long, value_name = "STATE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    reading: InputArgs,
    #[command(flatten)]
    events: EventsArgs,
}

impl PredictArgs {
    /// What to forecast, with the `fitted` plan's choice for each option that was not given.
    fn asked(&self, fitted: &Plan) -> Plan {
        let levels = self.level.as_deref().unwrap_or(fitted.interval_levels());
        let quantiles = self.quantiles.as_deref().unwrap_or(fitted.quantile_probabilities());
        Plan::new(self.horizon.map_or(fitted.horizon(), Count::get))
            .levels(levels.iter().copied())
            .quantiles(quantiles.iter().copied())
            .set(Plan::point, self.point.or(fitted.given_point()))
    }
}

fn load(path: &Path) -> Result<State> {
    read_with(path, |reader| State::load(reader))
}

fn save(fitted: &State, mut output: Output) -> Result<()> {
    fitted.save(&mut output)?;
    output.finish()
}

pub fn fit(args: &FitArgs) -> Result<ExitCode> {
    let input = &args.fitting.input;
    let plan = args.tuning.apply(args.fitting.plan());
    let grid = args.fitting.grid(&plan)?;
    let beside = SideFiles::new(None, &args.fitting.events);
    let outputs = vec![NamedFile::new("--output", &args.output)];
    let mut run = Run::start(&args.machine, &beside.with_input(input)?, outputs)?;
    let output = Output::open(&args.output)?;
    let panel = beside.add_to_panel(args.fitting.reading.panel(input)?)?;
    let fitted = run.engine.fit(&panel, &grid, &plan)?;
    let stats = run.take_stats();
    run.summary.note_fit(fitted.panel(), &run.engine.fit_statuses(&fitted)?);
    save(&fitted, output)?;
    run.finish(fitted.panel().len(), &stats, args.strict)
}

pub fn predict(args: &PredictArgs) -> Result<ExitCode> {
    let beside = SideFiles::new(Some(&args.future), &args.events);
    let mut run =
        Run::start(&args.machine, &beside.with_input(&args.state)?, args.results.files())?;
    let mut results = args.results.open(None)?;
    let fitted = beside.add_to_state(load(&args.state)?)?;
    let asked = args.asked(fitted.plan());
    asked.check(&Grid::default()).map_err(Usage::from)?;
    let forecasts = run.engine.predict_as(&fitted, &asked)?;
    run.write_forecasts(&forecasts, fitted.plan(), &mut results)?;
    results.finish()?;
    let stats = run.take_stats();
    run.finish(fitted.panel().len(), &stats, args.results.strict)
}

pub fn update(args: &UpdateArgs) -> Result<ExitCode> {
    let target = args.output.as_ref().unwrap_or(&args.state);
    if let Some(path) = &args.machine.stats {
        NamedFile::new("--stats", path)
            .refuse_overwriting(NamedFile::new("the state", &args.state))?;
    }
    let beside = SideFiles::new(None, &args.events);
    let inputs = beside.with_input(&args.new_rows)?;
    let run = Run::start(&args.machine, &inputs, vec![NamedFile::new("the state", target)])?;
    let options = args.reading.options()?;
    let _lock =
        lock(&args.state).with_context(|| format!("cannot read {}", args.state.display()))?;
    let mut fitted = beside.add_to_state(load(&args.state)?)?;
    let output = Output::open(target)?;
    let rows = read_panel(&args.new_rows, &options.following(fitted.panel()))?;
    let update = run
        .engine
        .update(&mut fitted, &rows)
        .with_context(|| args.new_rows.display().to_string())?;
    if args.refit {
        run.engine.refit(&mut fitted)?;
    }
    save(&fitted, output)?;
    let stats = run.take_stats();
    tell(update);
    run.finish(fitted.panel().len(), &stats, false)
}

/// Makes two updates of one file take turns, since the later would otherwise drop the other's rows.
/// Windows' locks would keep out our own reading, so there it is left to the caller.
fn lock(path: &Path) -> std::io::Result<Option<File>> {
    #[cfg(unix)]
    while path.is_file() {
        use std::os::unix::fs::MetadataExt;

        let file = File::open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => file.lock()?,
            // Some file systems have no locks.
            Err(TryLockError::Error(_)) | Ok(()) => {}
        }
        // The other update may have put a new file in its place.
        if file.metadata()?.ino() == fs::metadata(path)?.ino() {
            return Ok(Some(file));
        }
    }
    Ok(None)
}
