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

#[derive(Clone, Copy)]
pub(super) struct Transform {
    unit: f64,
    is_rooted: bool,
    is_non_negative: bool,
}

impl Transform {
    /// The plain one, and the square root where that suits.
    fn all_for(history: &History) -> impl Iterator<Item = Self> {
        let is_non_negative = history.is_non_negative;
        let plain = Self { unit: history.unit(), is_rooted: false, is_non_negative };
        let takes_root = is_non_negative
            && history.known().all(|value| value >= 0.0)
            && !history.is_intermittent();
        [plain, Self { is_rooted: true, ..plain }].into_iter().take(1 + usize::from(takes_root))
    }

    fn apply(&self, value: f64) -> f64 {
        if self.is_rooted { (value / self.unit).sqrt() } else { value / self.unit }
    }

    pub fn clip(&self, value: f64) -> f64 {
        value.clamp(if self.is_non_negative { 0.0 } else { f64::MIN }, f64::MAX)
    }

    pub fn undo(&self, value: f64) -> f64 {
        self.clip(self.unit * if self.is_rooted { value.max(0.0).powi(2) } else { value })
    }

    /// What turns the evidence for transformed `values` into that for the data: the log of the
    /// transform's slope at each, bounded near zero. So a straight line, which a root bends, stays plain.
    fn log_jacobian(&self, values: &[f64], least_root: f64) -> f64 {
        let slopes = values[1..]
            .iter()
            .filter(|value| value.is_finite())
            .map(|root| -(2.0 * root.max(least_root)).ln());
        if self.is_rooted { slopes.sum::<f64>() } else { 0.0 }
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

    /// Drops all origins but the end.
    pub fn at_end(mut self) -> Self {
        self.origins = vec![self.values.len()];
        self.mixed = self.mixed.split_off(self.mixed.len() - 1);
        self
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
