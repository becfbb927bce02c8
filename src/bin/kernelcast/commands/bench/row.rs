//! One benchmark on one device, as a line of the table or as JSON.

use std::io::{self, Write};

use anyhow::Result;
use indicatif::HumanCount;
use kernelcast::ndarray::Array2;
use kernelcast::{Adapter, Stats};
use serde_json::{Value, json};

use super::benchmark::{Benchmark, Measurement};

pub const HEADER: &str = "   series      fits/s  speed-up disagreement  on GPU   set-up   upload  compute download      CPU  device";

pub struct Row {
    series: usize,
    stats: Stats,
    /// The speed over the CPU's on the same job.
    speed_up: f64,
    /// The largest relative difference from one of the CPU's scores.
    disagreement: f64,
}

impl Row {
    pub fn new(benchmark: &Benchmark, own: &Measurement, on_cpu: &Measurement) -> Self {
        Self {
            series: benchmark.panel.len(),
            stats: own.stats.clone(),
            speed_up: working_seconds(&on_cpu.stats) / working_seconds(&own.stats),
            disagreement: largest_difference(&own.scores, &on_cpu.scores),
        }
    }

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
    pub fn to_json(&self, benchmark: &Benchmark) -> Result<Value> {
        let mut row: Value = serde_json::from_str(&self.stats.to_json())?;
        row["job"] = json!(benchmark.name);
        row["software"] = json!(self.stats.adapter.as_ref().is_some_and(Adapter::is_software));
        row["series"] = json!(self.series);
        row["fits_per_second"] = json!(self.fits_per_second());
        row["speed_up"] = json!(self.speed_up);
        row["largest_disagreement"] = json!(self.disagreement);
        row["split_seconds"] = self.phases().into_iter().collect();
        Ok(row)
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Stats { fits, gpu_fits, .. } = self.stats;
        let series = HumanCount(self.series as u64).to_string();
        let rate = HumanCount(self.fits_per_second() as u64).to_string();
        write!(
            out,
            "  {series:>7} {rate:>11} {:>8}× {:>12.1e} {:>6.0}%",
            legible(self.speed_up),
            self.disagreement,
            100.0 * gpu_fits as f64 / fits.max(1) as f64
        )?;
        for (_, seconds) in self.phases() {
            write!(out, " {seconds:>8.3}")?;
        }
        writeln!(out, "  {}", self.stats.adapter.as_ref().map_or("CPU".into(), ToString::to_string))
    }
}

/// With three significant digits, however small.
fn legible(ratio: f64) -> String {
    let decimals = (2.0 - ratio.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{ratio:.decimals$}")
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_speed_ups_keep_their_digits() {
        let printed = [0.000_412_3, 0.0312, 1.0, 27.44, 1_234.6].map(legible);
        assert_eq!(printed, ["0.000412", "0.0312", "1.00", "27.4", "1235"]);
    }
}
