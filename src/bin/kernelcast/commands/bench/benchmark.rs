//! The sweeps that are timed.

use anyhow::Result;
use kernelcast::ndarray::Array2;
use kernelcast::{Engine, Generator, Grid, Panel, Plan, Stats};

use crate::options::Builder;

#[derive(Clone)]
pub struct Benchmark {
    pub name: String,
    pub panel: Panel,
    pub grid: Grid,
    /// Without the windows and the train size, which a sample may cut.
    pub plan: Plan,
    pub windows: usize,
    pub train_size: Option<usize>,
}

/// What one engine made of a benchmark.
#[derive(Clone)]
pub struct Measurement {
    pub scores: Array2<f64>,
    pub stats: Stats,
}

impl Measurement {
    pub fn has_score(&self) -> bool {
        self.scores.iter().any(|score| score.is_finite())
    }
}

/// A benchmark on simulated series, for when no file is given.
struct Standard {
    name: &'static str,
    spec: &'static str,
    /// About a second's worth on one core.
    series: usize,
    length: usize,
    horizon: usize,
    windows: usize,
    train_size: Option<usize>,
    season: Option<usize>,
}

const STANDARD: [Standard; 5] = [
    Standard {
        name: "kem",
        spec: "kem(order=1..5,sigma=log(0.3,10,6))",
        series: 400,
        length: 200,
        horizon: 1,
        windows: 100,
        train_size: Some(100),
        season: None,
    },
    Standard {
        name: "krels, short",
        spec: "krels(lags=[12,24],sigma=log(1,16,5),ridge=log(0.001,10,5))",
        series: 800,
        length: 120,
        horizon: 18,
        windows: 3,
        train_size: None,
        season: None,
    },
    Standard {
        name: "krels, long",
        spec: "krels(lags=[24,48],sigma=log(1,16,5),ridge=log(0.001,10,5))",
        series: 12,
        length: 700,
        horizon: 48,
        windows: 3,
        train_size: None,
        season: None,
    },
    Standard {
        name: "auto",
        spec: "auto",
        series: 1_500,
        length: 120,
        horizon: 18,
        windows: 1,
        train_size: None,
        season: Some(12),
    },
    Standard {
        name: "direct",
        spec: "direct(rows=64000)",
        series: 1_500,
        length: 120,
        horizon: 18,
        windows: 1,
        train_size: None,
        season: Some(12),
    },
];

impl Benchmark {
    /// One for each kind of work, with so many `series`, or else about a second's worth for `threads`.
    pub fn standard(series: Option<usize>, threads: usize) -> Result<Vec<Self>> {
        let simulate = |standard: &Standard| {
            let grid: Grid = standard.spec.parse()?;
            // A pool has all the rows that it takes, so more series would give a GPU no more work.
            let usual = standard.series * if grid.is_pooled() { 1 } else { threads };
            Ok(Self {
                name: standard.name.into(),
                panel: Generator::Sines.panel(series.unwrap_or(usual), standard.length, 0)?,
                grid,
                plan: Plan::new(standard.horizon).set(Plan::season, standard.season),
                windows: standard.windows,
                train_size: standard.train_size,
            })
        };
        STANDARD.iter().map(simulate).collect()
    }

    pub fn measure(&self, engine: &Engine) -> Result<Measurement> {
        let plan = self.plan.clone().windows(self.windows).set(Plan::train_size, self.train_size);
        let scores = engine.sweep(&self.panel, &self.grid, &plan)?.scores();
        Ok(Measurement { scores, stats: engine.take_stats() })
    }
}
