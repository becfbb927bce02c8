//! The fixed covariances on time that are averaged. None depends on the data.

use serde::{Deserialize, Serialize};

use rayon::prelude::*;

/// The kernels spread over all kinds of series, and those for a week that outweighs the day.
pub(super) const SPREAD: usize = 64;
const WEEKLY: usize = 16;
/// The variance of the level: wide enough to say nothing.
const LEVEL: f64 = 1e4;

/// The cycles that go with a season: a day's steps bring the week too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Cycles {
    pub season: usize,
    pub week: Option<usize>,
}

impl Cycles {
    pub const NONE: Self = Self { season: 1, week: None };

    /// `day` is the steps in a day, where the dates show that there are several. Otherwise a
    /// multiple of 24 is taken for one.
    pub fn new(season: usize, day: Option<usize>) -> Self {
        let is_day = |steps: usize| day == Some(steps) || steps.is_multiple_of(24);
        let season =
            if season.is_multiple_of(7) && is_day(season / 7) { season / 7 } else { season };
        Self { season, week: is_day(season).then(|| season.saturating_mul(7)) }
    }

    pub fn longest(&self) -> usize {
        self.week.unwrap_or(self.season)
    }
}

/// noise · \[d = 0\] + wander + cycles + drift · s t + level, between times s and t that are d apart.
pub(super) struct TimeKernel {
    noise: f64,
    /// The time over which a random walk of unit steps forgets, if there is one.
    memory: Option<f64>,
    pub drift: f64,
    season: f64,
    cycles: Vec<Cycle>,
    pub log_prior: f64,
}

struct Cycle {
    period: usize,
    variance: f64,
    /// The share of the variance that is renewed in a period.
    renewal: f64,
    /// The steps over which a smooth pattern changes. Otherwise it is rough, on the scale of a season.
    smoothness: Option<f64>,
}

impl Cycle {
    fn new(period: usize, noise: f64, fixed: f64, renewed: f64) -> Self {
        Self {
            period,
            variance: (1.0 + noise) * (fixed + renewed),
            renewal: renewed / (fixed + renewed),
            smoothness: None,
        }
    }
}

/// Point `index` of Halton's sequence: for each prime base, a value on a log scale between two ends.
fn picker(index: usize) -> impl Fn(usize, f64, f64) -> f64 {
    fn halton(index: usize, base: usize) -> f64 {
        if index == 0 {
            0.0
        } else {
            ((index % base) as f64 + halton(index / base, base)) / base as f64
        }
    }
    move |base, low, high| low * (high / low).powf(halton(index, base))
}

impl TimeKernel {
    /// The spread kernels come first. Each kind fills a whole number of registers.
    pub fn all(cycles: Cycles) -> Vec<Self> {
        let lines = [10.0, 1e6]
            .into_iter()
            .flat_map(|drift| [0.0, 10.0, 1e3, 1e6].map(|size| Self::line(cycles, drift, size)));
        let weekly = cycles.week.into_iter().flat_map(|week| {
            (1..=WEEKLY).map(move |index| Self::weekly(index, cycles.season, week))
        });
        (1..=SPREAD).map(|index| Self::spread(index, cycles)).chain(lines).chain(weekly).collect()
    }

    fn spread(index: usize, cycles: Cycles) -> Self {
        let season = cycles.season as f64;
        let pick = picker(index);
        let noise = pick(2, 0.01, 100.0);
        let short = (cycles.season > 1)
            .then(|| Cycle::new(cycles.season, noise, pick(5, 0.03, 1e4), pick(7, 1e-3, 30.0)));
        let long = cycles
            .week
            .map(|week| Cycle::new(week, noise, pick(13, 0.01, 30.0), pick(17, 1e-3, 3.0)));
        let memory = Some(pick(11, 1.0, 100.0) * season);
        let drift = pick(3, 0.04, 1.2) / season;
        Self {
            noise,
            memory,
            drift,
            season,
            cycles: short.into_iter().chain(long).collect(),
            log_prior: 0.0,
        }
    }

    /// A line and a fixed cycle under plain noise, which the spread kernels can only approach. It
    /// extrapolates without any damping, so it needs strong evidence.
    fn line(cycles: Cycles, drift: f64, size: f64) -> Self {
        let cycle =
            (cycles.season > 1 && size > 0.0).then(|| Cycle::new(cycles.longest(), 0.0, size, 0.0));
        Self {
            noise: 1.0,
            memory: None,
            drift,
            season: cycles.season as f64,
            cycles: cycle.into_iter().collect(),
            log_prior: -5.0,
        }
    }

    /// A firm weekly pattern under disturbances that pass within hours, as loads have.
    fn weekly(index: usize, day: usize, week: usize) -> Self {
        let season = day as f64;
        let pick = picker(index);
        let noise = pick(2, 0.03, 1e3);
        // On a fine grid only a smooth pattern is likelier, step by step, than a wander.
        let smoothness = (!index.is_multiple_of(4)).then(|| pick(11, 0.03, 0.12) * season);
        let cycles = vec![Cycle {
            smoothness,
            ..Cycle::new(week, noise, pick(3, 3.0, 1e5), pick(7, 1e-4, 0.3))
        }];
        Self {
            noise,
            memory: Some(pick(5, 0.02, 1.0) * season),
            drift: 1e-4 / (season * season),
            season,
            cycles,
            log_prior: 0.0,
        }
    }

    /// Everything but the drift.
    pub fn at(&self, distance: usize) -> f64 {
        let d = distance as f64;
        let decay = |steps: usize| (-4.0 * steps as f64 / self.season).exp();
        let cycle = |&Cycle { period, variance, renewal, smoothness }: &Cycle| {
            let mean = (1.0 - decay(period)) / (2.0 / self.season).tanh() / period as f64;
            let apart = [distance % period, period - distance % period];
            let matern = |length: f64| {
                apart
                    .map(|steps| steps as f64 / length)
                    .map(|x| (1.0 + x) * (-x).exp())
                    .iter()
                    .sum()
            };
            let shape: f64 =
                smoothness.map_or_else(|| decay(apart[0]) + decay(apart[1]) - mean, matern);
            variance * shape * (-d / period as f64 * renewal / 2.0).exp()
        };
        let wander = self.memory.map_or(0.0, |memory| memory / 2.0 * (-d / memory).exp());
        LEVEL
            + wander
            + self.cycles.iter().map(cycle).sum::<f64>()
            + if distance == 0 { self.noise } else { 0.0 }
    }
}

/// A kernel with its values by distance worked out, for many series to share.
pub(super) struct Tabulated {
    pub values: Vec<f64>,
    pub drift: f64,
    pub log_prior: f64,
}

impl Tabulated {
    pub fn all(cycles: Cycles, distances: usize) -> Vec<Self> {
        let tabulate = |kernel: TimeKernel| Self {
            values: (0..distances).map(|distance| kernel.at(distance)).collect(),
            drift: kernel.drift,
            log_prior: kernel.log_prior,
        };
        TimeKernel::all(cycles).into_par_iter().map(tabulate).collect()
    }
}
