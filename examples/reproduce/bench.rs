//! The data, the engine, and the few ways in which a figure is got.

use std::fs;
use std::path::PathBuf;

use kernelcast::ndarray::{Array2, Axis, s};
use kernelcast::{Accuracy, Device, Engine, Grid, Panel, Plan, Predictions, ReadOptions, Scorer};

use crate::Result;
use crate::page::figure;

const PEERS: &str = include_str!("../../benches/peers/literature.csv");
const MEMORY: usize = 6 << 30;

pub struct Bench {
    folder: PathBuf,
    engine: Engine,
}

/// A series per column.
pub type Rows = Array2<f64>;

impl Bench {
    pub fn new(folder: &str) -> Result<Self> {
        Ok(Self {
            folder: folder.into(),
            engine: Engine::builder().device(Device::Cpu).memory(MEMORY).build()?,
        })
    }

    /// The first `length` rows of every column but the dates.
    pub fn read(&self, name: &str, length: usize) -> Result<Rows> {
        let path = self.folder.join(format!("{name}.csv"));
        let text =
            fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        let panel = Panel::read(text.as_bytes(), &ReadOptions::new())?;
        let columns =
            panel.iter().flat_map(|series| series.values().into_iter().take(length)).copied();
        Ok(Array2::from_shape_vec((panel.len(), length), columns.collect())?.reversed_axes())
    }

    pub fn backtest(&self, rows: &Rows, spec: &str, plan: &Plan) -> Result<Accuracy> {
        let forecasts = self.engine.backtest(
            &Panel::from_rows(rows.t()),
            &spec.parse()?,
            &plan.clone().joint(rows.ncols() > 1),
        )?;
        Ok(Scorer::new().score(&Predictions::from(&forecasts))?.overall)
    }

    /// Each candidate's MSE, summed over columns, on `windows` runs that end at row `end`.
    fn scores(
        &self,
        rows: &Rows,
        grid: &Grid,
        end: usize,
        horizon: usize,
        windows: usize,
    ) -> Result<Vec<f64>> {
        let panel = Panel::from_rows(rows.slice(s![..end, ..]).t());
        let plan = Plan::new(horizon).windows(windows).joint(true);
        Ok(self
            .engine
            .sweep(&panel, grid, &plan)?
            .scores()
            .iter()
            .map(|mse| mse * rows.ncols() as f64)
            .collect())
    }

    /// The summed MSE of one run over the last `horizon` rows.
    pub fn run(&self, rows: &Rows, spec: &str, horizon: usize) -> Result<f64> {
        Ok(self.scores(rows, &spec.parse()?, rows.nrows(), horizon, 1)?[0])
    }

    /// The summed MSE and SPEC of the candidate that is best on the last `horizon` rows, and then of
    /// the one that is best on `windows` runs before them.
    pub fn best_and_honest(
        &self,
        rows: &Rows,
        specs: &[String],
        horizon: usize,
        windows: usize,
    ) -> Result<[String; 4]> {
        let grid = Grid::from_specs(specs)?;
        let end = rows.nrows();
        let scored = self.scores(rows, &grid, end, horizon, 1)?;
        let earlier = self.scores(rows, &grid, end - horizon, horizon, windows)?;
        let least = |scores: &[f64]| {
            (0..scores.len())
                .filter(|&i| scores[i].is_finite())
                .min_by(|&a, &b| scores[a].total_cmp(&scores[b]))
        };
        let best = least(&scored).ok_or("every candidate failed")?;
        let honest = least(&earlier).ok_or("every candidate failed")?;
        let spec = |index: usize| format!("`{}`", grid.models()[index]);
        Ok([figure(scored[best]), spec(best), figure(scored[honest]), spec(honest)])
    }
}

/// The summed MSE of forecasting the training mean.
pub fn mean_forecast(rows: &Rows, horizon: usize) -> f64 {
    let (train, test) = rows.view().split_at(Axis(0), rows.nrows() - horizon);
    (&test - &(train.sum_axis(Axis(0)) / train.nrows() as f64)).powi(2).sum() / horizon as f64
}

/// The MSE and trimmed MSE that `benches/peers/literature.py` found.
pub fn peer(data: &str, name: &str) -> Result<[String; 2]> {
    let line = PEERS
        .lines()
        .find_map(|line| line.strip_prefix(&format!("{data},{name},"))?.split_once(','));
    let (mse, trimmed) = line.ok_or(format!("literature.csv has no {name} on {data}"))?;
    Ok([figure(mse.parse()?), figure(trimmed.parse()?)])
}

/// Each peer's name in `literature.csv`, and its label on the page.
pub const PEER_NAMES: [(&str, &str); 3] = [
    ("network", "scikit-learn network"),
    ("svr", "scikit-learn SVR"),
    ("arma", "statsmodels ARMA"),
];
