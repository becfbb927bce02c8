//! What marked rows do to a series. They are too few for the kernel, so each kind is set against the
//! ordinary rows around it, taken out of the history, and put back into the forecast.
//!
//! An effect has two terms: a share of the ordinary value, and a share of the way down to the week's
//! quietest day. A series' own effect is shrunk towards the panel's, and a holiday's towards that of all
//! holidays.

use std::collections::BTreeMap;

use super::cycles::Cycles;
use super::marks::{ANY_HOLIDAY, Key, Mark, Marks};
use crate::math::statistics::median;

/// An ordinary value is the median of this many on each side, found within so many periods.
const NEIGHBOURS: usize = 2;
const REACH: usize = 30;
/// The ordinary rows from which the noise is measured.
const NOISE_ROWS: usize = 200;
/// From a mean absolute error to a standard deviation.
const DEVIATION_PER_ERROR: f64 = 1.25;
/// A series that can be negative has no proportions. Its first term is this many times its noise.
const SIGNED_SIZE: f64 = 10.0;
/// One over the prior variance of each term.
const PRECISIONS: [f64; 2] = [1.0, 4.0];
/// The χ² that chance alone would give. A departure from the prior is shrunk by this over its own.
const CHANCE: f64 = 2.5;

pub(super) type Effect = [f64; 2];

/// The normal equations of one effect, in units of the noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    squares: [[f64; 2]; 2],
    products: [f64; 2],
    is_holiday: bool,
}

impl Evidence {
    fn add(&mut self, other: &Self) {
        for i in 0..2 {
            self.products[i] += other.products[i];
            (0..2).for_each(|j| self.squares[i][j] += other.squares[i][j]);
        }
        self.is_holiday |= other.is_holiday;
    }

    fn effect(&self, prior: Effect) -> Effect {
        let [[a, b], [_, d]] = self.squares;
        let [u, v] = [0, 1].map(|i| self.products[i] - dot(self.squares[i], prior));
        let (a, d) = (a + PRECISIONS[0], d + PRECISIONS[1]);
        let change = [d * u - b * v, a * v - b * u].map(|x| x / (a * d - b * b));
        let kept = (1.0 - CHANCE / dot(change, [u, v])).clamp(0.0, 1.0);
        let effect = [0, 1].map(|i| prior[i] + kept * change[i]);
        if effect.iter().all(|term| term.is_finite()) { effect } else { prior }
    }
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The panel's effects, from each series' evidence.
pub(super) fn pooled<'a>(
    series: impl Iterator<Item = &'a BTreeMap<Key, Evidence>>,
) -> BTreeMap<Key, Effect> {
    let mut totals = BTreeMap::<Key, Evidence>::new();
    let mut of_holidays = Evidence::default();
    for (key, evidence) in series.flatten() {
        totals.entry(*key).or_default().add(evidence);
        if evidence.is_holiday {
            of_holidays.add(evidence);
        }
    }
    let any_holiday = of_holidays.effect(Effect::default());
    let effect = |(key, total): (Key, Evidence)| {
        (key, total.effect(if total.is_holiday { any_holiday } else { Effect::default() }))
    };
    totals.into_iter().map(effect).chain([(ANY_HOLIDAY, any_holiday)]).collect()
}

/// What an effect adds to an ordinary value.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    share: f64,
    amount: f64,
}

impl Shift {
    pub fn apply(&self, ordinary: f64) -> f64 {
        ordinary + self.share * ordinary + self.amount
    }
}

/// A series' unmarked rows, as a guide to its marked ones.
pub(super) struct Ordinary<'a> {
    /// NaN where missing or marked.
    values: Vec<f64>,
    marks: &'a Marks,
    period: usize,
    day_and_week: Option<(usize, usize)>,
    noise: f64,
    is_non_negative: bool,
}

impl<'a> Ordinary<'a> {
    pub fn new(values: &[f64], marks: &'a Marks, cycles: &Cycles) -> Self {
        let day_and_week = cycles.day_and_week();
        let mut ordinary = Self {
            values: values.to_vec(),
            marks,
            period: day_and_week.map_or(cycles.season(), |(_, week)| week),
            day_and_week,
            noise: 0.0,
            is_non_negative: !values.iter().any(|&value| value < 0.0),
        };
        marks.range(..values.len()).for_each(|(&row, _)| ordinary.values[row] = f64::NAN);
        let count = NOISE_ROWS.min(values.len());
        let rows = (0..count).map(|index| index * values.len() / count);
        let errors = rows.map(|row| (ordinary.values[row] - ordinary.expected(row)).abs());
        let errors: Vec<_> = errors.filter(|error| error.is_finite()).collect();
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        // Values are in units of their usual change, and a series without noise still needs a unit.
        ordinary.noise = (DEVIATION_PER_ERROR * mean).max(1e-3);
        ordinary
    }

    /// What `row` would be if it were ordinary, from its neighbours in phase. NaN if it has none.
    fn expected(&self, row: usize) -> f64 {
        let known = |row: Option<usize>| self.values.get(row?).copied().filter(|x| x.is_finite());
        let beyond = (row + 1).saturating_sub(self.values.len()) / self.period;
        let distances = (1..=REACH + beyond).map(|count| count * self.period);
        let before = distances.clone().filter_map(|distance| known(row.checked_sub(distance)));
        let after = distances.filter_map(|distance| known(Some(row + distance)));
        let near: Vec<_> = before.take(NEIGHBOURS).chain(after.take(NEIGHBOURS)).collect();
        if near.is_empty() { f64::NAN } else { median(&near, &mut Vec::new()) }
    }

    /// The expected value, and what each term of an effect multiplies.
    fn terms(&self, row: usize) -> (f64, [f64; 2]) {
        let expected = self.expected(row);
        let days = self.day_and_week.into_iter().flat_map(|(day, week)| (day..week).step_by(day));
        let quietest = days.map(|later| self.expected(row + later)).fold(expected, f64::min);
        let size = if self.is_non_negative { expected } else { SIGNED_SIZE * self.noise };
        (expected, [size, expected - quietest])
    }

    /// For each kind of mark, from the `given` values.
    pub fn evidence(&self, given: &[f64]) -> BTreeMap<Key, Evidence> {
        let mut all = BTreeMap::<Key, Evidence>::new();
        for (&row, mark) in self.marks.range(..given.len()) {
            let (expected, terms) = self.terms(row);
            let departure = given[row] - expected;
            // The errors in one occurrence go together, and those of one day most of all.
            let in_day = self.day_and_week.map_or(1, |(day, _)| day.min(mark.length));
            let weight = ((mark.length * in_day) as f64).sqrt().recip() / self.noise.powi(2);
            if departure.is_finite() {
                all.entry(mark.key).or_default().add(&Evidence {
                    squares: terms.map(|a| terms.map(|b| weight * a * b)),
                    products: terms.map(|a| weight * a * departure),
                    is_holiday: mark.is_holiday,
                });
            }
        }
        all
    }

    /// Takes the effects out of the `given` values, and gives the shifts of the marked rows after them.
    pub fn separate(
        &self,
        given: &mut [f64],
        pooled: &BTreeMap<Key, Effect>,
    ) -> BTreeMap<usize, Shift> {
        let evidence = self.evidence(given);
        let effect = |mark: &Mark| {
            let general = pooled.get(&ANY_HOLIDAY).filter(|_| mark.is_holiday);
            let prior = pooled.get(&mark.key).or(general).copied().unwrap_or_default();
            evidence.get(&mark.key).map_or(prior, |own| own.effect(prior))
        };
        let or_zero = |x: f64| if x.is_finite() { x } else { 0.0 };
        let mut shifts = BTreeMap::new();
        for (&row, mark) in self.marks {
            let (effect, terms) = (effect(mark), self.terms(row).1.map(or_zero));
            if let Some(value) = given.get_mut(row) {
                *value -= dot(effect, terms);
            } else if self.is_non_negative {
                shifts.insert(
                    row,
                    Shift { share: effect[0].max(-1.0), amount: effect[1] * terms[1] },
                );
            } else {
                shifts.insert(row, Shift { share: 0.0, amount: dot(effect, terms) });
            }
        }
        shifts
    }
}
