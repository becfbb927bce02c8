//! The two futures of a series that ends in a break: it holds, or the series comes back.

/// The steps that an excursion is expected to last.
const WAIT: f64 = 5.0;
/// The chance that a break holds falls as a power of its age: within its first day, and later.
const FADE: [f64; 2] = [1.0, 0.4];

/// What a break does to a value.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub factor: f64,
    pub amount: f64,
}

impl Change {
    pub fn apply(&self, value: f64) -> f64 {
        value * self.factor + self.amount
    }
}

pub(super) struct Fork {
    pub change: Change,
    pub is_up: bool,
    /// The steps for which it has held.
    pub length: usize,
    /// The length of each earlier break in its direction that held as long. None for one that still holds.
    pub precedents: Vec<Option<usize>>,
    /// The steps in a day, or 0.
    pub day: usize,
}

impl Fork {
    /// The chance that it still holds at `step`, counted from 0. Each precedent counts as much as the prior.
    fn chance(&self, step: usize) -> f64 {
        let (length, fade) = (self.length as f64, FADE[usize::from(self.length >= self.day)]);
        let at_first = 1.0 - (WAIT / (WAIT + length)).powi(2);
        let prior = at_first * (1.0 + step as f64 / length).powf(-fade);
        let holds = |own: &&Option<usize>| own.is_none_or(|own| own > self.length + step);
        let held = self.precedents.iter().filter(holds).count();
        (prior + held as f64) / (1 + self.precedents.len()) as f64
    }

    /// The quantile at `share` of both futures, from that of the `ordinary` one.
    pub fn quantile(&self, step: usize, ordinary: f64, share: f64) -> f64 {
        let changed = self.change.apply(ordinary);
        match self.is_up {
            true if 1.0 - share < self.chance(step) => changed.max(ordinary),
            false if share < self.chance(step) => changed.min(ordinary),
            _ => ordinary,
        }
    }

    pub fn mean(&self, step: usize, ordinary: f64) -> f64 {
        ordinary + self.chance(step) * (self.change.apply(ordinary) - ordinary)
    }
}
