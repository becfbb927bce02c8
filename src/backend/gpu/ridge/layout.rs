//! The fits of one batch, and their places in its table, as `shaders/ridge/system.wgsl` reads them.

use super::super::GpuJob;
use super::super::batch::{DISPATCH_STRIDE, reserve};
use crate::backend::COPIES;
use crate::backend::ridge::RidgeSet;

/// The rows and columns of the factor that a workgroup has.
pub(super) const TILE: usize = 128;
/// The right-hand sides that a workgroup solves together.
pub(super) const SIDES: usize = 16;
/// The invocations in a workgroup of free runs.
pub(super) const LANES: usize = 256;
/// The words that memory is read by. A factor's columns begin on these.
const SECTOR: usize = 8;
/// The words after a solution's values.
const TRAILER: usize = 3;
/// More than the words that describe a fit, with its system and solve.
const DESCRIPTION_WORDS: usize = 32;

/// Which round of a batch.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    Single,
    Refined,
}

impl Precision {
    /// The centres of a run that an invocation has registers for.
    pub const fn centres(self) -> usize {
        match self {
            Self::Single => 8,
            Self::Refined => 4,
        }
    }

    /// The workgroups that a run on so many pairs is spread over.
    pub fn parts(self, pairs: usize) -> usize {
        pairs.div_ceil(LANES * self.centres())
    }
}

/// One setting of one set at one origin.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub set: usize,
    pub setting: usize,
    pub origin: usize,
    /// Places in the table. Neighbouring fits share the first two where they can.
    pub system: u32,
    pub solve: u32,
    pub path: u32,
}

impl Fit {
    /// Among the set's fits.
    pub fn number(&self, set: &RidgeSet) -> usize {
        self.setting * set.origins.len() + self.origin
    }
}

/// The right-hand sides: the targets, random signs for each shadow, and ones for a bias.
pub(super) fn side_count(set: &RidgeSet) -> usize {
    set.pairs.columns + (COPIES - 1) + usize::from(set.has_bias)
}

fn system_words(set: &RidgeSet) -> usize {
    let pairs = set.pairs.count();
    let height = (pairs + side_count(set)).next_multiple_of(SECTOR);
    let factor = (0..pairs).step_by(TILE).map(|top| TILE.min(pairs - top) * (height - top));
    (1 + side_count(set)) * pairs + SECTOR + factor.sum::<usize>()
}

pub(super) struct Layout<'a> {
    pub sets: &'a [RidgeSet<'a>],
    pub horizon: usize,
    pub fits: Vec<Fit>,
    pub table_words: usize,
    /// The most that either round moves.
    moved_words: usize,
}

impl<'a> Layout<'a> {
    pub fn new(sets: &'a [RidgeSet<'a>], horizon: usize) -> Self {
        // Each step of the runs may be a dispatch of its own.
        let moved_words = horizon * DISPATCH_STRIDE / 4;
        Self { sets, horizon, fits: Vec::new(), table_words: 0, moved_words }
    }

    /// Adds a fit of the set at `index`, if there is room. The first is always tried.
    pub fn try_add(&mut self, job: &GpuJob, index: usize, number: usize) -> bool {
        let set = &self.sets[index];
        let (setting, origin) = (number / set.origins.len(), number % set.origins.len());
        let pairs = set.origins[origin].pairs;
        let columns = set.pairs.columns;
        let width = self.horizon * columns;
        let in_set = self.fits.last().filter(|last| last.set == index);
        let in_system = in_set.filter(|last| last.setting == setting);
        let in_solve = in_system.filter(|last| set.origins[last.origin].pairs == pairs);

        let mut table = self.table_words;
        let solve_words = (side_count(set) + 2 * columns) * (pairs + TRAILER);
        let system =
            in_system.map_or_else(|| reserve(&mut table, system_words(set)), |fit| fit.system);
        let solve = in_solve.map_or_else(|| reserve(&mut table, solve_words), |fit| fit.solve);
        let path = reserve(&mut table, 2 * COPIES * width * Precision::Refined.parts(pairs));

        let rows = if in_system.is_some() { 0 } else { 2 * set.pairs.rows.len() };
        let goal = if set.origins[origin].target.is_some() { 2 + 3 * width } else { 0 };
        let results = 1 + COPIES * set.width(self.horizon);
        let moved =
            self.moved_words + rows + set.pairs.dimension() + goal + results + DESCRIPTION_WORDS;

        let has_room = self.fits.is_empty() || job.holds(table, moved);
        if has_room {
            self.fits.push(Fit { set: index, setting, origin, system, solve, path });
            (self.table_words, self.moved_words) = (table, moved);
        }
        has_room
    }
}
