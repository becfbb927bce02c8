//! The weight of `direct`: the one with the least error in the check, shrunk where that is small.

use crate::model::direct::Lesson;

/// What is expected before the check.
struct Prior {
    /// The weight with ample data: on short series, and on long ones.
    weights: [f64; 2],
    /// With this many distinct values to learn from, it is half that.
    half_ample: f64,
}

const USUAL: Prior = Prior { weights: [0.35, 0.9], half_ample: 300.0 };
/// Only `direct` can use known columns.
const WITH_KNOWN: Prior = Prior { weights: [0.7, 1.0], half_ample: 10.0 };
/// Series of this length are halfway from short to long.
const HALF_LONG: f64 = 500.0;
/// The deviation of the weight around what is expected.
const DOUBT: f64 = 0.2;
/// This many checked values count as one that is independent, and more over a longer horizon than this.
const DEPENDENCE: f64 = 6.0;
const SHORT_HORIZON: usize = 16;
/// The check flatters `direct` by about this share, since the mixture's correction is only half trained there.
const HANDICAP: f64 = 0.03;

/// `error` gives the check's total error under a weight, from so many `distinct` values.
///
/// What is minimised is convex, so the weight does not jump with rounding. It can be exactly 0 or 1.
pub(super) fn choose(lesson: &Lesson, distinct: usize, error: impl Fn(f64) -> f64) -> f64 {
    let horizons = (lesson.horizon() as f64 / SHORT_HORIZON as f64).max(1.0);
    let evidence = distinct as f64 / DEPENDENCE / horizons.sqrt();
    let least = [0.0, 0.5, 1.0].map(&error).into_iter().fold(f64::INFINITY, f64::min).max(1e-9);
    let expected = expected(lesson);
    minimum(|weight| {
        let surprise = (weight - expected) / DOUBT;
        evidence * (error(weight) / least + HANDICAP * weight) + surprise * surprise / 2.0
    })
}

fn expected(lesson: &Lesson) -> f64 {
    let rise = |value: f64, half: f64| 1.0 / (1.0 + (half / value).powi(2));
    let prior = if lesson.has_known_columns() { WITH_KNOWN } else { USUAL };
    let [short, long] = prior.weights;
    let ample = short + (long - short) * rise(lesson.mean_length(), HALF_LONG);
    ample * rise(lesson.distinct() as f64, prior.half_ample)
}

/// Where a convex `cost` is least, from 0 to 1.
fn minimum(cost: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 4_096.0;
    let (mut low, mut high) = (0.0, 1.0);
    while high - low > STEP / 2.0 {
        let middle = (f64::midpoint(low, high) / STEP).floor() * STEP;
        if cost(middle + STEP) < cost(middle) {
            low = middle + STEP;
        } else {
            high = middle;
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minimum_is_found_within_the_range_and_at_its_ends() {
        for (best, expected) in [(-1.0, 0.0), (0.25, 0.25), (0.7, 0.7), (2.0, 1.0)] {
            let found = minimum(|weight: f64| (weight - best).abs());
            assert!((found - expected).abs() < 2e-4, "{found}");
            assert!(expected.fract() != 0.0 || found == expected);
        }
    }
}
