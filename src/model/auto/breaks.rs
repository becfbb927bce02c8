//! Gross outliers and level shifts, which a Gaussian process would read as trend or as noise.

use super::recipe::BreakRules;
use crate::math::statistics::quantile;

/// Blanks each lone spike, and moves what came before each shift to the level after it. Says
/// whether there were any. Changes that are many, or come back with a `period`, are left as they are,
/// and so is one at the very end, which could be either.
pub(super) fn mend(values: &mut [f64], periods: &[usize], rules: &BreakRules) -> bool {
    let changes: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sizes: Vec<_> =
        changes.iter().map(|change| change.abs()).filter(|size| size.is_finite()).collect();
    if sizes.len() < rules.fewest_changes {
        return false;
    }
    sizes.sort_unstable_by(f64::total_cmp);
    let least = rules.gross * quantile(&sizes, rules.usual_share);
    let returns = |t: usize| {
        let others = periods
            .iter()
            .filter(|&&period| period > 1)
            .flat_map(|&period| [t.checked_sub(period), t.checked_add(period)]);
        others
            .filter_map(|other| changes.get(other?))
            .any(|other| other / changes[t] > rules.returning_share)
    };
    let breaks: Vec<_> = (0..changes.len())
        .filter(|&t| changes[t].is_finite() && changes[t].abs() > least && !returns(t))
        .collect();
    if least == 0.0 || breaks.len() > (changes.len() / rules.rare_one_in).max(rules.always_few) {
        return false;
    }
    let mut mended = false;
    for run in breaks.chunk_by(|a, b| a + 1 == *b) {
        let first = run[0];
        let last = run[run.len() - 1];
        let shift: f64 = changes[first..=last].iter().sum();
        if shift.abs() > least {
            if last + 1 == changes.len() {
                continue;
            }
            values[..=first].iter_mut().for_each(|value| *value += shift);
        }
        values[first + 1..=last].fill(f64::NAN);
        mended = true;
    }
    mended
}
