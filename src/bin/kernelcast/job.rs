//! `forecast`, `backtest` and `sweep`: read, run, write and report.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use kernelcast::{Engine, EngineBuilder, Grid, Plan, Stats};

use crate::args::{Job, set};
use crate::output::{Output, refuse_overwriting};
use crate::pictures::Pictures;
use crate::summary::Summary;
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
    let mut output = job.output.open()?;
    let stats_output = job.stats.as_deref().map(|path| Output::open(Some(path))).transpose()?;
    let mut pictures = Pictures::open(&job.pictures)?;
    let panel = job.reading.panel(&job.input)?;

    let mut summary = Summary::default();
    let result = match kind {
        Kind::Sweep => engine.sweep_each(&panel, &grid, plan, |ranking| {
            summary.note_ranking(&ranking);
            pictures.note_ranking(&ranking, plan)?;
            // Rows that go to the terminal must not land on the bar.
            match job.output.path.is_none() && !bar.is_hidden() && io::stdout().is_terminal() {
                true => bar.suspend(|| output.write(&ranking)),
                false => output.write(&ranking),
            }
        }),
        Kind::Forecast | Kind::Backtest => {
            let run =
                if matches!(kind, Kind::Forecast) { Engine::forecast } else { Engine::backtest };
            run(&engine, &panel, &grid, plan).and_then(|forecasts| {
                bar.finish_and_clear();
                summary.note_forecasts(&forecasts);
                pictures.note_forecasts(&forecasts, plan);
                output.write(&forecasts)
            })
        }
    };
    bar.finish_and_clear();
    result?;
    let output = output.finish()?;
    pictures.finish()?;
    output.finish()?;

    let stats = engine.take_stats();
    stats.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    if let Some(mut output) = stats_output {
        writeln!(output.writer(), "{:#}", to_json(&stats))?;
        output.finish()?;
    }
    summary.tell(panel.len(), &stats, outputs(job).into_iter().filter_map(|(_, path)| path));
    Ok(if job.strict && summary.any_fell_back() { ExitCode::from(3) } else { ExitCode::SUCCESS })
}

/// Each option that names a file to write.
fn outputs(job: &Job) -> [(&'static str, Option<&PathBuf>); 4] {
    [
        ("--output", job.output.path.as_ref()),
        ("--stats", job.stats.as_ref()),
        ("--plot", job.pictures.plot.as_ref()),
        ("--report", job.pictures.report.as_ref()),
    ]
}

fn check_paths(job: &Job) -> Result<(), Usage> {
    let mut taken = vec![("the input", Some(&job.input))];
    for output in outputs(job) {
        taken.iter().try_for_each(|&earlier| refuse_overwriting(earlier, output))?;
        taken.push(output);
    }
    Ok(())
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

pub fn to_json(stats: &Stats) -> serde_json::Value {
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
