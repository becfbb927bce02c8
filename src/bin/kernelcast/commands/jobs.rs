//! `forecast`, `backtest` and `sweep`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use kernelcast::{Grid, Panel, Plan, Ranking};

use crate::args::{FittingArgs, MachineArgs, RollingArgs, TuningArgs};
use crate::options::{Builder, Count, count, is_standard_stream};
use crate::results::{Results, ResultsArgs};
use crate::run::Run;
use crate::side_files::{FutureArgs, SideFiles};

#[derive(Args)]
struct JobArgs {
    #[command(flatten)]
    fitting: FittingArgs,
    #[command(flatten)]
    results: ResultsArgs,
    #[command(flatten)]
    machine: MachineArgs,
}

#[derive(Args)]
#[command(mut_arg("future", |future| future.requires("known")))]
pub struct ForecastArgs {
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    future: FutureArgs,
    #[command(flatten)]
    tuning: TuningArgs,
}

#[derive(Args)]
pub struct BacktestArgs {
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    rolling: RollingArgs,
    #[command(flatten)]
    tuning: TuningArgs,
    /// Pick none, but write the forecasts of each, for score or --report to compare
    #[arg(long, help_heading = "Choosing among candidates")]
    each: bool,
}

#[derive(Args)]
pub struct SweepArgs {
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    rolling: RollingArgs,
    /// Keep only the best K candidates of each series
    #[arg(long, value_name = "K", value_parser = count)]
    top: Option<Count>,
    /// Give one ranking, by each candidate's mean score over the series
    #[arg(long)]
    overall: bool,
    /// Keep the progress here, and go on from it if it exists; it is removed on success
    #[arg(long, value_name = "FILE", value_parser = checkpoint_path, help_heading = "Output")]
    checkpoint: Option<PathBuf>,
}

fn checkpoint_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = Some(PathBuf::from(text)).filter(|path| !is_standard_stream(path));
    path.ok_or("a checkpoint is read back, so it must be a file")
}

pub fn forecast(args: &ForecastArgs) -> Result<ExitCode> {
    let plan = args.tuning.apply(args.job.fitting.plan());
    args.job.run(&plan, Some(&args.future), None, |run, panel, grid, results| {
        let forecasts = run.engine.forecast(panel, grid, &plan)?;
        run.write_forecasts(&forecasts, &plan, results)
    })
}

pub fn backtest(args: &BacktestArgs) -> Result<ExitCode> {
    let plan = args.rolling.apply(args.tuning.apply(args.job.fitting.plan())).each(args.each);
    args.job.run(&plan, None, None, |run, panel, grid, results| {
        let forecasts = run.engine.backtest(panel, grid, &plan)?;
        run.write_forecasts(&forecasts, &plan, results)
    })
}

pub fn sweep(args: &SweepArgs) -> Result<ExitCode> {
    let plan = args.rolling.apply(args.job.fitting.plan());
    let plan = plan.overall(args.overall).set_count(Plan::top, args.top);
    let rows_go_to_terminal = args.job.results.output.path.is_none() && io::stdout().is_terminal();
    args.job.run(&plan, None, args.checkpoint.as_deref(), |run, panel, grid, results| {
        // Rows must not land on the progress bar.
        let shares_terminal = rows_go_to_terminal && !run.bar.is_hidden();
        let each = |ranking: Ranking| {
            if args.overall {
                run.summary.note_overall(&ranking);
            } else {
                run.summary.note_ranking(&ranking);
            }
            results.pictures.note_ranking(&ranking, &plan)?;
            let mut write = || results.table.write(&ranking);
            if shares_terminal { run.bar.suspend(write) } else { write() }
        };
        Ok(match &mut run.checkpoint {
            Some(checkpoint) => checkpoint.sweep_each(&run.engine, panel, grid, &plan, each),
            None => run.engine.sweep_each(panel, grid, &plan, each),
        }?)
    })
}

impl JobArgs {
    /// Checks all that it can before reading the input, calls `work`, and puts the files in place.
    fn run(
        &self,
        plan: &Plan,
        future: Option<&FutureArgs>,
        checkpoint: Option<&Path>,
        work: impl FnOnce(&mut Run, &Panel, &Grid, &mut Results) -> Result<()>,
    ) -> Result<ExitCode> {
        let grid = self.fitting.grid(plan)?;
        let FittingArgs { input, reading, events, .. } = &self.fitting;
        let beside = SideFiles::new(future, events);
        let inputs = beside.with_input(input)?;
        let mut run = Run::resume(&self.machine, &inputs, self.results.files(), checkpoint)?;
        let mut results = self.results.open(run.checkpoint.as_ref())?;
        let panel = beside.add_to_panel(reading.panel(input)?)?;
        work(&mut run, &panel, &grid, &mut results)?;
        results.finish()?;
        let stats = run.take_stats();
        run.finish(panel.len(), &stats, self.results.strict)
    }
}
