//! The `kernelcast` command: arguments and files around the library.

mod analyse;
mod args;
mod bench;
mod examples;
mod input;
mod job;
mod list;
mod output;
mod pictures;
mod saved;
mod summary;

use std::fmt::Arguments;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use args::{Cli, Command, set};
use clap::{CommandFactory, Parser};
use kernelcast::{JobKind, Plan};

/// A mistake on the command line that only shows after parsing it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

fn main() -> ExitCode {
    match run(Cli::parse().command) {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            tell(format_args!("error: {error:#}"));
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    }
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Forecast { job, tuning } => {
            return job::run(JobKind::Forecast, &job, &tuning.apply(job.fitting.plan()));
        }
        Command::Backtest { job, rolling, tuning } => {
            return job::run(
                JobKind::Backtest,
                &job,
                &rolling.apply(tuning.apply(job.fitting.plan())),
            );
        }
        Command::Sweep { job, rolling, top } => {
            return job::run(
                JobKind::Sweep,
                &job,
                &rolling.apply(set(job.fitting.plan(), Plan::top, top)),
            );
        }
        Command::Fit { fit, tuning } => return saved::fit(&fit, &tuning.apply(fit.fitting.plan())),
        Command::Predict(args) => return saved::predict(&args),
        Command::Update(args) => return saved::update(&args),
        Command::Generate { kind, series, length, seed, output } => {
            let panel = kind
                .panel(series.get(), length.get(), seed)
                .map_err(|error| Usage(error.to_string()))?;
            output.write(&panel)?;
        }
        Command::Score(args) => analyse::score(&args)?,
        Command::Inspect(args) => analyse::inspect(&args)?,
        Command::Completions { shell } => {
            // The generator panics if it cannot write.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "kernelcast", &mut script);
            io::stdout().write_all(&script)?;
        }
        Command::Orders(args) => analyse::orders(&args)?,
        Command::Bench(args) => bench::run(&args)?,
        Command::Models => list::models(&mut io::stdout())?,
        Command::Devices => list::devices(&mut io::stdout())?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Unlike `eprintln!`, this does not panic if standard error is closed.
fn tell(message: Arguments) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(kernelcast::Error::Io(cause)) => Some(cause),
        _ => error.downcast_ref(),
    };
    cause.is_some_and(|cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe)
}
