//! Judges a round's fits. Each is judged alone, so no other origin or batch has a say in its bytes.

use super::layout::{Fit, Precision};
use super::round::Round;
use crate::backend::ridge::{RidgeOrigin, RidgeSet, can_refine};
use crate::backend::single::{FORECAST_TOLERANCE, SCORE_TOLERANCE};
use crate::backend::{COPIES, Ending, Paths};
use crate::math::statistics::mean_and_deviation;

/// A fit is refined once its error bound passes this share of what would have it redone.
pub(super) const REFINING_SHARE: f64 = 0.5;

/// Gives the fits to refine, and marks as unresolved those that are rough and cannot be.
///
/// `errors` has the size of the errors in each fit's equations. Where that is large the fit is rough,
/// and shadows that stay close have only been lucky.
pub(super) fn judge(round: &Round, mut errors: &[f64], paths: &mut [Paths]) -> Vec<Fit> {
    let mut unsure = Vec::new();
    let can_improve = round.precision == Precision::Single && can_refine(round.shape());
    for fits in round.fits.chunk_by(|a, b| a.set == b.set) {
        let (set, paths) = (&round.layout.sets[fits[0].set], &mut paths[fits[0].set]);
        let own_errors;
        (own_errors, errors) = errors.split_at(fits.len());
        let mut known = vec![None; set.origins.len()];
        for (fit, &error) in fits.iter().zip(own_errors) {
            let first_copy = fit.number(set) * COPIES;
            if paths.endings[first_copy] != Ending::Found {
                continue;
            }
            let origin = &set.origins[fit.origin];
            let allowed = known[fit.origin].get_or_insert_with(|| allowed_errors(set, origin));
            let roughness = error / allowed.iter().sum::<f64>();
            if can_improve && (roughness > REFINING_SHARE || has_strayed(set, fit, paths, allowed))
            {
                unsure.push(*fit);
            } else if roughness > 1.0 {
                paths.endings[first_copy..][..COPIES].fill(Ending::Unresolved);
            }
        }
    }
    unsure
}

/// In a forecast of each column.
fn allowed_errors(set: &RidgeSet, origin: &RidgeOrigin) -> Vec<f64> {
    let rows = set.pairs.slice(0..origin.pairs).rows;
    let of_column = |column| {
        let values: Vec<_> = rows[column..].iter().step_by(set.pairs.columns).copied().collect();
        FORECAST_TOLERANCE * mean_and_deviation(&values).1
    };
    (0..set.pairs.columns).map(of_column).collect()
}

fn has_strayed(set: &RidgeSet, fit: &Fit, paths: &Paths, allowed: &[f64]) -> bool {
    let width = paths.values.len() / paths.endings.len();
    let copies = &paths.values[fit.number(set) * COPIES * width..][..COPIES * width];
    let (real, shadows) = copies.split_at(width);
    let is_far = |(place, shadow): (usize, &f64)| {
        let most = match set.origins[fit.origin].target {
            Some(_) => SCORE_TOLERANCE * real[place],
            None => allowed[place % allowed.len()],
        };
        (shadow - real[place]).abs() > REFINING_SHARE * most
    };
    (0..width).cycle().zip(shadows).any(is_far)
}
