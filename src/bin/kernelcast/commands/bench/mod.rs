//! `bench`: the same jobs on the CPU and on every adapter.

mod benchmark;
mod row;
mod sample;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use kernelcast::{Adapter, Device, Engine, EngineBuilder, Gains, Plan};
use serde_json::Value;

use self::benchmark::Benchmark;
use self::row::{HEADER, Row};
use crate::args::checked_grid;
use crate::input::InputArgs;
use crate::messages::{tell, warn};
use crate::options::{Builder, Count, count};
use crate::side_files::{EventsArgs, SideFiles};

/// In kernel evaluations. On less, a GPU's time is mostly that of its round trips.
const LEAST_TELLING_WORK: f64 = 2e8;

const TIMES_NOTE: &str = "Times are seconds by the clock; speeds leave out the set-up. CPU is the time in which the GPU was idle.";
const SOFTWARE_NOTE: &str = "A software adapter runs on the CPU: it shows that the shaders are right, and nothing about a GPU's speed.";

#[derive(Args)]
#[command(mut_arg("events", |events| events.requires("input")))]
pub struct BenchArgs {
    /// A file of series to sweep [default: five standard jobs on simulated series]
    #[arg(requires = "horizon")]
    input: Option<PathBuf>,
    /// Steps to forecast from each origin
    #[arg(long, value_name = "H", value_parser = count, requires = "input")]
    horizon: Option<Count>,
    /// Candidates; may repeat [default: auto]
    #[arg(long, value_name = "SPEC", requires = "input")]
    model: Vec<String>,
    /// The number of origins [default: 1]
    #[arg(long, value_name = "W", value_parser = count, requires = "input")]
    windows: Option<Count>,
    /// The distance between origins [default: the horizon]
    #[arg(long, value_name = "S", value_parser = count, requires = "input")]
    step: Option<Count>,
    /// Fit on the N values before each origin [default: all of them]
    #[arg(long, value_name = "N", value_parser = count, requires = "input")]
    train_size: Option<Count>,
    /// The series in each standard job [default: about a second's worth on one core, or with --save on all]
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "input")]
    series: Option<Count>,
    /// Only the adapters with this in their names; may repeat
    #[arg(long, value_name = "NAME")]
    adapter: Vec<String>,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = count)]
    threads: Option<Count>,
    /// Keep the measured gains, for --device auto to decide by on this machine
    #[arg(long)]
    save: bool,
    /// Write JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: InputArgs,
    #[command(flatten)]
    events: EventsArgs,
}

impl BenchArgs {
    fn benchmarks(&self, adapters: &[Adapter]) -> Result<Vec<Benchmark>> {
        if let Some(input) = &self.input
            && let Some(horizon) = self.horizon
        {
            let plan = Plan::new(horizon.get()).set_count(Plan::step, self.step);
            let windows = self.windows.map_or(1, Count::get);
            let train_size = self.train_size.map(Count::get);
            let whole_plan = plan.clone().windows(windows).set(Plan::train_size, train_size);
            let grid = checked_grid(&self.model, &whole_plan)?;
            let beside = SideFiles::new(None, &self.events);
            beside.with_input(input)?;
            let panel = beside.add_to_panel(self.reading.panel(input)?)?;
            let name = input.display().to_string();
            return Ok(vec![Benchmark { name, panel, grid, plan, windows, train_size }]);
        }
        // A gain that is kept should be that on a job for which a GPU is worth opening.
        let is_kept = self.save && !adapters.iter().all(Adapter::is_software);
        let cores = std::thread::available_parallelism().map_or(1, Count::get);
        let threads = self.threads.map_or(cores, Count::get).min(cores);
        Benchmark::standard(self.series.map(Count::get), if is_kept { threads } else { 1 })
    }

    fn adapters(&self) -> Result<Vec<Adapter>> {
        let mut adapters = Adapter::all();
        for name in &self.adapter {
            ensure!(
                adapters.iter().any(|adapter| adapter.matches(name)),
                "no GPU adapter matches '{name}'; see `kernelcast devices`"
            );
        }
        if !self.adapter.is_empty() {
            adapters.retain(|adapter| self.adapter.iter().any(|name| adapter.matches(name)));
        }
        Ok(adapters)
    }

    fn engine(&self, builder: EngineBuilder) -> Result<Engine> {
        Ok(builder.set_count(EngineBuilder::threads, self.threads).build()?)
    }

    /// The CPU's row and each adapter's, whose gain goes into `gains`.
    fn rows(&self, whole: &Benchmark, adapters: &[Adapter], gains: &mut Gains) -> Result<Vec<Row>> {
        let cpu = self.engine(Engine::builder().device(Device::Cpu))?;
        let baseline = whole.measure(&cpu)?;
        ensure!(
            baseline.has_score(),
            "{}: no series has a score, so there is nothing to time; `sweep` says why",
            whole.name
        );
        let mut rows = vec![Row::new(whole, &baseline, &baseline)];
        for adapter in adapters {
            let (mut benchmark, mut on_cpu) = (whole.clone(), baseline.clone());
            if adapter.is_software() {
                (benchmark, on_cpu) = sample::sample(benchmark, on_cpu, |part| part.measure(&cpu))?;
            }
            let engine = self.engine(Engine::builder().adapter(adapter.to_string()))?;
            let on_gpu = benchmark.measure(&engine)?;
            on_gpu.stats.warnings.iter().for_each(warn);
            // One adapter that will not open should not hide the others.
            if engine.adapter().is_none() {
                continue;
            }
            if self.save {
                let is_small = on_cpu.stats.portable_work < LEAST_TELLING_WORK;
                let unsaved = format!("{}: no gain is saved for {adapter}", whole.name);
                if is_small && !adapter.is_software() {
                    warn(format_args!("{unsaved}, since so small a job would understate it"));
                } else if !gains.record(&on_cpu.stats, &on_gpu.stats) {
                    warn(format_args!("{unsaved}, which has to run the job, as one kind of work"));
                }
            }
            rows.push(Row::new(&benchmark, &on_gpu, &on_cpu));
        }
        Ok(rows)
    }
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let adapters = args.adapters()?;
    let benchmarks = args.benchmarks(&adapters)?;
    let mut gains = Gains::default();
    if args.save {
        gains = Gains::load().inspect_err(|error| warn(error)).unwrap_or_default();
    }
    let before = gains.clone();
    let mut out = io::stdout();
    if args.json {
        let mut rows = Vec::new();
        for benchmark in &benchmarks {
            for row in args.rows(benchmark, &adapters, &mut gains)? {
                rows.push(row.to_json(benchmark)?);
            }
        }
        writeln!(out, "{:#}", Value::from(rows))?;
    } else {
        writeln!(out, "{HEADER}")?;
        for benchmark in &benchmarks {
            writeln!(out, "{}", benchmark.name)?;
            for row in args.rows(benchmark, &adapters, &mut gains)? {
                row.write(&mut out)?;
            }
        }
        writeln!(out, "\n{TIMES_NOTE}")?;
        if adapters.iter().any(Adapter::is_software) {
            writeln!(out, "{SOFTWARE_NOTE}")?;
        }
    }
    if gains != before {
        let path = gains.save().context("cannot save the gains")?;
        tell(format_args!("saved the gains in {}", path.display()));
    }
    Ok(())
}
