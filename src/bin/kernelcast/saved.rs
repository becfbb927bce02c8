//! `fit`, `predict` and `update`.

use std::fs::{self, File, TryLockError};
use std::num::NonZeroUsize as Count;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Args;
use kernelcast::{Plan, State};

use crate::args::{Fitting, Machine, Results, count};
use crate::input::{InputArgs, read_panel, read_with};
use crate::job::Run;
use crate::output::{Output, refuse_overwriting};
use crate::{Usage, tell};

#[derive(Args)]
pub struct FitArgs {
    #[command(flatten)]
    pub fitting: Fitting,
    /// The state file to write; it is replaced only on success
    #[arg(short, long, value_name = "STATE", help_heading = "Output")]
    output: PathBuf,
    /// Exit with 3 if any series fell back or failed
    #[arg(long, help_heading = "Output")]
    strict: bool,
    #[command(flatten)]
    machine: Machine,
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
    level: Vec<f64>,
    #[command(flatten)]
    results: Results,
    #[command(flatten)]
    machine: Machine,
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
    machine: Machine,
    #[command(flatten)]
    reading: InputArgs,
}

fn save(state: &State, mut output: Output) -> Result<()> {
    state.save(&mut output)?;
    output.finish()
}

pub fn fit(args: &FitArgs, plan: &Plan) -> Result<ExitCode> {
    let grid = args.fitting.grid(plan)?;
    let mut run =
        Run::start(&args.machine, &[&args.fitting.input], &[("--output", Some(&args.output))])?;
    let output = Output::open(Some(&args.output))?;
    let state = run.engine.fit(&args.fitting.reading.panel(&args.fitting.input)?, &grid, plan)?;
    // Only a forecast shows which series fall back.
    let stats = run.take_stats();
    run.summary.note_forecasts(&run.engine.predict_with(&state, state.horizon(), &[])?);
    save(&state, output)?;
    run.finish(state.panel().len(), &stats, args.strict)
}

pub fn predict(args: &PredictArgs) -> Result<ExitCode> {
    let mut run = Run::start(&args.machine, &[&args.state], &args.results.files())?;
    let mut outputs = args.results.open()?;
    let state = read_with(&args.state, |reader| State::load(reader))?;
    let horizon = args.horizon.map_or(state.horizon(), Count::get);
    let levels = if args.level.is_empty() { state.levels() } else { &args.level };
    Plan::new(horizon)
        .levels(levels.iter().copied())
        .check(&Default::default())
        .map_err(|error| Usage(error.to_string()))?;
    let forecasts = run.engine.predict_with(&state, horizon, levels)?;
    run.write(&forecasts, state.plan(), &mut outputs)?;
    outputs.finish()?;
    let stats = run.take_stats();
    run.finish(state.panel().len(), &stats, args.results.strict)
}

pub fn update(args: &UpdateArgs) -> Result<ExitCode> {
    let target = args.output.as_ref().unwrap_or(&args.state);
    refuse_overwriting(("the state", Some(&args.state)), ("--stats", args.machine.stats.as_ref()))?;
    let run = Run::start(&args.machine, &[&args.new_rows], &[("the state", Some(target))])?;
    let options = args.reading.options()?;
    let _lock =
        lock(&args.state).with_context(|| format!("cannot read {}", args.state.display()))?;
    let mut state = read_with(&args.state, |reader| State::load(reader))?;
    let output = Output::open(Some(target))?;
    let rows = read_panel(&args.new_rows, &options.following(state.panel()))?;
    let update = run
        .engine
        .update(&mut state, &rows)
        .with_context(|| args.new_rows.display().to_string())?;
    if args.refit {
        run.engine.refit(&mut state)?;
    }
    save(&state, output)?;
    let stats = run.take_stats();
    tell(format_args!("{update}"));
    run.finish(state.panel().len(), &stats, false)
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
        // The other may have put a new file in its place.
        if file.metadata()?.ino() == fs::metadata(path)?.ino() {
            return Ok(Some(file));
        }
    }
    Ok(None)
}
