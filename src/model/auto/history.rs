//! A series' recent past, the transform that suits it, and the mixture's forecasts of that.

use rayon::prelude::*;

use super::breaks::mend;
use super::kernels::{Cycles, Tabulated};
use super::mixture::{Mixed, Request, mix, times};
use crate::base::{CancelToken, batches};
use crate::math::statistics::detect_season;

/// Values kept: several of the longest cycle, within these bounds.
const SHORTEST_HISTORY: usize = 512;
pub(super) const LONGEST_HISTORY: usize = 8_192;
/// Series times values that share each kernel's columns, so that their forecasts stay in cache.
const TILE_VALUES: usize = 4_096;

pub(crate) struct History {
    /// In the data's units, and NaN where missing. The first is known.
    pub(super) values: Vec<f64>,
    pub(super) cycles: Cycles,
    /// Whether breaks were taken out of the values.
    pub(super) is_mended: bool,
    is_non_negative: bool,
}

/// Each missing value replaced by the one a season before, or failing that by the last.
pub(super) fn filled(values: &[f64], season: usize) -> Vec<f64> {
    let mut filled = values.to_vec();
    for t in (1..values.len()).filter(|&t| !values[t].is_finite()) {
        filled[t] = filled[t - if t >= season { season } else { 1 }];
    }
    filled
}

/// The last `most` known values with the gaps among them, within the longest history if any is.
fn recent(values: &[f64], most: usize) -> &[f64] {
    let known = (0..values.len()).rev().filter(|&t| values[t].is_finite()).take(most);
    let within = known
        .enumerate()
        .take_while(|&(count, t)| count == 0 || values.len() - t <= LONGEST_HISTORY);
    &values[within.last().map_or(0, |(_, t)| t)..]
}

/// The season that a series shows, if need be once it is mended. Some value must be known.
pub(super) fn season_of(values: &[f64]) -> usize {
    let mut values = filled(recent(values, LONGEST_HISTORY), 1);
    match detect_season(&values) {
        1 if mend(&mut values, &[]) => detect_season(&filled(&values, 1)),
        season => season,
    }
}

impl History {
    /// Some value must be known. Cycles that the series does not outlast are dropped.
    pub(super) fn new(values: &[f64], cycles: Cycles) -> Self {
        let most =
            if cycles.season <= 24 { SHORTEST_HISTORY } else { cycles.longest().saturating_mul(4) };
        let values = recent(values, most.max(SHORTEST_HISTORY));
        let mut values = values[..values.len().min(LONGEST_HISTORY)].to_vec();
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = f64::NAN);
        let is_non_negative = !values.iter().any(|&value| value < 0.0);
        let is_mended = mend(&mut values, &[cycles.season, cycles.longest()]);
        Self {
            cycles: if values.len() > cycles.season { cycles } else { Cycles::NONE },
            values,
            is_mended,
            is_non_negative,
        }
    }

    /// Equal only for histories with one analysis, given their cycles.
    pub(super) fn identity(&self) -> Vec<u64> {
        self.values
            .iter()
            .map(|value| value.to_bits())
            .chain([self.is_non_negative.into()])
            .collect()
    }

    pub(super) fn known(&self) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(|value| value.is_finite())
    }

    pub(super) fn unit(&self) -> f64 {
        self.known().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most))
    }

    /// Whether it is so often zero that a root would pull its forecast far under its mean.
    pub(super) fn is_intermittent(&self) -> bool {
        4 * self.known().filter(|&value| value == 0.0).count() > self.known().count()
    }

    fn transforms(&self) -> Vec<Transform> {
        let plain = Transform {
            unit: self.unit(),
            is_rooted: false,
            is_non_negative: self.is_non_negative,
        };
        let takes_root = self.is_non_negative
            && self.known().all(|value| value >= 0.0)
            && !self.is_intermittent();
        let rooted = takes_root.then_some(Transform { is_rooted: true, ..plain });
        [plain].into_iter().chain(rooted).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Transform {
    unit: f64,
    is_rooted: bool,
    is_non_negative: bool,
}

impl Transform {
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
    fn log_jacobian(&self, values: &[f64]) -> f64 {
        let slopes = values[1..]
            .iter()
            .filter(|value| value.is_finite())
            .map(|root| -(2.0 * root.max(0.05)).ln());
        if self.is_rooted { slopes.sum::<f64>() } else { 0.0 }
    }
}

/// A history under its likelier transform, with the mixture's forecasts from some origins.
#[derive(Clone)]
pub(super) struct Analysis {
    pub transform: Transform,
    pub cycles: Cycles,
    pub values: Vec<f64>,
    /// Rising; the last is the history's end.
    pub origins: Vec<usize>,
    pub mixed: Vec<Mixed>,
}

impl Analysis {
    /// Drops all origins but the end.
    pub fn at_end(mut self) -> Self {
        (self.origins, self.mixed) =
            (vec![self.values.len()], self.mixed.split_off(self.mixed.len() - 1));
        self
    }
}

/// Analyses each history at its origins, and at its end.
pub(super) fn analyse(
    items: &[(&History, Vec<usize>)],
    horizon: usize,
    cancel: &CancelToken,
) -> Vec<Analysis> {
    let mut order: Vec<_> = (0..items.len()).collect();
    order.sort_by_key(|&index| (items[index].0.cycles, items[index].0.values.len()));
    let alike = order.chunk_by(|&a, &b| items[a].0.cycles == items[b].0.cycles);
    let size =
        |&index: &usize| (items[index].0.values.len() + horizon).min(TILE_VALUES / 16) as f64;
    let alike: Vec<_> = alike.collect();
    let analyse_tile = |tile: &Vec<usize>, kernels: &[Tabulated]| {
        let each = |&index: &usize| {
            let (history, origins) = &items[index];
            history.transforms().into_iter().map(move |transform| {
                let values = history.values.iter().map(|&value| transform.apply(value)).collect();
                let origins = [origins, &[history.values.len()][..]].concat();
                (
                    index,
                    Analysis {
                        transform,
                        cycles: history.cycles,
                        values,
                        origins,
                        mixed: Vec::new(),
                    },
                )
            })
        };
        let mut tries: Vec<_> = tile.iter().flat_map(each).collect();
        let requests: Vec<_> = tries
            .iter()
            .map(|(_, one)| Request { values: &one.values, origins: &one.origins })
            .collect();
        let mixed = mix(&requests, kernels, horizon, cancel);
        tries.iter_mut().zip(mixed).for_each(|((_, one), mixed)| one.mixed = mixed);
        let evidence = |one: &Analysis| {
            one.mixed[one.mixed.len() - 1].evidence + one.transform.log_jacobian(&one.values)
        };
        tries.sort_by(|(i, a), (j, b)| i.cmp(j).then_with(|| evidence(b).total_cmp(&evidence(a))));
        tries.dedup_by_key(|(index, _)| *index);
        tries
    };
    let analyse_alike = |alike: &[usize]| {
        let longest = items[alike[alike.len() - 1]].0;
        let kernels = Tabulated::all(longest.cycles, times(longest.values.len(), horizon));
        let tiles: Vec<_> = batches(alike.iter().copied(), TILE_VALUES as f64, size).collect();
        tiles
            .par_iter()
            .with_max_len(1)
            .flat_map_iter(|tile| analyse_tile(tile, &kernels))
            .collect::<Vec<_>>()
    };
    let mut all: Vec<_> = alike.into_par_iter().flat_map_iter(analyse_alike).collect();
    all.sort_by_key(|(index, _)| *index);
    all.into_iter().map(|(_, analysis)| analysis).collect()
}
