//! The fixed covariances on time that are averaged. None depends on the data.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::recipe::{CycleSizes, MixtureRules, Recipe, SmoothKernels, Spread};
use crate::backend::mixture::{Mixture, Tabulated};

const DAYS_IN_WEEK: usize = 7;

/// The cycles that go with a season: a day's steps bring the week too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cycles {
    pub season: usize,
    pub week: Option<usize>,
}

impl Cycles {
    pub const NONE: Self = Self { season: 1, week: None };

    /// `day` is the steps in a day, where the dates show that there are several.
    pub fn new(season: usize, day: Option<usize>, recipe: &Recipe) -> Self {
        let is_day =
            |steps: usize| day == Some(steps) || steps.is_multiple_of(recipe.seasons.undated_day);
        let is_week = season.is_multiple_of(DAYS_IN_WEEK) && is_day(season / DAYS_IN_WEEK);
        let season = if is_week { season / DAYS_IN_WEEK } else { season };
        let week = is_day(season).then(|| season.saturating_mul(DAYS_IN_WEEK));
        Self { season, week: week.filter(|&week| week <= recipe.seasons.longest_week) }
    }

    /// Whether [`Self::new`] can have made it.
    pub fn is_consistent(&self) -> bool {
        self.week.is_none_or(|week| week == self.season.saturating_mul(DAYS_IN_WEEK))
    }

    pub fn longest(&self) -> usize {
        self.week.unwrap_or(self.season)
    }

    /// The period of a long, smooth cycle: the year where the season is a week or 52, or else the season.
    fn long(&self) -> f64 {
        const WEEKS_IN_YEAR: f64 = 365.25 / 7.0;
        match self.season {
            5 | DAYS_IN_WEEK => self.season as f64 * WEEKS_IN_YEAR,
            52 => WEEKS_IN_YEAR,
            season => season as f64,
        }
    }
}

/// noise · \[d = 0\] + wander + cycles + drift · s t + level, between times s and t that are d apart.
pub(super) struct TimeKernel {
    rules: &'static MixtureRules,
    noise: f64,
    /// The time over which a random walk of unit steps forgets, if there is one.
    memory: Option<f64>,
    smooth: Option<Smooth>,
    pub drift: f64,
    season: f64,
    cycles: Vec<Cycle>,
    pub log_prior: f64,
}

/// A part of a kernel that has a slope everywhere.
enum Smooth {
    /// A slope of this variance, which forgets over so many steps.
    Trend { slope: f64, steps: f64 },
    /// A cycle of any period that changes over a share of it, beside a walk with this variance in a step.
    Cycle { period: f64, variance: f64, share: f64, walk: f64 },
}

impl Smooth {
    fn at(&self, d: f64) -> f64 {
        /// A level must forget too, if only over so many steps, for a covariance to depend on distance alone.
        const LEVEL_STEPS: f64 = 2_000.0;
        let fading = |steps: f64| steps * (-d / steps).exp();
        match *self {
            Self::Trend { slope, steps } => slope * steps * (fading(LEVEL_STEPS) - fading(steps)),
            Self::Cycle { period, variance, share, walk } => {
                let apart = (PI * d / period).sin() / (PI * share);
                variance * (-apart * apart / 2.0).exp() + walk / 2.0 * fading(LEVEL_STEPS)
            }
        }
    }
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

    /// With the sizes at point `index` of their spreads.
    fn spread(period: usize, noise: f64, sizes: &CycleSizes, index: usize) -> Self {
        Self::new(period, noise, sizes.fixed.at(index), sizes.renewed.at(index))
    }
}

fn halton(index: usize, base: usize) -> f64 {
    if index == 0 {
        0.0
    } else {
        ((index % base) as f64 + halton(index / base, base)) / base as f64
    }
}

impl Spread {
    fn at(self, index: usize) -> f64 {
        let share = halton(index, self.base);
        let ratio = self.high / self.low;
        let doublings = ratio.log2();
        // The two forms can differ in the last bit, and recipe 1 has always taken this one where it can.
        let factor =
            if doublings.fract() == 0.0 { (doublings * share).exp2() } else { ratio.powf(share) };
        self.low * factor
    }
}

impl TimeKernel {
    /// The general kernels come first.
    pub fn all(cycles: Cycles, rules: &'static MixtureRules) -> Vec<Self> {
        let general = (1..=rules.general.count).map(|index| Self::general(index, cycles, rules));
        let mut all: Vec<_> = general.collect();
        if let Some(sizes) = &rules.smooth {
            all.extend(
                (1..=2 * sizes.count).map(|index| Self::smooth(index, cycles, sizes, rules)),
            );
        }
        for drift in rules.lines.drifts {
            all.extend(rules.lines.cycle_sizes.map(|size| Self::line(cycles, drift, size, rules)));
        }
        if let Some(week) = cycles.week {
            all.extend(
                (1..=rules.weekly.count)
                    .map(|index| Self::weekly(index, cycles.season, week, rules)),
            );
        }
        all
    }

    fn general(index: usize, cycles: Cycles, rules: &'static MixtureRules) -> Self {
        let sizes = &rules.general;
        let season = cycles.season as f64;
        let noise = sizes.noise.at(index);
        let short =
            (cycles.season > 1).then(|| Cycle::spread(cycles.season, noise, &sizes.season, index));
        let long = cycles.week.map(|week| Cycle::spread(week, noise, &sizes.week, index));
        Self {
            rules,
            noise,
            memory: Some(sizes.memory.at(index) * season),
            smooth: None,
            drift: sizes.drift.at(index) / season,
            season,
            cycles: short.into_iter().chain(long).collect(),
            log_prior: 0.0,
        }
    }

    /// The first `count` have a trend, and the others a long cycle if there is a season.
    fn smooth(
        index: usize,
        cycles: Cycles,
        sizes: &SmoothKernels,
        rules: &'static MixtureRules,
    ) -> Self {
        let (season, period) = (cycles.season as f64, cycles.long());
        let is_trend = index <= sizes.count || cycles.season == 1;
        let smooth = if is_trend {
            Smooth::Trend { slope: sizes.slope.at(index), steps: sizes.bend.at(index) }
        } else {
            let [variance, share, walk] =
                [sizes.swing, sizes.smoothness, sizes.walk].map(|own| own.at(index));
            Smooth::Cycle { period, variance, share, walk }
        };
        let has_season = if is_trend {
            cycles.season > 1 && !index.is_multiple_of(sizes.bare_one_in)
        } else {
            period > 2.0 * season
        };
        let cycle = has_season.then(|| Cycle::spread(cycles.longest(), 0.0, &sizes.season, index));
        Self {
            rules,
            noise: 1.0,
            memory: None,
            smooth: Some(smooth),
            drift: 0.0,
            season,
            cycles: Vec::from_iter(cycle),
            log_prior: if is_trend { sizes.trend_log_prior } else { sizes.cycle_log_prior },
        }
    }

    /// A line and a fixed cycle under plain noise, which the general kernels can only approach.
    fn line(cycles: Cycles, drift: f64, size: f64, rules: &'static MixtureRules) -> Self {
        let has_cycle = cycles.season > 1 && size > 0.0;
        Self {
            rules,
            noise: 1.0,
            memory: None,
            smooth: None,
            drift,
            season: cycles.season as f64,
            cycles: if has_cycle {
                vec![Cycle::new(cycles.longest(), 0.0, size, 0.0)]
            } else {
                Vec::new()
            },
            log_prior: rules.lines.log_prior,
        }
    }

    /// A firm weekly pattern under disturbances that pass within hours, as loads have.
    fn weekly(index: usize, day: usize, week: usize, rules: &'static MixtureRules) -> Self {
        let sizes = &rules.weekly;
        let season = day as f64;
        let noise = sizes.noise.at(index);
        // On a fine grid only a smooth pattern is likelier, step by step, than a wander.
        let is_smooth = !index.is_multiple_of(sizes.rough_one_in);
        let smoothness = is_smooth.then(|| sizes.smoothness.at(index) * season);
        Self {
            rules,
            noise,
            memory: Some(sizes.memory.at(index) * season),
            smooth: None,
            drift: sizes.drift / (season * season),
            season,
            cycles: vec![Cycle { smoothness, ..Cycle::spread(week, noise, &sizes.week, index) }],
            log_prior: 0.0,
        }
    }

    /// The covariance at a distance, but for the drift.
    pub fn at(&self, distance: usize) -> f64 {
        let d = distance as f64;
        let decay = |steps: usize| (-self.rules.roughness * steps as f64 / self.season).exp();
        let cycle = |&Cycle { period, variance, renewal, smoothness }: &Cycle| {
            let mean = (1.0 - decay(period))
                / (self.rules.roughness / 2.0 / self.season).tanh()
                / period as f64;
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
        let wander = match (self.memory, &self.smooth) {
            (Some(memory), _) => memory / 2.0 * (-d / memory).exp(),
            (None, smooth) => smooth.as_ref().map_or(0.0, |smooth| smooth.at(d)),
        };
        self.rules.level
            + wander
            + self.cycles.iter().map(cycle).sum::<f64>()
            + if distance == 0 { self.noise } else { 0.0 }
    }
}

/// All the kernels for some `cycles`, with their values at so many `distances`.
pub(super) fn mixture(cycles: Cycles, distances: usize, rules: &'static MixtureRules) -> Mixture {
    let tabulate = |kernel: TimeKernel| Tabulated {
        values: (0..distances).map(|distance| kernel.at(distance)).collect(),
        drift: kernel.drift,
        log_prior: kernel.log_prior,
    };
    let kernels = TimeKernel::all(cycles, rules).into_par_iter().map(tabulate).collect();
    Mixture { kernels, general: rules.general.count, recent: rules.recent }
}

#[cfg(test)]
mod tests;
