//! `forecast`, `backtest` and `sweep`: read, run, write and report.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use kernelcast::{Engine, EngineBuilder, Grid, Panel, Plan, Stats, Status};

use crate::args::{Job, set};
use crate::input::read_with;
use crate::output::{Output, refuse_overwriting};
use crate::{Usage, tell};

pub enum Kind {
    Forecast,
    Backtest,
    Sweep,
}

pub fn run(kind: Kind, job: &Job, plan: &Plan) -> Result<ExitCode> {
    let grid = Grid::from_specs(&job.model).map_err(|error| Usage(error.to_string()))?;
    plan.check(&grid).map_err(|error| Usage(error.to_string()))?;
    check_paths(job)?;
    grid.warnings().iter().for_each(|warning| tell(format_args!("warning: {warning}")));

    let bar = progress_bar()?;
    let engine = build_engine(job, &bar)?;
    if let Some(adapter) = engine.adapter() {
        tell(format_args!("using {adapter}"));
    }
    let panel = read_with(&job.input, |reader| Panel::read_csv(reader, &job.columns.options()))?;
    let mut output = Output::open(job.output.as_deref())?;
    let stats_output = job.stats.as_deref().map(|path| Output::open(Some(path))).transpose()?;

    let mut fallbacks = Fallbacks::default();
    let result = match kind {
        Kind::Sweep => engine.sweep_each(&panel, &grid, plan, |ranking| {
            fallbacks.note(ranking.id(), ranking.iter().take(1).map(|best| best.status()));
            // Rows that go to the terminal must not land on the bar.
            match job.output.is_none() && !bar.is_hidden() && io::stdout().is_terminal() {
                true => bar.suspend(|| ranking.write_csv(io::stdout())),
                false => ranking.write_csv(output.writer()),
            }
        }),
        Kind::Forecast | Kind::Backtest => {
            let run =
                if matches!(kind, Kind::Forecast) { Engine::forecast } else { Engine::backtest };
            run(&engine, &panel, &grid, plan).and_then(|forecasts| {
                bar.finish_and_clear();
                forecasts.iter().for_each(|forecast| {
                    fallbacks.note(forecast.series().id(), [forecast.status()])
                });
                forecasts.write_csv(output.writer())
            })
        }
    };
    bar.finish_and_clear();
    result?;
    output.finish()?;

    let stats = engine.take_stats();
    stats.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    fallbacks.report(panel.len());
    if let Some(mut output) = stats_output {
        writeln!(output.writer(), "{:#}", to_json(&stats))?;
        output.finish()?;
    }
    Ok(if job.strict && fallbacks.any_fell_back { ExitCode::from(3) } else { ExitCode::SUCCESS })
}

fn check_paths(job: &Job) -> Result<(), Usage> {
    let paths = [
        ("the input", Some(&job.input)),
        ("--output", job.output.as_ref()),
        ("--stats", job.stats.as_ref()),
    ];
    [(0, 1), (0, 2), (1, 2)]
        .into_iter()
        .try_for_each(|(a, b)| refuse_overwriting(paths[a], paths[b]))
}

/// It shows only on a terminal.
fn progress_bar() -> Result<ProgressBar> {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} fits, {eta} left")?;
    Ok(ProgressBar::no_length().with_style(style))
}

fn build_engine(job: &Job, bar: &ProgressBar) -> Result<Engine> {
    let bar = bar.clone();
    let builder = Engine::builder().device(job.device).on_progress(move |progress| {
        if bar.length().is_none() {
            bar.set_length(progress.total);
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        bar.set_position(progress.done);
    });
    let builder = job.adapter.iter().fold(builder, EngineBuilder::adapter);
    let builder = set(builder, EngineBuilder::threads, job.threads);
    set(builder, EngineBuilder::memory, job.memory).build().map_err(|error| match error {
        kernelcast::Error::Argument(problem) => Usage(problem).into(),
        other => other.into(),
    })
}

fn to_json(stats: &Stats) -> serde_json::Value {
    serde_json::json!({
        "device": stats.device().to_string(),
        "adapter": stats.adapter.as_ref().map(ToString::to_string),
        "fits": stats.fits,
        "gpu_fits": stats.gpu_fits,
        "cpu_redone": stats.cpu_redone,
        "dispatches": stats.dispatches,
        "bytes_up": stats.bytes_up,
        "bytes_down": stats.bytes_down,
        "seconds": stats.seconds,
    })
}

/// The series whose status is not `ok`.
#[derive(Default)]
struct Fallbacks {
    /// Per status: how many series have it, and the first and latest of them.
    by_status: BTreeMap<&'static str, (usize, String, String)>,
    any_fell_back: bool,
}

impl Fallbacks {
    fn note(&mut self, id: &str, statuses: impl IntoIterator<Item = Status>) {
        for status in statuses.into_iter().filter(|&status| status != Status::Ok) {
            self.any_fell_back |= status.fell_back();
            let (count, _, latest) =
                self.by_status.entry(status.as_str()).or_insert_with(|| (1, id.into(), id.into()));
            if latest != id {
                (*count, *latest) = (*count + 1, id.into());
            }
        }
    }

    fn report(&self, series: usize) {
        for (status, (count, first, _)) in &self.by_status {
            tell(format_args!(
                "warning: status {status} in {count} of {series} series, first in {first:?}"
            ));
        }
    }
}
