//! A cycle that only a series' values show, which may suit the mixture better than its calendar's.

use super::super::history::season_of;
use super::super::recipe::Recipe;

/// It must have come round this many times.
const LEAST_REPEATS: usize = 3;
/// A longer one is most likely the year of a daily series, which the mixture has anyway.
const LONGEST: usize = 300;
/// The changes over it must vary by under this share of those over half of it, and over the calendar's season.
const CLEAR_SHARE: f64 = 0.6;

/// The `calendar`'s season, unless the `values` clearly follow another. Some must be known.
pub(super) fn season(values: &[f64], calendar: usize, recipe: &Recipe) -> usize {
    let own = season_of(values, recipe);
    if own == calendar || !(2..=LONGEST.min(values.len() / LEAST_REPEATS)).contains(&own) {
        return calendar;
    }
    let beats = |lag: usize| variation(values, own) < CLEAR_SHARE * variation(values, lag);
    // Over one step, any smooth series changes little.
    let is_rival = calendar > 1 && 2 * calendar <= values.len();
    if beats(own / 2) && (!is_rival || beats(calendar)) { own } else { calendar }
}

/// The mean distance of the changes over `lag` from their mean, which is a trend's doing.
fn variation(values: &[f64], lag: usize) -> f64 {
    let changes =
        values[lag..].iter().zip(values).map(|(a, b)| a - b).filter(|own| own.is_finite());
    let count = changes.clone().count() as f64;
    let mean = changes.clone().sum::<f64>() / count;
    changes.map(|own| (own - mean).abs()).sum::<f64>() / count
}
