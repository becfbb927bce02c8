//! Summaries of one series. The values must be finite, and at least one.

use pulp::Simd;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::simd::dot;

/// The mean and the population standard deviation, free of overflow for any size of values.
pub(crate) fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    // A power of two, so that scaling by it is exact.
    let unit = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
    let count = values.len() as f64;
    let inverse = 1.0 / unit;
    let first = values[0] * inverse;
    let mean = first + values.iter().map(|value| value * inverse - first).sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value * inverse - mean).powi(2)).sum();
    (mean * unit, (squares / count).sqrt() * unit)
}

/// The middle value, or the midpoint of the middle two. `scratch` is overwritten.
pub(crate) fn median(values: &[f64], scratch: &mut Vec<f64>) -> f64 {
    values.clone_into(scratch);
    let (below, middle, _) = scratch.select_nth_unstable_by(values.len() / 2, f64::total_cmp);
    match below.iter().copied().reduce(f64::max) {
        Some(lower) if values.len().is_multiple_of(2) => lower.midpoint(*middle),
        _ => *middle,
    }
}

/// The value below which `share` of the `sorted` values lie, interpolated between the two nearest.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let below = sorted[place.floor() as usize];
    let above = sorted[place.ceil() as usize];
    below + place.fract() * (above - below)
}

/// Half the width of the central `level` percent of a standard normal, or of Student's t.
pub(crate) fn half_width(level: f64, freedom: Option<usize>) -> f64 {
    let share = 0.5 + level / 200.0;
    match freedom.and_then(|freedom| StudentsT::new(0.0, 1.0, freedom as f64).ok()) {
        Some(student) => student.inverse_cdf(share),
        None => Normal::standard().inverse_cdf(share),
    }
}

/// The lag of the strongest clear peak in the autocorrelation of the detrended values, or 1.
///
/// Recipe 1 of `auto` and saved models rely on its answers, so a better rule is another function.
#[pulp::with_simd(detect_season = crate::math::simd::arch())]
#[inline(always)]
pub(crate) fn detect_season_with<S: Simd>(simd: S, values: &[f64]) -> usize {
    /// Only this many of the latest values are looked at, which bounds the cost.
    const RECENT: usize = 2_000;
    /// The longest season that is looked for: a year of days, and a little more.
    const LONGEST: usize = 400;
    /// A peak must be this high, and this far above the deepest trough before it.
    const CLEAR: f64 = 0.3;
    /// A peak must also be this many standard errors of white noise's autocorrelation high.
    const STANDARD_ERRORS: f64 = 3.0;
    /// No more than this is asked of a peak, or a short series could never have a season.
    const ALWAYS_CLEAR: f64 = 0.6;
    /// With less variance than this left after detrending, a series is a line but for rounding.
    const LEAST_VARIANCE: f64 = 1e-18;

    let y = detrended(&values[values.len().saturating_sub(RECENT)..]);
    let n = y.len();
    let variance = dot(simd, &y, &y) / y.len() as f64;
    let lags = n.min((n / 2).min(LONGEST) + 2);
    let mut correlations = Vec::with_capacity(lags);
    for lag in 0..lags {
        correlations.push(dot(simd, &y[lag..], &y[..n - lag]) / (n - lag) as f64 / variance);
    }
    let mut season = 1;
    let mut best = CLEAR.max(STANDARD_ERRORS / (n as f64).sqrt()).min(ALWAYS_CLEAR);
    let mut trough = 1.0;
    for (lag, near) in (1..).zip(correlations.windows(3)) {
        trough = near[0].min(trough);
        // Fewer pairs count for less, which also prefers a season to its multiples.
        let strength = near[1] * (n - lag) as f64 / n as f64;
        let is_peak = near[1] > near[0] && near[1] >= near[2] && near[1] - trough > CLEAR;
        if variance > LEAST_VARIANCE && is_peak && strength > best {
            season = lag;
            best = strength;
        }
    }
    season
}

/// The season of most of the series that show one, if at least `one_in` of all show it. Otherwise 1.
pub(crate) fn usual_season(mut seasons: Vec<usize>, one_in: usize) -> usize {
    seasons.sort_unstable();
    let seasonal = &seasons[seasons.partition_point(|&season| season == 1)..];
    let commonest = seasonal.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
    let is_usual = |count: usize| 2 * count > seasonal.len() && one_in * count >= seasons.len();
    commonest.filter(|same| is_usual(same.len())).map_or(1, |same| same[0])
}

/// The standardised values less their least-squares line.
fn detrended(values: &[f64]) -> Vec<f64> {
    let (mean, deviation) = mean_and_deviation(values);
    let n = values.len() as f64;
    let points = values
        .iter()
        .enumerate()
        .map(|(t, y)| (t as f64 - (n - 1.0) / 2.0, (y - mean) / deviation));
    let slope = points.clone().map(|(t, y)| t * y).sum::<f64>() / (n * (n * n - 1.0) / 12.0);
    points.map(|(t, y)| y - slope * t).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Random;

    #[test]
    fn moments_survive_any_magnitude() {
        for unit in [1.0, 2f64.powi(1000), 2f64.powi(-1000)] {
            assert_eq!(mean_and_deviation(&[unit, 5.0 * unit]), (3.0 * unit, 2.0 * unit));
        }
        assert_eq!(mean_and_deviation(&[0.1; 7]), (0.1, 0.0));
    }

    #[test]
    fn the_median_of_an_even_count_lies_between_two_values() {
        assert_eq!(median(&[4.0, 1.0, 9.0, 2.0], &mut Vec::new()), 3.0);
        assert_eq!(median(&[4.0, 1.0, 9.0], &mut Vec::new()), 4.0);
    }

    #[test]
    fn a_season_is_found_under_trend_and_noise() {
        let mut random = Random::new(1);
        for season in [4, 7, 12, 24] {
            let wave = |t: usize| (std::f64::consts::TAU * t as f64 / season as f64).sin();
            let y: Vec<_> = (0..8 * season)
                .map(|t| wave(t) + 0.1 * t as f64 + random.between(-0.2, 0.2))
                .collect();
            assert_eq!(detect_season(&y), season);
        }
    }

    #[test]
    fn lines_noise_and_tiny_series_have_no_season() {
        let mut random = Random::new(2);
        let noise: Vec<_> = (0..200).map(|_| random.between(0.0, 1.0)).collect();
        let line: Vec<_> = (0..200).map(|t| 0.1 * f64::from(t)).collect();
        for y in [&noise[..], &line, &[3.0; 50], &[1.0], &[1.0, 2.0]] {
            assert_eq!(detect_season(y), 1);
        }
    }
}
