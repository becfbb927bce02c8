//! What it takes for rows to stand out from the weeks around them, time after time.

use super::running::{median_of_finite, rounding};
use crate::math::statistics::median;

/// A row is set against those so many weeks away.
const WEEKS_AWAY: [isize; 4] = [-2, -1, 1, 2];
/// A kind of row stands out if it is far, on one side, in this share of at least so many turns.
const TURNS: (f64, usize) = (0.75, 3);
/// With more kinds of such rows than this, they make a cycle like any other.
pub(super) const MOST_KINDS: usize = 6;

/// How far the value at `place` is from the weeks around it. Not finite if that is unknown.
pub(super) fn departure(values: &[f64], place: usize, week: usize) -> f64 {
    let away = |weeks: isize| values.get(place.checked_add_signed(weeks * week as isize)?);
    let [a, b, c, d] = WEEKS_AWAY.map(|weeks| away(weeks).copied().unwrap_or(f64::NAN));
    values[place] - median_of_finite([a, b, c, d, f64::NAN, f64::NAN]).0
}

/// The kinds whose `departures` stand out, rising, each with the share of its turns in which it does.
/// `far` is in median departures.
pub(super) fn standing_out(
    mut departures: Vec<(i16, f64)>,
    values: &[f64],
    far: f64,
) -> Vec<(i16, f64)> {
    departures.retain(|(_, own)| own.is_finite());
    let sizes: Vec<_> = departures.iter().map(|(_, own)| own.abs()).collect();
    let usual = if sizes.is_empty() { 0.0 } else { median(&sizes, &mut Vec::new()) };
    let least = far * usual + rounding(values);
    let if_far = |turns: &[(i16, f64)]| {
        let count = |side: f64| turns.iter().filter(|(_, own)| side * own > least).count();
        let most = count(1.0).max(count(-1.0));
        let share = most as f64 / turns.len() as f64;
        (most >= TURNS.1 && share >= TURNS.0).then_some((turns[0].0, share))
    };
    departures.sort_by_key(|(kind, _)| *kind);
    departures.chunk_by(|a, b| a.0 == b.0).filter_map(if_far).collect()
}
