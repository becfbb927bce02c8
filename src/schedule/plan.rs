//! Where the origins lie, and how candidates are judged.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::Pooled;
use crate::base::{Error, Limit, Result, choose};

use crate::model::{Grid, Model, ModelInfo, Point, PoolGoal};
use crate::score::Metric;

pub(crate) const HORIZON: Limit = Limit::new(100_000, "forecast a coarser series");
const WINDOWS: Limit = Limit::new(1_000_000, "take fewer, with a larger step");

/// The levels that an interval may have, in percent.
const LEVELS: RangeInclusive<f64> = 1.0..=99.99;
const QUANTILES: RangeInclusive<f64> = 0.0001..=0.9999;
pub(crate) const MEDIAN: f64 = 0.5;
const DEFAULT_TUNE_WINDOWS: usize = 3;

/// The level of the interval that ends at a quantile; 0 for the median.
pub(crate) fn level_of(quantile: f64) -> f64 {
    /// Rounding to so many parts of a percent gives 0.1 and 0.9 one level, which is exactly 80.
    const PARTS: f64 = 1e9;
    (200.0 * (quantile - MEDIAN).abs() * PARTS).round() / PARTS
}

/// In order, and each once.
fn rising(numbers: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut numbers: Vec<_> = numbers.into_iter().collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// What is done to a series before a model sees it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Subtract the mean and divide by the population standard deviation, both of the first
    /// origin's training window. Parameters such as `sigma` refer to the scaled values.
    #[default]
    Standard,
    /// Nothing.
    None,
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Standard { "standard" } else { "none" })
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("scale", name, &[("standard", Self::Standard), ("none", Self::None)])
    }
}

/// The options of a forecast, backtest or sweep. They are checked when it starts.
///
/// ```
/// use kernelcast::{Metric, Plan};
///
/// // 100 one-step forecasts, each from the 50 values before it.
/// let plan = Plan::new(1).windows(100).train_size(50).metric(Metric::Mae);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Plan {
    pub(crate) horizon: usize,
    pub(crate) windows: usize,
    pub(crate) step: usize,
    pub(crate) train_size: Option<usize>,
    pub(crate) refit: bool,
    pub(crate) tune_windows: usize,
    pub(crate) tune_train_size: Option<usize>,
    pub(crate) metric: Metric,
    pub(crate) scale: Scale,
    pub(crate) season: Option<usize>,
    pub(crate) joint: bool,
    /// Whether a single value gets no bounds. Older states give it bounds of no width, and must go on so.
    pub(crate) empty_bands: bool,
    /// Whether this is the sweep that picks a candidate.
    pub(crate) is_tuning: bool,
    pub(crate) levels: Vec<f64>,
    pub(crate) quantiles: Vec<f64>,
    pub(crate) point: Option<Point>,
    pub(crate) top: Option<usize>,
    pub(crate) each: bool,
    pub(crate) overall: bool,
    pub(crate) pooled: Option<Pooled>,
}

impl Plan {
    /// Forecasts of `horizon` steps from each origin.
    pub fn new(horizon: usize) -> Self {
        Self {
            horizon,
            windows: 1,
            step: horizon,
            train_size: None,
            refit: true,
            tune_windows: DEFAULT_TUNE_WINDOWS,
            tune_train_size: None,
            metric: Metric::default(),
            scale: Scale::default(),
            season: None,
            joint: false,
            empty_bands: true,
            is_tuning: false,
            levels: Vec::new(),
            quantiles: Vec::new(),
            point: None,
            top: None,
            each: false,
            overall: false,
            pooled: None,
        }
    }

    /// The origins of a sweep or backtest; the last horizon ends on the last value. Default: 1.
    pub fn windows(self, windows: usize) -> Self {
        Self { windows, ..self }
    }

    /// The distance between origins. Default: the horizon.
    pub fn step(self, step: usize) -> Self {
        Self { step, ..self }
    }

    /// Fit on at most this many values before each origin. Default: all of them.
    pub fn train_size(self, size: usize) -> Self {
        Self { train_size: Some(size), ..self }
    }

    /// If false, choose and fit at the first origin only; later origins bring new lags.
    pub fn refit(self, refit: bool) -> Self {
        Self { refit, ..self }
    }

    /// The origins of the sweep by which a forecast or backtest picks its candidate. Default: 3.
    pub fn tune_windows(self, tune_windows: usize) -> Self {
        Self { tune_windows, ..self }
    }

    /// The train size of the sweep that picks a candidate. Default: the train size.
    pub fn tune_train_size(self, size: usize) -> Self {
        Self { tune_train_size: Some(size), ..self }
    }

    /// Default: [`Metric::Mse`].
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Default: [`Scale::Standard`].
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// The steps in a season. Default: from the dates, else detected in the first training window.
    pub fn season(self, season: usize) -> Self {
        Self { season: Some(season), ..self }
    }

    /// Treat the series as the columns of one, which must end together. They share one candidate,
    /// and a sweep has one ranking, by the mean loss over all columns.
    pub fn joint(self, joint: bool) -> Self {
        Self { joint, ..self }
    }

    /// Adds prediction intervals to a forecast or backtest, at these levels in percent.
    pub fn levels(self, levels: impl IntoIterator<Item = f64>) -> Self {
        Self { levels: rising(levels), ..self }
    }

    /// Adds quantiles to a forecast or backtest, at these probabilities, such as 0.1 and 0.9.
    pub fn quantiles(self, probabilities: impl IntoIterator<Item = f64>) -> Self {
        Self { quantiles: rising(probabilities), ..self }
    }

    /// What the forecasts hold, for the models that tell a median from a mean. Default: the model
    /// decides.
    pub fn point(self, point: Point) -> Self {
        Self { point: Some(point), ..self }
    }

    /// Keep only a sweep's best `top` candidates for each series. Default: all.
    pub fn top(self, top: usize) -> Self {
        Self { top: Some(top), ..self }
    }

    /// If true, a backtest picks no candidate, but gives the forecasts of each as if it were the
    /// only one. [`Forecast::candidate`](crate::Forecast::candidate) tells them apart.
    pub fn each(self, each: bool) -> Self {
        Self { each, ..self }
    }

    /// If true, a sweep has one ranking, `overall`, by each candidate's mean score over the series.
    ///
    /// A series on which no candidate has a score is left out. A candidate that fails on some of the
    /// others ranks after all that fail on fewer; its mean is over the rest, and its status says why.
    pub fn overall(self, overall: bool) -> Self {
        Self { overall, ..self }
    }

    /// Uses what pooled models learnt elsewhere, under this same plan, rather than learning from the
    /// panel. A candidate that names no recipe follows the one that they were learnt under.
    pub fn pooled(self, pooled: Pooled) -> Self {
        Self { pooled: Some(pooled), ..self }
    }

    /// The steps in each forecast.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The [`levels`](Self::levels) of the intervals, rising.
    pub fn interval_levels(&self) -> &[f64] {
        &self.levels
    }

    /// The probabilities of the [`quantiles`](Self::quantiles), rising.
    pub fn quantile_probabilities(&self) -> &[f64] {
        &self.quantiles
    }

    /// The [`point`](Self::point), if one was given.
    pub fn given_point(&self) -> Option<Point> {
        self.point
    }

    /// Checks the options, and that they suit `grid`, now rather than when a job starts.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] for a count of zero, a level outside 1 to 99.99, a quantile outside 0.0001
    /// to 0.9999, or a joint plan with a model that takes one column only. [`Error::Limit`] for a
    /// horizon over 100,000, or over a million windows.
    pub fn check(&self, grid: &Grid) -> Result<()> {
        if let Some(model) =
            grid.models().iter().find(|model| self.joint && !model.method().info().takes_joint())
        {
            let able: Vec<_> =
                ModelInfo::all().filter(|info| info.takes_joint()).map(ModelInfo::name).collect();
            return Err(Error::Argument(format!(
                "{} cannot treat series jointly (those that can: {})",
                model.name(),
                able.join(", ")
            )));
        }
        let counts = [
            ("horizon", Some(self.horizon)),
            ("windows", Some(self.windows)),
            ("step", Some(self.step)),
            ("train size", self.train_size),
            ("tune windows", Some(self.tune_windows)),
            ("tune train size", self.tune_train_size),
            ("season", self.season),
            ("top", self.top),
        ];
        if let Some((name, _)) = counts.iter().find(|(_, count)| *count == Some(0)) {
            return Err(Error::Argument(format!("{name} must be at least 1")));
        }
        if let Some(level) = self.levels.iter().find(|level| !LEVELS.contains(*level)) {
            return Err(Error::Argument(format!(
                "a level is a percentage from 1 to 99.99, such as 80, not {level}"
            )));
        }
        if let Some(quantile) = self.quantiles.iter().find(|own| !QUANTILES.contains(*own)) {
            return Err(Error::Argument(format!(
                "a quantile is a probability from 0.0001 to 0.9999, such as 0.9, not {quantile}"
            )));
        }
        HORIZON.check("the horizon", self.horizon)?;
        WINDOWS.check("the number of windows", self.windows)?;
        WINDOWS.check("the number of tune windows", self.tune_windows)
    }

    /// The length of a sweep's rankings.
    pub(crate) fn kept(&self, grid: &Grid) -> usize {
        self.top.unwrap_or(usize::MAX).min(grid.models().len())
    }

    /// The levels that models are asked for: the plan's own, and those that give its quantiles.
    pub(crate) fn model_levels(&self) -> Vec<f64> {
        let implied = self.quantiles.iter().copied().map(level_of).filter(|&level| level > 0.0);
        rising(self.levels.iter().copied().chain(implied))
    }

    pub(crate) fn pool_goal(&self) -> PoolGoal {
        PoolGoal { horizon: self.horizon, levels: self.model_levels() }
    }

    /// For each origin that is fitted, the number of rows that a series has after it.
    pub(crate) fn held_back(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let Self { horizon, step, windows, .. } = *self;
        (if self.refit { 0 } else { windows - 1 }..windows)
            .map(move |back| horizon.saturating_add(back.saturating_mul(step)))
    }

    /// The shortest window on which `model` gets a score.
    pub(crate) fn min_length(&self, model: &Model) -> usize {
        if self.is_tuning { model.method().min_length_for(model, 1) } else { model.min_length() }
    }

    /// The sweep that picks a candidate at one origin.
    pub(crate) fn tuning(&self) -> Self {
        let train_size = self.tune_train_size.or(self.train_size);
        Self {
            windows: self.tune_windows,
            train_size,
            refit: true,
            is_tuning: true,
            levels: Vec::new(),
            quantiles: Vec::new(),
            ..self.clone()
        }
    }
}
