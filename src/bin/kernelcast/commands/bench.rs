//! `bench`: the same jobs on the CPU and on every adapter.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use indicatif::HumanCount;
use kernelcast::ndarray::Array2;
use kernelcast::{Adapter, Device, Engine, EngineBuilder, Generator, Grid, Panel, Plan, Stats};
use serde_json::{Value, json};

use crate::args::checked_grid;
use crate::input::InputArgs;
use crate::messages::warn;
use crate::options::{Builder, Count, count};

/// A software adapter is there to be checked, not timed, so it gets about this many series.
const SOFTWARE_SERIES: usize = 4;
/// Of a large panel, a software adapter gets one series in this many.
const SOFTWARE_SHARE: usize = 32;

const HEADER: &str = "   series      fits/s  speed-up disagreement  on GPU   set-up   upload  compute download      CPU  device";
const TIMES_NOTE: &str = "Times are seconds by the clock; speeds leave out the set-up. CPU is the time in which the GPU was idle.";
const SOFTWARE_NOTE: &str = "A software adapter runs on the CPU: it shows that the shaders are right, and nothing about a GPU's speed.";

#[derive(Args)]
pub struct BenchArgs {
    /// A file of series to sweep [default: four standard jobs on simulated series]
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
    /// The series in each standard job [default: about a second's worth on one core]
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "input")]
    series: Option<Count>,
    /// Only the adapters with this in their names
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = count)]
    threads: Option<Count>,
    /// Write JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: InputArgs,
}

/// A sweep to time.
struct Benchmark {
    name: String,
    panel: Panel,
    grid: Grid,
    plan: Plan,
}

/// A benchmark on simulated series, for when no file is given.
struct StandardBenchmark {
    name: &'static str,
    spec: &'static str,
    /// About a second's worth on one core.
    series: usize,
    length: usize,
    plan: Plan,
}

fn standard_benchmarks() -> [StandardBenchmark; 4] {
    [
        StandardBenchmark {
            name: "kem",
            spec: "kem(order=1..5,sigma=log(0.3,10,6))",
            series: 400,
            length: 200,
            plan: Plan::new(1).windows(100).train_size(100),
        },
        StandardBenchmark {
            name: "krels, short",
            spec: "krels(lags=[12,24],sigma=log(1,16,5),ridge=log(0.001,10,5))",
            series: 800,
            length: 120,
            plan: Plan::new(18).windows(3),
        },
        StandardBenchmark {
            name: "krels, long",
            spec: "krels(lags=[24,48],sigma=log(1,16,5),ridge=log(0.001,10,5))",
            series: 12,
            length: 700,
            plan: Plan::new(48).windows(3),
        },
        StandardBenchmark {
            name: "auto",
            spec: "auto",
            series: 1_500,
            length: 120,
            plan: Plan::new(18).season(12),
        },
    ]
}

/// What one engine made of a benchmark.
#[derive(Clone)]
struct Measurement {
    scores: Array2<f64>,
    stats: Stats,
}

/// One benchmark on one device.
struct Row {
    /// `None` for the CPU.
    adapter: Option<Adapter>,
    series: usize,
    stats: Stats,
    /// The speed over the CPU's on the same series.
    speed_up: f64,
    /// The largest relative difference from one of the CPU's scores.
    disagreement: f64,
}

impl BenchArgs {
    fn benchmarks(&self) -> Result<Vec<Benchmark>> {
        if let Some(input) = &self.input
            && let Some(horizon) = self.horizon
        {
            let plan = Plan::new(horizon.get())
                .set_count(Plan::windows, self.windows)
                .set_count(Plan::step, self.step)
                .set_count(Plan::train_size, self.train_size);
            let grid = checked_grid(&self.model, &plan)?;
            let panel = self.reading.panel(input)?;
            return Ok(vec![Benchmark { name: input.display().to_string(), panel, grid, plan }]);
        }
        let simulate = |standard: StandardBenchmark| {
            let series = self.series.map_or(standard.series, Count::get);
            Ok(Benchmark {
                name: standard.name.into(),
                panel: Generator::Sines.panel(series, standard.length, 0)?,
                grid: standard.spec.parse()?,
                plan: standard.plan,
            })
        };
        standard_benchmarks().into_iter().map(simulate).collect()
    }

    fn adapters(&self) -> Result<Vec<Adapter>> {
        let mut adapters = Adapter::all();
        if let Some(name) = &self.adapter {
            adapters.retain(|adapter| {
                adapter.to_string().to_lowercase().contains(&name.to_lowercase())
            });
            anyhow::ensure!(
                !adapters.is_empty(),
                "no GPU adapter matches '{name}'; see `kernelcast devices`"
            );
        }
        Ok(adapters)
    }

    fn rows(&self, benchmark: &Benchmark, adapters: &[Adapter]) -> Result<Vec<Row>> {
        let measure = |builder: EngineBuilder, panel: &Panel| -> kernelcast::Result<_> {
            let engine = builder.set_count(EngineBuilder::threads, self.threads).build()?;
            let scores = engine.sweep(panel, &benchmark.grid, &benchmark.plan)?.scores();
            Ok(Measurement { scores, stats: engine.take_stats() })
        };
        let cpu = || Engine::builder().device(Device::Cpu);
        let baseline = measure(cpu(), &benchmark.panel)?;
        anyhow::ensure!(
            baseline.scores.iter().any(|score| score.is_finite()),
            "{}: no series has a score, so there is nothing to time; `sweep` says why",
            benchmark.name
        );
        let mut rows = vec![Row {
            adapter: None,
            series: benchmark.panel.len(),
            stats: baseline.stats.clone(),
            speed_up: 1.0,
            disagreement: 0.0,
        }];
        for adapter in adapters {
            let mut panel = benchmark.panel.clone();
            let mut on_cpu = baseline.clone();
            if adapter.is_software() {
                panel = software_sample(&panel);
                on_cpu = measure(cpu(), &panel)?;
            }
            let on_gpu = match measure(Engine::builder().adapter(adapter.to_string()), &panel) {
                Ok(measurement) => measurement,
                // One adapter that cannot be opened should not hide the others.
                Err(error) => {
                    warn(error);
                    continue;
                }
            };
            on_gpu.stats.warnings.iter().for_each(warn);
            rows.push(Row {
                adapter: Some(adapter.clone()),
                series: panel.len(),
                speed_up: working_seconds(&on_cpu.stats) / working_seconds(&on_gpu.stats),
                disagreement: largest_difference(&on_gpu.scores, &on_cpu.scores),
                stats: on_gpu.stats,
            });
        }
        Ok(rows)
    }
}

fn software_sample(panel: &Panel) -> Panel {
    let stride = panel.len().div_ceil(SOFTWARE_SERIES).clamp(1, SOFTWARE_SHARE);
    let mut sample = Panel::new();
    for series in panel.iter().step_by(stride) {
        sample.push(series.id(), series.values());
    }
    sample
}

/// The largest relative difference between two sets of scores. One that only one set has counts as 1.
fn largest_difference(scores: &Array2<f64>, exact: &Array2<f64>) -> f64 {
    let difference = |(ours, exact): (&f64, &f64)| match (ours.is_nan(), exact.is_nan()) {
        (false, false) => (ours - exact).abs() / exact.abs().max(ours.abs()),
        (true, true) => 0.0,
        _ => 1.0,
    };
    scores.iter().zip(exact).map(difference).fold(0.0, f64::max)
}

/// The time without the set-up, which an engine pays once.
fn working_seconds(stats: &Stats) -> f64 {
    stats.upload_seconds + stats.compute_seconds + stats.download_seconds + stats.host_seconds
}

impl Row {
    fn fits_per_second(&self) -> f64 {
        self.stats.fits as f64 / working_seconds(&self.stats)
    }

    fn phases(&self) -> [(&'static str, f64); 5] {
        [
            ("setup", self.stats.setup_seconds),
            ("upload", self.stats.upload_seconds),
            ("compute", self.stats.compute_seconds),
            ("download", self.stats.download_seconds),
            ("cpu", self.stats.host_seconds),
        ]
    }

    /// The keys of `--stats`, and more.
    fn to_json(&self, benchmark: &Benchmark) -> Result<Value> {
        let mut row: Value = serde_json::from_str(&self.stats.to_json())?;
        row["job"] = json!(benchmark.name);
        row["adapter"] = json!(self.adapter.as_ref().map(ToString::to_string));
        row["software"] = json!(self.adapter.as_ref().is_some_and(Adapter::is_software));
        row["series"] = json!(self.series);
        row["fits_per_second"] = json!(self.fits_per_second());
        row["speed_up"] = json!(self.speed_up);
        row["largest_disagreement"] = json!(self.disagreement);
        row["split_seconds"] = self.phases().into_iter().collect();
        Ok(row)
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Stats { fits, gpu_fits, .. } = self.stats;
        let series = HumanCount(self.series as u64).to_string();
        let rate = HumanCount(self.fits_per_second() as u64).to_string();
        write!(
            out,
            "  {series:>7} {rate:>11} {:>8.2}× {:>12.1e} {:>6.0}%",
            self.speed_up,
            self.disagreement,
            100.0 * gpu_fits as f64 / fits.max(1) as f64
        )?;
        for (_, seconds) in self.phases() {
            write!(out, " {seconds:>8.3}")?;
        }
        writeln!(out, "  {}", self.adapter.as_ref().map_or("CPU".into(), ToString::to_string))
    }
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let benchmarks = args.benchmarks()?;
    let adapters = args.adapters()?;
    let mut out = io::stdout();
    if args.json {
        let mut rows = Vec::new();
        for benchmark in &benchmarks {
            for row in args.rows(benchmark, &adapters)? {
                rows.push(row.to_json(benchmark)?);
            }
        }
        return Ok(writeln!(out, "{:#}", Value::from(rows))?);
    }
    writeln!(out, "{HEADER}")?;
    for benchmark in &benchmarks {
        writeln!(out, "{}", benchmark.name)?;
        for row in args.rows(benchmark, &adapters)? {
            row.write(&mut out)?;
        }
    }
    writeln!(out, "\n{TIMES_NOTE}")?;
    if adapters.iter().any(Adapter::is_software) {
        writeln!(out, "{SOFTWARE_NOTE}")?;
    }
    Ok(())
}
