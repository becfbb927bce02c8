//! An engine, and what the command says about its work.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use kernelcast::{ByteSize, Checkpoint, Engine, EngineBuilder, Forecasts, Plan, Progress, Stats};

use crate::args::MachineArgs;
use crate::exit::{FELL_BACK, Usage};
use crate::messages::{tell, warn};
use crate::options::{Builder, Count};
use crate::output::{NamedFile, Output};
use crate::results::Results;
use crate::summary::Summary;

const BAR_TEMPLATE: &str = "{wide_bar} {human_pos}/{human_len} fits, {eta} left";
const BAR_TICK: Duration = Duration::from_millis(200);
/// One thread puts the rows of a file in order, and cannot keep up with more than this many.
const MOST_FILE_THREADS: usize = 8;

/// One command's use of an engine.
pub struct Run {
    pub engine: Engine,
    pub summary: Summary,
    /// The progress bar, which shows only on a terminal.
    pub bar: ProgressBar,
    stats_output: Option<Output>,
    /// It comes after the drafts, so that it is still locked when they are removed.
    pub checkpoint: Option<Checkpoint>,
    /// The files that the summary lists.
    written: Vec<PathBuf>,
}

impl Run {
    /// Checks that no output would overwrite an input or another output, and builds the engine.
    pub fn start<'a>(
        machine: &'a MachineArgs,
        inputs: &[NamedFile],
        outputs: Vec<NamedFile<'a>>,
    ) -> Result<Self> {
        Self::resume(machine, inputs, outputs, None)
    }

    /// As [`Self::start`], and opens any `checkpoint`.
    pub fn resume<'a>(
        machine: &'a MachineArgs,
        inputs: &[NamedFile],
        mut outputs: Vec<NamedFile<'a>>,
        checkpoint: Option<&'a Path>,
    ) -> Result<Self> {
        if let Some(path) = &machine.stats {
            outputs.push(NamedFile::new("--stats", path));
        }
        let written = outputs.iter().map(|output| output.path.to_owned()).collect();
        outputs.extend(NamedFile::if_given("--checkpoint", checkpoint));
        for (index, output) in outputs.iter().enumerate() {
            for &other in inputs.iter().chain(&outputs[..index]) {
                output.refuse_overwriting(other)?;
            }
        }
        let bar = ProgressBar::no_length()
            .with_style(ProgressStyle::with_template(BAR_TEMPLATE)?)
            .with_finish(ProgressFinish::AndClear);
        let engine = build_engine(machine, bar.clone())?;
        start_file_threads(machine.threads)?;
        for adapter in engine.adapters() {
            tell(format_args!("using {adapter}"));
        }
        let checkpoint = checkpoint.map(Checkpoint::open).transpose()?;
        let open = |path| Output::open_beside(path, checkpoint.as_ref());
        Ok(Self {
            engine,
            summary: Summary::default(),
            bar,
            stats_output: machine.stats.as_deref().map(open).transpose()?,
            checkpoint,
            written,
        })
    }

    pub fn write_forecasts(
        &mut self,
        forecasts: &Forecasts,
        plan: &Plan,
        results: &mut Results,
    ) -> Result<()> {
        self.bar.finish_and_clear();
        self.summary.note_forecasts(forecasts);
        results.pictures.note_forecasts(forecasts, plan);
        Ok(results.table.write(forecasts)?)
    }

    pub fn take_stats(&self) -> Stats {
        self.bar.finish_and_clear();
        self.engine.take_stats()
    }

    /// Writes the counts, removes any checkpoint, tells the summary and chooses the exit code.
    pub fn finish(self, series: usize, stats: &Stats, strict: bool) -> Result<ExitCode> {
        stats.warnings.iter().for_each(warn);
        if let Some(mut output) = self.stats_output {
            writeln!(output, "{}", stats.to_json())?;
            output.finish()?;
        }
        self.checkpoint.map(Checkpoint::remove).transpose()?;
        self.summary.tell(series, stats, &self.written);
        if strict && self.summary.any_fell_back() {
            return Ok(ExitCode::from(FELL_BACK));
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// The library reads and writes on the Rayon pool that it is called in, so this thread joins one.
fn start_file_threads(most: Option<Count>) -> Result<()> {
    let cores = thread::available_parallelism().unwrap_or(Count::MIN);
    let count = most.map_or(cores, |most| most.min(cores)).get().min(MOST_FILE_THREADS);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).use_current_thread();
    pool.build_global().with_context(|| format!("cannot start {count} threads"))
}

fn build_engine(machine: &MachineArgs, bar: ProgressBar) -> Result<Engine> {
    let show = move |progress: Progress| {
        if bar.length().is_none() {
            bar.set_length(progress.total);
            bar.enable_steady_tick(BAR_TICK);
        }
        bar.set_position(progress.done);
    };
    let builder = Engine::builder()
        .device(machine.device)
        .on_progress(show)
        .adapters(&machine.adapter)
        .with_cpu(machine.with_cpu)
        .set_count(EngineBuilder::threads, machine.threads)
        .set(EngineBuilder::memory, machine.memory.map(ByteSize::bytes));
    builder.build().map_err(|error| match error {
        kernelcast::Error::Argument(_) => Usage::from(error).into(),
        _ => error.into(),
    })
}
