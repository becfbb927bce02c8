//! A series' ordinary past: in its own unit, without closed rows or the effects of marked ones.

use std::collections::BTreeMap;

use super::closed::{Kinds, closed_rows, has_stopped};
use super::design::Design;
use super::effects::{Evidence, Ordinary, Shift};
use super::marks::{Key, Marks, marks};
use super::source::Source;

/// A series that is zero in this share of its open rows is intermittent.
const INTERMITTENT: f64 = 0.25;

pub(super) struct History {
    /// NaN where missing or closed.
    pub values: Vec<f64>,
    /// The mean size of a change over one season, in the data's units.
    pub unit: f64,
    /// For each row, and each step after them.
    closed: Vec<bool>,
    shifts: BTreeMap<usize, Shift>,
    is_non_negative: bool,
    /// If it is often zero and never negative, its least other value. Otherwise 0.
    least: f64,
}

impl History {
    pub fn new(source: &Source, design: &Design, ahead: usize) -> Self {
        let marks = marks(source, &design.columns, ahead);
        let mut history = Self::open_rows(source, design, &marks, ahead);
        if !marks.is_empty() {
            let ordinary = Ordinary::new(&history.values, &marks, &design.cycles);
            history.shifts = ordinary.separate(&mut history.values, &design.effects);
        }
        history
    }

    /// What the series says of each kind of mark.
    pub fn evidence(source: &Source, design: &Design) -> BTreeMap<Key, Evidence> {
        let marks = marks(source, &design.columns, 0);
        if marks.is_empty() {
            return BTreeMap::new();
        }
        let values = Self::open_rows(source, design, &marks, 0).values;
        Ordinary::new(&values, &marks, &design.cycles).evidence(&values)
    }

    fn open_rows(source: &Source, design: &Design, marks: &Marks, ahead: usize) -> Self {
        let given = &*source.values;
        let closed = if given.contains(&0.0) || !design.closers.is_empty() {
            let kinds = Kinds::new(source, &design.columns, marks, ahead);
            closed_rows(given, &kinds, &design.closers, &design.cycles, ahead)
        } else {
            vec![false; given.len() + ahead]
        };
        let open =
            |(&y, is_closed): (&f64, &bool)| if y.is_finite() && !is_closed { y } else { f64::NAN };
        let mut values: Vec<_> = given.iter().zip(&closed).map(open).collect();
        let unit = unit(&values, design.cycles.season());
        values.iter_mut().for_each(|value| *value /= unit);
        let is_non_negative = !given.iter().any(|&value| value < 0.0 && value.is_finite());
        let positive = values.iter().copied().filter(|&value| value > 0.0);
        let least = positive.reduce(f64::min).filter(|_| is_non_negative && values.contains(&0.0));
        let least = least.unwrap_or(0.0);
        Self { values, unit, closed, shifts: BTreeMap::new(), is_non_negative, least }
    }

    /// The values, with each gap taking that of a season before if that was open, or else the last.
    pub fn filled(&self, season: usize) -> Vec<f64> {
        let mut filled = self.values.clone();
        let first = filled.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
        for t in (0..filled.len()).filter(|&t| !self.values[t].is_finite()) {
            let like = t.checked_sub(season).filter(|&like| !self.closed[like]);
            filled[t] = like.or(t.checked_sub(1)).map_or(first, |earlier| filled[earlier]);
        }
        filled
    }

    pub fn is_intermittent(&self) -> bool {
        let count = |is: fn(&&f64) -> bool| self.values.iter().filter(is).count() as f64;
        self.is_non_negative && count(|y| **y == 0.0) >= INTERMITTENT * count(|y| y.is_finite())
    }

    /// Whether it has been zero for so long that it most likely stays so.
    pub fn has_stopped(&self, base: usize) -> bool {
        has_stopped(&self.values, 2 * base)
    }

    /// No value lies between zero and the least, so a quantile there moves to the nearer. The move is
    /// steep but has no jump, which rounding could set off.
    pub fn snap(&self, quantile: f64) -> f64 {
        const STEEPNESS: f64 = 3.0;
        let moved = self.least / 2.0 + STEEPNESS * (quantile - self.least / 2.0);
        if (0.0..self.least).contains(&quantile) { moved.clamp(0.0, self.least) } else { quantile }
    }

    /// Takes an ordinary value at `step` back to what the data would show.
    pub fn restore(&self, step: usize, ordinary: f64) -> f64 {
        let row = self.values.len() + step;
        let value = self.unit * self.shifts.get(&row).map_or(ordinary, |own| own.apply(ordinary));
        if self.closed[row] || (self.is_non_negative && value < 0.0) { 0.0 } else { value }
    }
}

/// The first of these that is not zero: the mean change over a season, over a step, the largest value, 1.
fn unit(values: &[f64], season: usize) -> f64 {
    let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let mean_change = |lag: usize| {
        let changes = values.iter().skip(lag).zip(values).map(|(a, b)| a / largest - b / largest);
        let known = changes.filter(|change| change.is_finite());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), x| (sum + x.abs(), count + 1.0));
        largest * (sum / count)
    };
    // Below this share of the values, changes are rounding.
    let is_real = |unit: &f64| unit.is_normal() && *unit > 1e-12 * largest;
    [season, 1].into_iter().map(mean_change).chain([largest]).find(is_real).unwrap_or(1.0)
}
