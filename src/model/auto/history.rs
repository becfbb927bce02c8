//! A series' recent past.

use super::breaks::mend;
use super::kernels::Cycles;
use super::recipe::Recipe;
use crate::base::Random;
use crate::math::statistics::detect_season;

#[derive(Clone)]
pub(super) struct History {
    /// In the data's units, and NaN where missing. The first is known.
    pub values: Vec<f64>,
    pub cycles: Cycles,
    /// Whether breaks were taken out of the values.
    pub is_mended: bool,
    pub is_non_negative: bool,
    pub recipe: &'static Recipe,
}

/// Each missing value replaced by the one a season before, or failing that by the last.
pub(super) fn filled(values: &[f64], season: usize) -> Vec<f64> {
    let mut filled = values.to_vec();
    for t in (1..values.len()).filter(|&t| !values[t].is_finite()) {
        filled[t] = filled[t - if t >= season { season } else { 1 }];
    }
    filled
}

/// The last `most` known values with the gaps among them, within the `longest` history if any is.
fn recent(values: &[f64], most: usize, longest: usize) -> &[f64] {
    let known = (0..values.len()).rev().filter(|&t| values[t].is_finite()).take(most);
    let within =
        known.enumerate().take_while(|&(count, t)| count == 0 || values.len() - t <= longest);
    &values[within.last().map_or(0, |(_, t)| t)..]
}

/// The season that a series shows, if need be once it is mended. Some value must be known.
pub(super) fn season_of(values: &[f64], recipe: &Recipe) -> usize {
    let longest = recipe.history.longest;
    let mut values = filled(recent(values, longest, longest), 1);
    let mended =
        |values: &mut [f64]| recipe.breaks.as_ref().is_some_and(|own| mend(values, &[], own));
    match detect_season(&values) {
        1 if mended(&mut values) => detect_season(&filled(&values, 1)),
        season => season,
    }
}

impl History {
    /// Some value must be known.
    pub fn new(values: &[f64], cycles: Cycles, recipe: &'static Recipe) -> Self {
        let rules = &recipe.history;
        let is_short = cycles.season <= rules.short_season;
        let wanted = if is_short { 0 } else { cycles.longest().saturating_mul(rules.cycles) };
        let values = recent(values, wanted.max(rules.shortest), rules.longest);
        let mut values = values[..values.len().min(rules.longest)].to_vec();
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = f64::NAN);
        let is_non_negative = !values.iter().any(|&value| value < 0.0);
        let periods = [cycles.season, cycles.longest()];
        let is_mended = recipe.breaks.as_ref().is_some_and(|own| mend(&mut values, &periods, own));
        let span = if values.len() > rules.keeps_season { rules.longest } else { values.len() };
        Self {
            cycles: if cycles.season < span { cycles } else { Cycles::NONE },
            values,
            is_mended,
            is_non_negative,
            recipe,
        }
    }

    pub fn known(&self) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(|value| value.is_finite())
    }

    /// The size of the largest value.
    pub fn unit(&self) -> f64 {
        self.known().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most))
    }

    /// The ratio of the larger to the smaller, of the totals of its first and last quarter.
    pub fn growth(&self) -> f64 {
        let (mut known, unit) = (self.values.clone(), self.unit());
        known.retain(|value| value.is_finite());
        let quarter = known.len().div_ceil(4);
        let total = |part: &[f64]| part.iter().map(|value| value / unit).sum::<f64>();
        let ratio = total(&known[..quarter]) / total(&known[known.len() - quarter..]);
        ratio.max(1.0 / ratio)
    }

    /// Whether it is so often zero that a root would pull its forecast far under its mean.
    pub fn is_intermittent(&self) -> bool {
        let zeros = self.known().filter(|&value| value == 0.0).count();
        self.recipe.history.intermittent_one_in * zeros > self.known().count()
    }

    /// The same for equal series in any units, so that nothing depends on their order or names.
    pub fn fingerprint(&self) -> u64 {
        let unit = self.unit();
        let parts = self.recipe.history.fingerprint_parts;
        Random::hash(self.known().map(|value| (value / unit * parts).round() as i64 as u64))
    }
}
