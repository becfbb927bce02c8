//! The transform that suits a history, and the mixture's forecasts under it.

use rayon::prelude::*;

use super::history::History;
use super::kernels::{Cycles, Kernels};
use super::mixture::{Mixed, Request, mix, times};
use super::recipe::Recipe;
use crate::base::{CancelToken, batches};

/// Series times values that share each kernel's columns, so that their forecasts stay in cache.
const TILE_VALUES: usize = 4_096;
/// However long they are, this many series share the columns.
const FEWEST_IN_TILE: usize = 16;

/// A logarithm's drift grows without bound, so it needs this much evidence.
const LOG_PRIOR: f64 = -4.0;

#[derive(Clone, Copy)]
pub(super) struct Transform {
    unit: f64,
    power: Power,
    is_non_negative: bool,
}

#[derive(Clone, Copy)]
enum Power {
    Plain,
    Root,
    Log,
}

impl Transform {
    /// The plain one, and the square root and the logarithm where those suit.
    fn all_for(history: &History) -> impl Iterator<Item = Self> {
        let (unit, is_non_negative) = (history.unit(), history.is_non_negative);
        let least = history.known().fold(f64::INFINITY, f64::min);
        let takes_root = is_non_negative && least >= 0.0 && !history.is_intermittent();
        let takes_log = takes_root
            && least / unit > 0.0
            && history.growth() > history.recipe.history.least_log_growth;
        let powers = [Power::Plain, Power::Root, Power::Log].into_iter();
        let powers = powers.take(1 + usize::from(takes_root) + usize::from(takes_log));
        powers.map(move |power| Self { unit, power, is_non_negative })
    }

    fn apply(&self, value: f64) -> f64 {
        match self.power {
            Power::Plain => value / self.unit,
            Power::Root => (value / self.unit).sqrt(),
            Power::Log => (value / self.unit).ln(),
        }
    }

    pub fn clip(&self, value: f64) -> f64 {
        value.clamp(if self.is_non_negative { 0.0 } else { f64::MIN }, f64::MAX)
    }

    pub fn undo(&self, value: f64) -> f64 {
        /// Beyond this many doublings of the largest value, growth goes on in a straight line.
        const MOST_LOG: f64 = 2.0 * std::f64::consts::LN_2;
        let share = match self.power {
            Power::Plain => value,
            Power::Root => value.max(0.0).powi(2),
            Power::Log => value.min(MOST_LOG).exp() * (1.0 + (value - MOST_LOG).max(0.0)),
        };
        self.clip(self.unit * share)
    }

    /// What turns the evidence for transformed `values` into that for the data: the log of the
    /// transform's slope at each, bounded near zero. So a straight line, which a root bends, stays plain.
    fn log_jacobian(&self, values: &[f64], least_root: f64) -> f64 {
        let known = values[1..].iter().filter(|value| value.is_finite());
        match self.power {
            Power::Plain => 0.0,
            Power::Root => known.map(|root| -(2.0 * root.max(least_root)).ln()).sum(),
            Power::Log => LOG_PRIOR - known.sum::<f64>(),
        }
    }
}

/// A history under one transform, with the mixture's forecasts from some origins.
#[derive(Clone)]
pub(super) struct Analysis {
    pub recipe: &'static Recipe,
    pub transform: Transform,
    pub cycles: Cycles,
    pub values: Vec<f64>,
    /// Rising; the last is the history's end.
    pub origins: Vec<usize>,
    pub mixed: Vec<Mixed>,
}

impl Analysis {
    /// With no forecasts yet.
    fn new(history: &History, origins: &[usize], transform: Transform) -> Self {
        Self {
            recipe: history.recipe,
            transform,
            cycles: history.cycles,
            values: history.values.iter().map(|&value| transform.apply(value)).collect(),
            origins: [origins, &[history.values.len()]].concat(),
            mixed: Vec::new(),
        }
    }

    /// The log likelihood of the data, which compares transforms.
    fn evidence(&self) -> f64 {
        let least_root = self.recipe.history.least_root;
        self.mixed[self.mixed.len() - 1].evidence
            + self.transform.log_jacobian(&self.values, least_root)
    }

    /// The forecast from one of its origins.
    pub fn mixed_at(&self, origin: usize) -> &Mixed {
        &self.mixed[self.origins.partition_point(|&own| own < origin)]
    }

    /// A copy with only some of its `origins`, which rise, and the end.
    pub fn at(&self, origins: &[usize]) -> Self {
        let origins = [origins, &[self.values.len()]].concat();
        let mixed = origins.iter().map(|&origin| self.mixed_at(origin).clone()).collect();
        Self { values: self.values.clone(), origins, mixed, ..*self }
    }
}

/// Analyses each history under its likelier transform, at its origins and at its end.
///
/// `digest` gets each analysis with its item's index, on the thread that made it. What it drops is
/// then freed in parallel, and its memory serves the next tile.
pub(super) fn analyse<T: Send>(
    items: &[(&History, Vec<usize>)],
    horizon: usize,
    cancel: &CancelToken,
    digest: impl Fn(usize, Analysis) -> T + Sync,
) -> Vec<T> {
    let kernels_of = |index: usize| (items[index].0.recipe.number, items[index].0.cycles);
    let length = |index: usize| items[index].0.values.len();
    let mut order: Vec<_> = (0..items.len()).collect();
    order.sort_by_key(|&index| (kernels_of(index), length(index)));

    let analyse_alike = |alike: &[usize]| {
        let longest = items[alike[alike.len() - 1]].0;
        let kernels = Kernels::new(
            longest.cycles,
            times(longest.values.len(), horizon),
            &longest.recipe.mixture,
        );
        let size =
            |&index: &usize| (length(index) + horizon).min(TILE_VALUES / FEWEST_IN_TILE) as f64;
        let tiles: Vec<_> = batches(alike.iter().copied(), TILE_VALUES as f64, size).collect();
        let analyse = |tile: &Vec<usize>| {
            let analyses = analyse_tile(items, tile, &kernels, horizon, cancel).into_iter();
            analyses.map(|(index, analysis)| (index, digest(index, analysis)))
        };
        tiles.par_iter().with_max_len(1).flat_map_iter(analyse).collect::<Vec<_>>()
    };
    let alike: Vec<_> = order.chunk_by(|&a, &b| kernels_of(a) == kernels_of(b)).collect();
    let mut all: Vec<_> = alike.into_par_iter().flat_map_iter(analyse_alike).collect();
    all.sort_by_key(|(index, _)| *index);
    all.into_iter().map(|(_, digested)| digested).collect()
}

/// Tries every transform of the `tile`'s items at once, and keeps the likeliest of each.
fn analyse_tile(
    items: &[(&History, Vec<usize>)],
    tile: &[usize],
    kernels: &Kernels,
    horizon: usize,
    cancel: &CancelToken,
) -> Vec<(usize, Analysis)> {
    let mut tries = Vec::new();
    for &index in tile {
        let (history, origins) = &items[index];
        let transforms = Transform::all_for(history);
        tries.extend(
            transforms.map(|transform| (index, Analysis::new(history, origins, transform))),
        );
    }
    let requests: Vec<_> = tries
        .iter()
        .map(|(_, one)| Request { values: &one.values, origins: &one.origins })
        .collect();
    let mixed = mix(&requests, kernels, horizon, cancel);
    for ((_, one), mixed) in tries.iter_mut().zip(mixed) {
        one.mixed = mixed;
    }
    tries.sort_by(|(i, a), (j, b)| i.cmp(j).then_with(|| b.evidence().total_cmp(&a.evidence())));
    tries.dedup_by_key(|(index, _)| *index);
    tries
}
