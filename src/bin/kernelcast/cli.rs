//! The subcommands, and which function runs each.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::bench::{self, BenchArgs};
use crate::commands::generate::{self, GenerateArgs};
use crate::commands::inspect::{self, InspectArgs};
use crate::commands::jobs::{self, BacktestArgs, ForecastArgs, SweepArgs};
use crate::commands::list;
use crate::commands::orders::{self, OrdersArgs};
use crate::commands::saved::{self, FitArgs, PredictArgs, UpdateArgs};
use crate::commands::score::{self, ScoreArgs};
use crate::help;

/// Forecast thousands of time series with kernel methods, on any GPU or on the CPU
#[derive(Parser)]
#[command(version, after_help = help::OVERALL)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Forecast each series past its end, with its best candidate
    #[command(after_help = help::FORECAST)]
    Forecast(ForecastArgs),
    /// Replay forecasts from past origins, beside what really happened
    #[command(after_help = help::BACKTEST)]
    Backtest(BacktestArgs),
    /// Score and rank every candidate on every series
    #[command(mut_arg("model", |model| model.required(true)), after_help = help::SWEEP)]
    Sweep(SweepArgs),
    /// Choose and fit each series' model, and save them
    #[command(after_help = help::SAVED)]
    Fit(FitArgs),
    /// Forecast with saved models
    #[command(after_help = help::SAVED)]
    Predict(PredictArgs),
    /// Add new rows to saved models, with no new sweep
    #[command(after_help = help::SAVED)]
    Update(UpdateArgs),
    /// Measure forecasts against actual values, and compare models
    #[command(after_help = help::SCORE)]
    Score(ScoreArgs),
    /// Show how a file is understood: its layout, series, frequency and gaps
    #[command(after_help = help::INSPECT)]
    Inspect(InspectArgs),
    /// Show partial autocorrelations, AIC and BIC for each order of an autoregression
    #[command(after_help = help::ORDERS)]
    Orders(OrdersArgs),
    /// Write simulated series
    #[command(after_help = help::GENERATE)]
    Generate(GenerateArgs),
    /// List the models, their parameters and where they run
    Models,
    /// List the CPU and the GPU adapters
    Devices,
    /// Time jobs on the CPU and on every adapter, and compare their answers
    #[command(after_help = help::BENCH)]
    Bench(BenchArgs),
    /// Write a script that completes the commands and options in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
}

impl Cli {
    pub fn run(self) -> Result<ExitCode> {
        match self.command {
            // These choose their own exit code.
            Command::Forecast(args) => return jobs::forecast(&args),
            Command::Backtest(args) => return jobs::backtest(&args),
            Command::Sweep(args) => return jobs::sweep(&args),
            Command::Fit(args) => return saved::fit(&args),
            Command::Predict(args) => return saved::predict(&args),
            Command::Update(args) => return saved::update(&args),

            Command::Score(args) => score::run(&args)?,
            Command::Inspect(args) => inspect::run(&args)?,
            Command::Orders(args) => orders::run(&args)?,
            Command::Generate(args) => generate::run(&args)?,
            Command::Models => list::models(&mut io::stdout())?,
            Command::Devices => list::devices(&mut io::stdout())?,
            Command::Bench(args) => bench::run(&args)?,
            Command::Completions { shell } => completions(shell)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn completions(shell: clap_complete::Shell) -> io::Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "kernelcast", &mut script);
    io::stdout().write_all(&script)
}
