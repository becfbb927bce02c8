//! `forecast`, `backtest` and `sweep`.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use kernelcast::{Grid, Panel, Plan};

use crate::args::{FittingArgs, MachineArgs, RollingArgs, TuningArgs};
use crate::options::{Builder, Count, count};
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
}

pub fn forecast(args: &ForecastArgs) -> Result<ExitCode> {
    let plan = args.tuning.apply(args.job.fitting.plan());
    args.job.run(&plan, Some(&args.future), |run, panel, grid, results| {
        let forecasts = run.engine.forecast(panel, grid, &plan)?;
        run.write_forecasts(&forecasts, &plan, results)
    })
}

pub fn backtest(args: &BacktestArgs) -> Result<ExitCode> {
    let plan = args.rolling.apply(args.tuning.apply(args.job.fitting.plan()));
    args.job.run(&plan, None, |run, panel, grid, results| {
        let forecasts = run.engine.backtest(panel, grid, &plan)?;
        run.write_forecasts(&forecasts, &plan, results)
    })
}

pub fn sweep(args: &SweepArgs) -> Result<ExitCode> {
    let plan = args.rolling.apply(args.job.fitting.plan()).set_count(Plan::top, args.top);
    let rows_go_to_terminal = args.job.results.output.path.is_none() && io::stdout().is_terminal();
    args.job.run(&plan, None, |run, panel, grid, results| {
        // Rows must not land on the progress bar.
        let shares_terminal = rows_go_to_terminal && !run.bar.is_hidden();
        Ok(run.engine.sweep_each(panel, grid, &plan, |ranking| {
            run.summary.note_ranking(&ranking);
            results.pictures.note_ranking(&ranking, &plan)?;
            let mut write = || results.table.write(&ranking);
            if shares_terminal { run.bar.suspend(write) } else { write() }
        })?)
    })
}

impl JobArgs {
    /// Checks all that it can before reading the input, calls `work`, and puts the files in place.
    fn run(
        &self,
        plan: &Plan,
        future: Option<&FutureArgs>,
        work: impl FnOnce(&mut Run, &Panel, &Grid, &mut Results) -> Result<()>,
    ) -> Result<ExitCode> {
        let grid = self.fitting.grid(plan)?;
        let FittingArgs { input, reading, events, .. } = &self.fitting;
        let beside = SideFiles::new(future, events);
        let mut run = Run::start(&self.machine, &beside.with_input(input)?, self.results.files())?;
        let mut results = self.results.open()?;
        let panel = beside.add_to_panel(reading.panel(input)?)?;
        work(&mut run, &panel, &grid, &mut results)?;
        results.finish()?;
        let stats = run.take_stats();
        run.finish(panel.len(), &stats, self.results.strict)
    }
}
