//! `bench`: the same jobs on the CPU and on every adapter.

use std::io::{self, Write};
use std::num::NonZeroUsize as Count;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use indicatif::HumanCount;
use kernelcast::{Adapter, Device, Engine, EngineBuilder, Generator, Grid, Panel, Plan, Stats};
use serde_json::{Value, json};

use crate::args::{count, set};
use crate::input::InputArgs;
use crate::{Usage, tell};

/// A software adapter is there to be checked, not timed, so it gets one series in this many, or
/// about four.
const SOFTWARE_SHARE: usize = 32;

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

struct Job {
    name: String,
    panel: Panel,
    grid: Grid,
    plan: Plan,
}

struct Row {
    adapter: Option<Adapter>,
    series: usize,
    stats: Stats,
    /// Against the CPU on the same series: the ratio of speeds, and the largest gap in a score.
    speed_up: f64,
    disagreement: f64,
}

impl BenchArgs {
    fn jobs(&self) -> Result<Vec<Job>> {
        if let Some((input, horizon)) = self.input.as_ref().zip(self.horizon) {
            let plan = set(Plan::new(horizon.get()), Plan::windows, self.windows);
            let plan = set(set(plan, Plan::step, self.step), Plan::train_size, self.train_size);
            let grid =
                Grid::from_specs(&self.model).and_then(|grid| plan.check(&grid).map(|()| grid));
            let grid = grid.map_err(|error| Usage(error.to_string()))?;
            return Ok(vec![Job {
                name: input.display().to_string(),
                panel: self.reading.panel(input)?,
                grid,
                plan,
            }]);
        }
        let ridge = |lags| format!("krels(lags={lags},sigma=log(1,16,5),ridge=log(0.001,10,5))");
        let kem = "kem(order=1..5,sigma=log(0.3,10,6))".to_owned();
        let standard = [
            ("kem", kem, 400, 200, Plan::new(1).windows(100).train_size(100)),
            ("krels, short", ridge("[12,24]"), 800, 120, Plan::new(18).windows(3)),
            ("krels, long", ridge("[24,48]"), 12, 700, Plan::new(48).windows(3)),
            ("auto", "auto".into(), 1_500, 120, Plan::new(18).season(12)),
        ];
        let job = |(name, spec, series, length, plan): (&str, String, _, _, _)| {
            let panel =
                Generator::Sines.panel(self.series.map_or(series, Count::get), length, 0)?;
            Ok(Job { name: name.into(), panel, grid: spec.parse()?, plan })
        };
        standard.into_iter().map(job).collect()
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

    fn rows(&self, job: &Job, adapters: &[Adapter]) -> Result<Vec<Row>> {
        let run = |builder, panel: &Panel| -> kernelcast::Result<_> {
            let engine = set(builder, EngineBuilder::threads, self.threads).build()?;
            Ok((engine.sweep(panel, &job.grid, &job.plan)?.scores(), engine.take_stats()))
        };
        let cpu = || Engine::builder().device(Device::Cpu);
        let whole = run(cpu(), &job.panel)?;
        anyhow::ensure!(
            whole.0.iter().any(|score| score.is_finite()),
            "{}: no series has a score, so there is nothing to time; `sweep` says why",
            job.name
        );
        let mut rows = vec![Row {
            adapter: None,
            series: job.panel.len(),
            stats: whole.1.clone(),
            speed_up: 1.0,
            disagreement: 0.0,
        }];
        for adapter in adapters {
            let panel = if adapter.is_software() { sample(&job.panel) } else { job.panel.clone() };
            let (exact, on_cpu) =
                if adapter.is_software() { run(cpu(), &panel)? } else { whole.clone() };
            // One adapter that cannot be opened should not hide the others.
            let Ok((scores, stats)) = run(Engine::builder().adapter(adapter.to_string()), &panel)
                .inspect_err(|error| tell(format_args!("warning: {error}")))
            else {
                continue;
            };
            stats.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
            let gap = |(ours, exact): (&f64, &f64)| match (ours.is_nan(), exact.is_nan()) {
                (false, false) => (ours - exact).abs() / exact.abs().max(ours.abs()),
                (a, b) => f64::from(a != b),
            };
            let disagreement = scores.iter().zip(&exact).map(gap).fold(0.0, f64::max);
            let speed_up = working_seconds(&on_cpu) / working_seconds(&stats);
            rows.push(Row {
                adapter: Some(adapter.clone()),
                series: panel.len(),
                stats,
                speed_up,
                disagreement,
            });
        }
        Ok(rows)
    }
}

fn sample(panel: &Panel) -> Panel {
    let mut sample = Panel::new();
    panel
        .iter()
        .step_by(panel.len().div_ceil(4).clamp(1, SOFTWARE_SHARE))
        .for_each(|series| sample.push(series.id(), series.values()));
    sample
}

/// Without the set-up, which an engine pays once.
fn working_seconds(stats: &Stats) -> f64 {
    stats.upload_seconds + stats.compute_seconds + stats.download_seconds + stats.host_seconds
}

impl Row {
    fn fits_per_second(&self) -> f64 {
        self.stats.fits as f64 / working_seconds(&self.stats)
    }

    fn phases(&self) -> [(&'static str, f64); 5] {
        let Stats {
            setup_seconds,
            upload_seconds,
            compute_seconds,
            download_seconds,
            host_seconds,
            ..
        } = self.stats;
        [
            ("setup", setup_seconds),
            ("upload", upload_seconds),
            ("compute", compute_seconds),
            ("download", download_seconds),
            ("cpu", host_seconds),
        ]
    }

    fn to_json(&self, job: &Job) -> Value {
        let mut row = crate::job::to_json(&self.stats);
        row["job"] = json!(job.name);
        row["adapter"] = json!(self.adapter.as_ref().map(ToString::to_string));
        row["software"] = json!(self.adapter.as_ref().is_some_and(Adapter::is_software));
        row["series"] = json!(self.series);
        row["fits_per_second"] = json!(self.fits_per_second());
        row["speed_up"] = json!(self.speed_up);
        row["largest_disagreement"] = json!(self.disagreement);
        row["split_seconds"] = self.phases().into_iter().collect();
        row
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
        self.phases().into_iter().try_for_each(|(_, seconds)| write!(out, " {seconds:>8.3}"))?;
        writeln!(out, "  {}", self.adapter.as_ref().map_or("CPU".into(), ToString::to_string))
    }
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let jobs = args.jobs()?;
    let adapters = args.adapters()?;
    let mut out = io::stdout();
    if args.json {
        let mut rows = Vec::new();
        for job in &jobs {
            rows.extend(args.rows(job, &adapters)?.iter().map(|row| row.to_json(job)));
        }
        return Ok(writeln!(out, "{:#}", Value::from(rows))?);
    }
    writeln!(
        out,
        "   series      fits/s  speed-up disagreement  on GPU   set-up   upload  compute download      CPU  device"
    )?;
    for job in &jobs {
        writeln!(out, "{}", job.name)?;
        args.rows(job, &adapters)?.iter().try_for_each(|row| row.write(&mut out))?;
    }
    writeln!(
        out,
        "\nTimes are seconds by the clock; speeds leave out the set-up. CPU is the time in which the GPU was idle."
    )?;
    if adapters.iter().any(Adapter::is_software) {
        writeln!(
            out,
            "A software adapter runs on the CPU: it shows that the shaders are right, and nothing about a GPU's speed."
        )?;
    }
    Ok(())
}
