//! The transform that suits a history, and the mixture's forecasts under it.

use rayon::prelude::*;

use super::history::History;
use super::kernels::{Cycles, mixture};
use super::recipe::{HistoryRules, Recipe};
use crate::backend::cpu::Cpu;
use crate::backend::mixture::{Mixed, Mixture, Request, distances, suits_gpu};
use crate::backend::{Backend, Fault};
use crate::base::batches;
use crate::base::threads::spread;

/// Series times values that share each kernel's columns, so that their forecasts stay in cache.
const TILE_VALUES: usize = 4_096;
/// However long they are, this many series share the columns.
const FEWEST_IN_TILE: usize = 16;
/// Likewise on a GPU, whose tables take as long to make as some 20 series take on the CPU.
const GPU_TILE_VALUES: usize = 1 << 20;

/// A logarithm's drift grows without bound, so it needs this much evidence.
const LOG_PRIOR: f64 = -4.0;
/// Beyond so many doublings of the largest value, growth goes on in a straight line: in a forecast, and in its upper bounds.
const MOST_DOUBLINGS: [f64; 2] = [2.0, 4.0];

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
        self.undo_within(value, MOST_DOUBLINGS[0])
    }

    /// The same for an upper bound, which allows for growth that goes on.
    pub fn undo_upper(&self, value: f64) -> f64 {
        self.undo_within(value, MOST_DOUBLINGS[1])
    }

    fn undo_within(&self, value: f64, doublings: f64) -> f64 {
        let most = doublings * std::f64::consts::LN_2;
        let share = match self.power {
            Power::Plain => value,
            Power::Root => value.max(0.0).powi(2),
            Power::Log => value.min(most).exp() * (1.0 + (value - most).max(0.0)),
        };
        self.clip(self.unit * share)
    }

    /// What turns the evidence for transformed `values` into that for the data: the log of the
    /// transform's slope at each, bounded near zero. So a straight line, which a root bends, stays plain.
    fn log_jacobian(&self, values: &[f64], rules: &HistoryRules) -> f64 {
        let known = values[1..].iter().filter(|value| value.is_finite());
        match self.power {
            Power::Plain => 0.0,
            Power::Root => {
                let least_sale =
                    known.clone().filter(|&&root| root > 0.0).fold(1.0, |a, &b| b.min(a));
                let least = rules.least_root.max(rules.zero_root_share * least_sale);
                known.map(|root| -(2.0 * root.max(least)).ln()).sum()
            }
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
        self.mixed[self.mixed.len() - 1].evidence
            + self.transform.log_jacobian(&self.values, &self.recipe.history)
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

/// Whether the mixture of `history` is worked out in f32 on `backend`. That depends on no other series.
fn is_single(history: &History, horizon: usize, backend: &dyn Backend) -> bool {
    backend.is_single_precision()
        && history.recipe.mixture.takes_gpu
        && suits_gpu(&history.values, horizon)
}

/// Equal only for histories of one recipe that have one analysis.
pub(super) type Identity = (Cycles, Vec<u64>);

pub(super) fn identity(history: &History, horizon: usize, backend: &dyn Backend) -> Identity {
    let values = history.values.iter().map(|value| value.to_bits());
    let flags = [history.is_non_negative, is_single(history, horizon, backend)];
    (history.cycles, values.chain(flags.map(u64::from)).collect())
}

/// A history, and the origins at which it is to be analysed beside its end.
pub(super) type Wanted<'a> = (&'a History, Vec<usize>);

/// Analyses each history under its likeliest transform.
///
/// `digest` gets each analysis with its item's index, as soon as its tile is done. What it drops is
/// then freed in parallel, and its memory serves the next tile.
pub(super) fn analyse<T: Send>(
    items: &[Wanted],
    horizon: usize,
    backend: &dyn Backend,
    digest: impl Fn(usize, Analysis) -> T + Sync,
) -> Result<Vec<T>, Fault> {
    let key = |(index, (history, _)): (usize, &Wanted)| {
        let kind = (history.recipe.number, history.cycles, is_single(history, horizon, backend));
        (kind, history.values.len(), index)
    };
    let mut order: Vec<_> = items.iter().enumerate().map(key).collect();
    order.sort_unstable();

    let mut all = Vec::with_capacity(items.len());
    let (single, exact): (Vec<_>, Vec<_>) =
        order.chunk_by(|a, b| a.0 == b.0).partition(|own| own[0].0.2);
    let analyse_alike = |alike: &[(_, usize, usize)], backend: &dyn Backend| {
        let indices: Vec<_> = alike.iter().map(|(.., index)| *index).collect();
        Alike::new(items, &indices, horizon).analyse(backend, &digest)
    };
    for alike in single {
        all.extend(analyse_alike(alike, backend)?);
    }
    let cpu = Cpu { cancel: backend.cancel_token() };
    let exact = exact.into_par_iter().map(|alike| analyse_alike(alike, &cpu));
    all.extend(spread(|| exact.collect::<Result<Vec<_>, _>>())?.into_iter().flatten());
    all.sort_by_key(|(index, _)| *index);
    Ok(all.into_iter().map(|(_, digested)| digested).collect())
}

/// Some of the `items`, by rising length, that have the same kernels.
struct Alike<'a> {
    items: &'a [Wanted<'a>],
    indices: &'a [usize],
    mixture: Mixture,
    horizon: usize,
}

impl<'a> Alike<'a> {
    fn new(items: &'a [Wanted], indices: &'a [usize], horizon: usize) -> Self {
        let History { values, cycles, recipe, .. } = items[indices[indices.len() - 1]].0;
        let mixture =
            spread(|| mixture(*cycles, distances(values.len(), horizon), &recipe.mixture));
        Self { items, indices, mixture, horizon }
    }

    fn analyse<T: Send>(
        &self,
        backend: &dyn Backend,
        digest: &(impl Fn(usize, Analysis) -> T + Sync),
    ) -> Result<Vec<(usize, T)>, Fault> {
        let size = |&index: &usize| {
            let steps = self.items[index].0.values.len() + self.horizon;
            steps.min(TILE_VALUES / FEWEST_IN_TILE) as f64
        };
        let capacity = if backend.is_single_precision() { GPU_TILE_VALUES } else { TILE_VALUES };
        let tiles: Vec<_> = batches(self.indices.iter().copied(), capacity as f64, size).collect();
        let analyse = |tile: &Vec<usize>| {
            let analyses =
                tile.par_iter().zip(self.likeliest(tile, backend)?).with_min_len(FEWEST_IN_TILE);
            let digested = analyses.map(|(&index, analysis)| (index, digest(index, analysis)));
            Ok(spread(|| digested.collect::<Vec<_>>()))
        };
        let all: Result<Vec<_>, Fault> = tiles.par_iter().with_max_len(1).map(analyse).collect();
        Ok(all?.into_iter().flatten().collect())
    }

    /// Tries every transform of the `tile`'s items at once, and keeps the likeliest of each.
    fn likeliest(&self, tile: &[usize], backend: &dyn Backend) -> Result<Vec<Analysis>, Fault> {
        let tries_of = |&index: &usize| {
            let (history, origins) = &self.items[index];
            Vec::from_iter(
                Transform::all_for(history).map(|own| Analysis::new(history, origins, own)),
            )
        };
        let mut tries: Vec<_> =
            spread(|| tile.par_iter().with_min_len(FEWEST_IN_TILE).map(tries_of).collect());
        let requests = tries
            .iter()
            .flatten()
            .map(|one| Request { values: &one.values, origins: &one.origins });
        let mixed = backend.mix(&Vec::from_iter(requests), &self.mixture, self.horizon)?;
        tries.iter_mut().flatten().zip(mixed).for_each(|(one, mixed)| one.mixed = mixed);

        let (mut all, is_close): (Vec<_>, Vec<_>) =
            spread(|| tries.into_par_iter().with_min_len(FEWEST_IN_TILE).map(choose).unzip());
        if backend.is_single_precision() {
            let close: Vec<_> = (0..tile.len()).filter(|&place| is_close[place]).collect();
            let indices: Vec<_> = close.iter().map(|&place| tile[place]).collect();
            let cpu = Cpu { cancel: backend.cancel_token() };
            let again = indices.par_chunks(FEWEST_IN_TILE).map(|own| self.likeliest(own, &cpu));
            let again = spread(|| again.collect::<Result<Vec<_>, _>>())?.into_iter().flatten();
            close.into_iter().zip(again).for_each(|(place, analysis)| all[place] = analysis);
        }
        Ok(all)
    }
}

/// The likeliest of a history's `tries`, and whether another is so close that f32 cannot tell.
fn choose(tries: Vec<Analysis>) -> (Analysis, bool) {
    let mut ranked: Vec<_> = tries.into_iter().map(|own| (own.evidence(), own)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (evidence, best) = ranked.remove(0);
    let margin = best.mixed[best.mixed.len() - 1].evidence_error(best.values.len());
    (best, ranked.first().is_some_and(|(next, _)| evidence - next < margin))
}
