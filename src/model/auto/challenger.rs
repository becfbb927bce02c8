//! Deterministic nonlinear series, which recursive `lssvr` forecasts far better than any process on
//! time. It takes over where it clearly wins from the last few origins.

use super::analysis::Analysis;
use super::history::{History, filled};
use super::recipe::Setting;
use crate::backend::cpu::Cpu;
use crate::backend::ridge::{RidgeOrigin, RidgeSet};
use crate::backend::{Backend, Fault};
use crate::base::CancelToken;
use crate::math::Kernel;
use crate::math::lagged::Pairs;
use crate::math::statistics::mean_and_deviation;
use crate::model::{Model, regression};

/// The rising origins at which it is set against the mixture.
pub(super) fn challenge_origins(history: &History, horizon: usize) -> Vec<usize> {
    let rules = &history.recipe.challenger;
    let room = rules.room.min(history.values.len() / 2);
    if history.values.len() < rules.shortest || horizon > room {
        return Vec::new();
    }
    let step = ((room - horizon) / (rules.origins - 1)).clamp(1, horizon.max(rules.short_step));
    (0..rules.origins).rev().map(|origin| history.values.len() - horizon - origin * step).collect()
}

pub(super) struct Challenger {
    pub model: Model,
    pub forecast: Vec<f64>,
    /// Per step, the root mean square of its errors in the check.
    pub errors: Vec<f64>,
    pub origins: usize,
}

/// A standardised series, and the origins at which forecasts of it are compared.
struct Check {
    values: Vec<f64>,
    origins: Vec<usize>,
    horizon: usize,
}

impl Check {
    fn error(&self, origin: usize, path: impl IntoIterator<Item = f64>) -> f64 {
        path.into_iter().zip(&self.values[origin..]).map(|(f, y)| (f - y).abs()).sum()
    }

    /// Each origin, with its own of the `paths`.
    fn with_paths<'a>(&self, paths: &'a [f64]) -> impl Iterator<Item = (usize, &'a [f64])> {
        self.origins.iter().copied().zip(paths.chunks(self.horizon))
    }

    fn errors(&self, paths: &[f64]) -> impl Iterator<Item = f64> {
        self.with_paths(paths).map(|(origin, path)| self.error(origin, path.iter().copied()))
    }

    fn root_mean_square(&self, paths: &[f64], step: usize) -> f64 {
        let square =
            |(origin, path): (usize, &[f64])| (path[step] - self.values[origin + step]).powi(2);
        (self.with_paths(paths).map(square).sum::<f64>() / self.origins.len() as f64).sqrt()
    }

    /// The total error of repeating what followed the earlier `stretch` that is most like the last.
    fn error_by_analogy(&self, stretch: usize) -> f64 {
        let at_origin = |&origin: &usize| {
            let y = &self.values[..origin];
            let distance = |end: usize| {
                let pairs = y[end - stretch..end].iter().zip(&y[origin - stretch..]);
                pairs.map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
            };
            let ends = stretch..=origin.saturating_sub(self.horizon);
            let nearest = ends.map(|end| (distance(end), end)).min_by(|a, b| a.0.total_cmp(&b.0));
            let followed = nearest.map_or(&[][..], |(_, end)| &y[end..end + self.horizon]);
            self.error(origin, followed.iter().copied())
        };
        self.origins.iter().map(at_origin).sum()
    }

    /// The runs of one `lssvr` from each origin, and then from the end.
    fn runs(&self, Setting { lags, sigma, ridge }: Setting) -> RidgeSet<'_> {
        let from = |origin: usize| RidgeOrigin {
            pairs: origin - lags,
            input: &self.values[origin - lags..origin],
            target: None,
        };
        RidgeSet {
            pairs: Pairs { rows: &self.values, columns: 1, lags },
            has_bias: true,
            settings: vec![(Kernel::gaussian(sigma), ridge)],
            origins: self.origins.iter().copied().chain([self.values.len()]).map(from).collect(),
        }
    }
}

/// `window` is the series in full, of which `history` was analysed at [`challenge_origins`]. A challenger
/// must have under `clear_share` of the mixture's error.
pub(super) fn challenge(
    window: &[f64],
    history: &History,
    analysis: &Analysis,
    clear_share: f64,
    cancel: &CancelToken,
) -> Result<Option<Challenger>, Fault> {
    let rules = &history.recipe.challenger;
    let checked = analysis.origins.len() - 1;
    let recent = &window[window.len().saturating_sub(rules.longest)..];
    // A filled value among the last lags would send a sensitive system the wrong way.
    let most_lags = rules.settings.iter().map(|setting| setting.lags).max().unwrap_or(0);
    let is_known =
        recent.iter().rev().take(most_lags).chain(&recent[..1]).all(|value| value.is_finite());
    if checked == 0 || !is_known || history.is_mended || history.is_intermittent() {
        return Ok(None);
    }

    let raw = filled(recent, 1);
    let (centre, unit) = mean_and_deviation(&raw);
    let standardise = |value: f64| (value - centre) / unit;
    let in_recent = |origin: &usize| raw.len() + origin - analysis.values.len();
    let check = Check {
        values: raw.iter().copied().map(standardise).collect(),
        origins: analysis.origins[..checked].iter().map(in_recent).collect(),
        horizon: analysis.mixed[0].mean.len(),
    };
    let means = analysis.mixed.iter().flat_map(|mixed| &mixed.mean);
    let by_mixture: Vec<_> =
        means.map(|&mean| standardise(analysis.transform.undo(mean))).collect();
    let to_beat: f64 = check.errors(&by_mixture).sum();
    let has_room = to_beat > rules.least_error * (checked * check.horizon) as f64;
    // Analogy costs next to nothing, and rules most series out.
    let by_analogy = if has_room { check.error_by_analogy(rules.stretch) } else { f64::INFINITY };
    let may_win = by_analogy < to_beat;
    if !may_win {
        return Ok(None);
    }

    // The series that get this far are mostly chaotic, so runs in f32 would have to be redone.
    let run = |settings: &[Setting]| {
        let sets = Vec::from_iter(settings.iter().map(|&setting| check.runs(setting)));
        Cpu { cancel }.ridge_runs(&sets, check.horizon)
    };
    let (first, others) = rules.settings.split_at(1);
    let mut runs = run(first)?;
    let by_first: f64 = check.errors(&runs[0].values).sum();
    if by_analogy.min(by_first) >= rules.promising_share * to_beat {
        return Ok(None);
    }
    runs.extend(run(others)?);
    let totals: Vec<f64> = runs.iter().map(|run| check.errors(&run.values).sum()).collect();
    let best = (0..runs.len()).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
    let paths = &runs[best].values;
    let wins = check
        .errors(paths)
        .zip(check.errors(&by_mixture))
        .filter(|(own, other)| own < other)
        .count();
    let is_clear = totals[best] < clear_share * to_beat && wins >= rules.wins;
    let Setting { lags, sigma, ridge } = rules.settings[best];
    Ok(is_clear.then(|| Challenger {
        model: regression::gaussian_lssvr(lags, sigma, ridge),
        forecast: paths[checked * check.horizon..].iter().map(|f| centre + unit * f).collect(),
        errors: (0..check.horizon).map(|step| unit * check.root_mean_square(paths, step)).collect(),
        origins: checked,
    }))
}
