//! Deterministic nonlinear series, which recursive `lssvr` forecasts far better than any process on
//! time. It takes over where it clearly wins from the last few origins.

use super::history::{Analysis, History, filled};
use crate::backend::ridge::{RidgeOrigin, RidgeSet};
use crate::backend::{Backend, Fault};
use crate::math::Kernel;
use crate::math::lagged::Pairs;
use crate::math::statistics::mean_and_deviation;
use crate::model::Model;

/// The values that it learns from, and the fewest.
pub(super) const LONGEST: usize = 1_000;
const SHORTEST: usize = 200;
const ORIGINS: usize = 8;
/// It must have under this share of the mixture's error, and win at three origins in four.
const CLEAR_WIN: f64 = 0.5;
/// Lags, sigma and ridge.
const SETTINGS: [(usize, f64, f64); 4] =
    [(16, 2.0, 1e-2), (16, 2.0, 1e-4), (40, 3.0, 1e-2), (4, 1.0, 1e-4)];

/// How many steps before the end each origin of the check lies, the earliest first.
pub(super) fn origins_back(length: usize, horizon: usize) -> Vec<usize> {
    let room = length.min(512) / 2;
    if length < SHORTEST || horizon > room {
        return Vec::new();
    }
    let step = ((room - horizon) / (ORIGINS - 1)).clamp(1, horizon.max(5));
    (0..ORIGINS).rev().map(|origin| horizon + origin * step).collect()
}

pub(super) struct Challenger {
    pub model: Model,
    pub forecast: Vec<f64>,
    /// Per step, the root mean square of its errors in the check.
    pub errors: Vec<f64>,
    pub origins: usize,
}

/// `window` is the series in full, of which `history` was analysed at [`origins_back`].
pub(super) fn challenge(
    window: &[f64],
    history: &History,
    analysis: &Analysis,
    backend: &dyn Backend,
) -> Result<Option<Challenger>, Fault> {
    let checked = analysis.origins.len() - 1;
    let recent = &window[window.len().saturating_sub(LONGEST)..];
    // A filled value among the last lags would send a sensitive system the wrong way.
    let has_gaps = !recent.iter().rev().take(40).chain(&recent[..1]).all(|value| value.is_finite());
    if checked == 0 || has_gaps || history.is_mended || history.is_intermittent() {
        return Ok(None);
    }
    let raw = filled(recent, 1);
    let horizon = analysis.mixed[0].mean.len();
    let (centre, unit) = mean_and_deviation(&raw);
    let y: Vec<_> = raw.iter().map(|value| (value - centre) / unit).collect();
    let origins: Vec<_> =
        analysis.origins.iter().map(|origin| y.len() + origin - analysis.values.len()).collect();
    let error = |origin: usize, path: &mut dyn Iterator<Item = f64>| {
        path.zip(&y[origin..]).map(|(f, y)| (f - y).abs()).sum::<f64>()
    };
    let of_mixture = |(&origin, mixed): (_, &super::mixture::Mixed)| {
        error(origin, &mut mixed.mean.iter().map(|&f| (analysis.transform.undo(f) - centre) / unit))
    };
    let to_beat: Vec<_> =
        origins.iter().zip(&analysis.mixed).take(checked).map(of_mixture).collect();
    let total: f64 = to_beat.iter().sum();

    // Repeating what followed the nearest stretch of the past costs nothing, and rules most out.
    let by_analogy: f64 = origins[..checked]
        .iter()
        .map(|&origin| error(origin, &mut analogue(&y[..origin], horizon).iter().copied()))
        .sum();
    if !(by_analogy < total && total > 1e-3 * (checked * horizon) as f64) {
        return Ok(None);
    }

    let set = |&(lags, sigma, ridge): &(usize, f64, f64)| RidgeSet {
        pairs: Pairs { rows: &y, columns: 1, lags },
        has_bias: true,
        settings: vec![(Kernel::gaussian(sigma), ridge)],
        origins: origins
            .iter()
            .map(|&origin| RidgeOrigin {
                pairs: origin - lags,
                input: &y[origin - lags..origin],
                target: None,
            })
            .collect(),
    };
    let runs = backend.ridge_runs(&SETTINGS.iter().map(set).collect::<Vec<_>>(), horizon)?;
    let errors = |paths: &[f64]| -> Vec<_> {
        origins
            .iter()
            .zip(paths.chunks(horizon))
            .take(checked)
            .map(|(&origin, path)| error(origin, &mut path.iter().copied()))
            .collect()
    };
    let totals: Vec<f64> = runs.iter().map(|run| errors(&run.values).iter().sum()).collect();
    let best = (0..runs.len()).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
    let paths = &runs[best].values;
    let (lags, sigma, ridge) = SETTINGS[best];
    let wins = errors(paths).iter().zip(&to_beat).filter(|(own, other)| own < other).count();

    let squares = |step: usize| {
        origins
            .iter()
            .zip(paths.chunks(horizon))
            .take(checked)
            .map(move |(origin, path)| (origin + step, path[step]))
    };
    let spread = |step| {
        unit * (squares(step).map(|(t, f)| (f - y[t]).powi(2)).sum::<f64>() / checked as f64).sqrt()
    };
    let is_clear = totals[best] < CLEAR_WIN * total && 4 * wins >= 3 * checked;
    Ok(format!("lssvr(lags={lags},sigma={sigma},ridge={ridge})")
        .parse()
        .ok()
        .filter(|_| is_clear)
        .map(|model| Challenger {
            model,
            forecast: paths[checked * horizon..].iter().map(|f| centre + unit * f).collect(),
            errors: (0..horizon).map(spread).collect(),
            origins: checked,
        }))
}

/// What followed the earlier stretch that is most like the last.
fn analogue(y: &[f64], horizon: usize) -> &[f64] {
    const STRETCH: usize = 12;
    let distance = |end: usize| {
        y[end - STRETCH..end]
            .iter()
            .zip(&y[y.len() - STRETCH..])
            .map(|(a, b)| (a - b) * (a - b))
            .sum::<f64>()
    };
    let nearest = (STRETCH..=y.len().saturating_sub(horizon))
        .map(|end| (distance(end), end))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    nearest.map_or(&[], |(_, end)| &y[end..end + horizon])
}
