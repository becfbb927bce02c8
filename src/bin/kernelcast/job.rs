//! Jobs for the engine: read, run, write and report.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use kernelcast::{Engine, EngineBuilder, Forecasts, JobKind, Plan, Stats, Writer};

use crate::args::{Job, Machine, Results, set};
use crate::output::{Output, refuse_overwriting};
use crate::pictures::Pictures;
use crate::summary::Summary;
use crate::{Usage, tell};

/// What names a file to write, and the file if one is named.
type Named<'a> = (&'a str, Option<&'a PathBuf>);

pub fn run(
    kind: JobKind,
    Job { fitting, results, machine }: &Job,
    plan: &Plan,
) -> Result<ExitCode> {
    let grid = fitting.grid(plan)?;
    let mut run = Run::start(machine, &[&fitting.input], &results.files())?;
    let mut outputs = results.open()?;
    let panel = fitting.reading.panel(&fitting.input)?;
    match kind {
        JobKind::Sweep => {
            // Rows that go to the terminal must not land on the bar.
            let shares_terminal =
                results.output.path.is_none() && !run.bar.is_hidden() && io::stdout().is_terminal();
            run.engine.sweep_each(&panel, &grid, plan, |ranking| {
                run.summary.note_ranking(&ranking);
                outputs.pictures.note_ranking(&ranking, plan)?;
                let mut write = || outputs.table.write(&ranking);
                if shares_terminal { run.bar.suspend(write) } else { write() }
            })?;
        }
        JobKind::Backtest => {
            run.write(&run.engine.backtest(&panel, &grid, plan)?, plan, &mut outputs)?
        }
        _ => run.write(&run.engine.forecast(&panel, &grid, plan)?, plan, &mut outputs)?,
    }
    outputs.finish()?;
    let stats = run.take_stats();
    run.finish(panel.len(), &stats, results.strict)
}

/// The table and pictures of a job, opened before it starts so that a bad path fails early.
pub struct Outputs {
    table: Writer<Output>,
    pictures: Pictures,
}

impl Results {
    pub fn files(&self) -> [Named<'_>; 3] {
        [
            ("--output", self.output.path.as_ref()),
            ("--plot", self.pictures.plot.as_ref()),
            ("--report", self.pictures.report.as_ref()),
        ]
    }

    pub fn open(&self) -> Result<Outputs> {
        Ok(Outputs { table: self.output.open()?, pictures: Pictures::open(&self.pictures)? })
    }
}

impl Outputs {
    /// No file is replaced until all are written.
    pub fn finish(self) -> Result<()> {
        let table = self.table.finish()?;
        self.pictures.draw()?.into_iter().chain([table]).try_for_each(Output::finish)
    }
}

/// An engine, and what is said about its work.
pub struct Run {
    pub engine: Engine,
    pub summary: Summary,
    bar: ProgressBar,
    stats: Option<Output>,
    written: Vec<PathBuf>,
}

impl Run {
    pub fn start(machine: &Machine, inputs: &[&PathBuf], files: &[Named]) -> Result<Self> {
        let mut taken: Vec<_> = inputs.iter().map(|&input| ("the input", Some(input))).collect();
        for &file in files.iter().chain([&("--stats", machine.stats.as_ref())]) {
            taken.iter().try_for_each(|&earlier| refuse_overwriting(earlier, file))?;
            taken.push(file);
        }
        let bar = progress_bar()?;
        let engine = build_engine(machine, &bar)?;
        if let Some(adapter) = engine.adapter() {
            tell(format_args!("using {adapter}"));
        }
        let stats = machine.stats.as_deref().map(|path| Output::open(Some(path))).transpose()?;
        let written = taken[inputs.len()..].iter().filter_map(|(_, path)| path.cloned()).collect();
        Ok(Self { engine, summary: Summary::default(), bar, stats, written })
    }

    pub fn write(
        &mut self,
        forecasts: &Forecasts,
        plan: &Plan,
        outputs: &mut Outputs,
    ) -> Result<()> {
        self.bar.finish_and_clear();
        self.summary.note_forecasts(forecasts);
        outputs.pictures.note_forecasts(forecasts, plan);
        Ok(outputs.table.write(forecasts)?)
    }

    pub fn take_stats(&self) -> Stats {
        self.bar.finish_and_clear();
        self.engine.take_stats()
    }

    pub fn finish(self, series: usize, stats: &Stats, strict: bool) -> Result<ExitCode> {
        stats.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        if let Some(mut output) = self.stats {
            writeln!(output, "{:#}", to_json(stats))?;
            output.finish()?;
        }
        self.summary.tell(series, stats, self.written.iter());
        Ok(if strict && self.summary.any_fell_back() {
            ExitCode::from(3)
        } else {
            ExitCode::SUCCESS
        })
    }
}

/// It shows only on a terminal.
fn progress_bar() -> Result<ProgressBar> {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} fits, {eta} left")?;
    Ok(ProgressBar::no_length().with_style(style).with_finish(indicatif::ProgressFinish::AndClear))
}

fn build_engine(machine: &Machine, bar: &ProgressBar) -> Result<Engine> {
    let bar = bar.clone();
    let builder = Engine::builder().device(machine.device).on_progress(move |progress| {
        if bar.length().is_none() {
            bar.set_length(progress.total);
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        bar.set_position(progress.done);
    });
    let builder = machine.adapter.iter().fold(builder, EngineBuilder::adapter);
    let builder = set(builder, EngineBuilder::threads, machine.threads);
    set(builder, EngineBuilder::memory, machine.memory).build().map_err(|error| match error {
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
