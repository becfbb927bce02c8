//! A forecast and its intervals, from the stages in turn.

use rayon::prelude::*;

use super::analysis::{Analysis, Transform, analyse, identity};
use super::challenger::{Challenger, challenge, challenge_origins};
use super::correction::Correction;
use super::history::{History, season_of};
use super::kernels::Cycles;
use super::pool::{Corrections, Seen};
use super::recipe::Recipe;
use super::study::{Study, Subject};
use crate::backend::{Backend, Fault};
use crate::base::threads::spread;
use crate::math::statistics::half_width;
use crate::model::{Case, FitDetails, Room};

pub(super) type Forecast = (Vec<f64>, FitDetails);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stages {
    MixtureOnly,
    All,
}

/// A forecast per case, by the mixture's stages alone.
pub(super) fn of_cases(
    cases: &[Case<Corrections>],
    stages: Stages,
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Forecast>, Fault> {
    let items: Vec<_> = cases.par_iter().map(|case| Item::of_case(case, stages)).collect();
    forecast(&items, horizon, backend, |_, _, forecast| forecast)
}

/// `digest` gets each item's index, the share of its general kernels, and its forecast.
pub(super) fn forecast<T: Send>(
    items: &[Item],
    horizon: usize,
    backend: &dyn Backend,
    digest: impl Fn(usize, f64, Forecast) -> T + Sync,
) -> Result<Vec<T>, Fault> {
    let cached = items
        .par_iter()
        .map(|item| item.pool?.analysis_of(&identity(&item.history, horizon, backend)));
    let cached: Vec<_> = spread(|| cached.collect());
    let lacking = items.iter().zip(&cached).filter(|(_, cached)| cached.is_none());
    let requests: Vec<_> =
        lacking.map(|(item, _)| (&item.history, item.check_origins(horizon))).collect();
    let fresh = analyse(&requests, horizon, backend, |_, analysis| analysis)?;

    let mut fresh = fresh.iter();
    let analyses: Vec<_> =
        cached.into_iter().filter_map(|cached| cached.or_else(|| fresh.next())).collect();
    let finish = |(index, (item, analysis)): (usize, (&Item, &Analysis))| {
        let Item { window, history, clear_share, .. } = item;
        let forecast =
            match challenge(window, history, analysis, *clear_share, backend.cancel_token())? {
                Some(challenger) => item.by_challenger(challenger, analysis),
                None => item.by_mixture(analysis, horizon, backend)?,
            };
        Ok(digest(index, analysis.mixed[analysis.mixed.len() - 1].general_share, forecast))
    };
    spread(|| items.par_iter().zip(analyses).enumerate().map(finish).collect())
}

/// One origin of one series.
pub(super) struct Item<'a> {
    /// The latest values, with NaN in the gaps.
    window: Vec<f64>,
    history: History,
    pool: Option<&'a Corrections>,
    stages: Stages,
    levels: &'a [f64],
    /// The share of the mixture's error that a challenger must stay under.
    pub clear_share: f64,
}

impl<'a> Item<'a> {
    fn of_case(
        &Case { model, series, origin, pool }: &Case<'a, Corrections>,
        stages: Stages,
    ) -> Self {
        let recipe = Recipe::of(model);
        let end = series.windows[origin].end;
        let start = series.windows[origin].start.max(end.saturating_sub(recipe.history.longest));
        let mut window = series.raw[start..end].to_vec();
        // The first value stays filled, so that some value is known.
        for gap in series.gaps.iter().filter(|&&gap| start < gap && gap < end) {
            window[gap - start] = f64::NAN;
        }
        let day = series.calendar.steps_in_day();
        let seen = Seen { values: &window, season: series.given_season, day };
        Self::new(&seen, recipe, pool, stages, &series.levels)
    }

    pub fn new(
        &Seen { values, season, day }: &Seen,
        recipe: &'static Recipe,
        pool: Option<&'a Corrections>,
        stages: Stages,
        levels: &'a [f64],
    ) -> Self {
        let season = season.unwrap_or_else(|| {
            let own = season_of(values, recipe);
            pool.map_or(own, |pool| pool.season_for(own))
        });
        let history = History::new(values, Cycles::new(season, day, recipe), recipe);
        let clear_share = recipe.challenger.clear_share;
        Self { window: values.to_vec(), history, pool, stages, levels, clear_share }
    }

    pub fn season(&self) -> usize {
        self.history.cycles.season
    }

    fn pooled_correction(&self) -> Option<&'a Correction> {
        self.pool?.correction(self.history.cycles)
    }

    /// The origins at which the challenger is checked against the mixture.
    fn check_origins(&self, horizon: usize) -> Vec<usize> {
        if self.stages == Stages::MixtureOnly {
            return Vec::new();
        }
        challenge_origins(&self.history, horizon)
    }

    /// A value per level, side and step, from its level, step and sign.
    fn bounds(&self, horizon: usize, bound: impl Fn(usize, usize, f64) -> f64) -> Vec<f64> {
        let mut bounds = Vec::with_capacity(2 * self.levels.len() * horizon);
        for level in 0..self.levels.len() {
            for side in [-1.0, 1.0] {
                bounds.extend((0..horizon).map(|step| bound(level, step, side)));
            }
        }
        bounds
    }

    fn by_challenger(&self, challenger: Challenger, analysis: &Analysis) -> Forecast {
        let Challenger { model, forecast, errors, origins } = challenger;
        let clip = |value| analysis.transform.clip(value);
        let widths: Vec<_> =
            self.levels.iter().map(|&level| half_width(level, Some(origins))).collect();
        let bounds = self.bounds(forecast.len(), |level, step, side| {
            clip(forecast[step] + side * widths[level] * errors[step])
        });
        let details = FitDetails { bounds, delegate: Some(model), ..FitDetails::default() };
        (forecast.into_iter().map(clip).collect(), details)
    }

    fn by_mixture(
        &self,
        analysis: &Analysis,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Forecast, Fault> {
        let own = match (self.stages, self.pool) {
            (Stages::All, None) => {
                let subject = Subject { history: self.history.clone(), checks: Vec::new() };
                Correction::train(
                    &Study::new(&[&subject], horizon, Room { kept: 0, ..Room::ALONE }, backend)?.0,
                    self.levels,
                    backend,
                )?
            }
            _ => None,
        };
        let correction = own.as_ref().or_else(|| self.pooled_correction());
        let correction = correction.filter(|_| !self.history.is_intermittent());
        let mut mixed = analysis.mixed[analysis.mixed.len() - 1].clone();
        if let Some(correction) = correction {
            correction.apply(analysis, &mut mixed);
        }

        let length = self.history.values.len() as f64;
        let widening = 1.0 + self.history.recipe.intervals.short_widening / length;
        let priors = |levels: &[f64]| {
            Vec::from_iter(levels.iter().map(|&level| half_width(level, None) * widening))
        };
        let (priors, kept) = (priors(self.levels), priors(self.history.recipe.intervals.levels));
        let bounds = self.bounds(horizon, |level, step, side| {
            let width = match correction {
                None => priors[level],
                Some(own) if kept.is_empty() => own.width(level, step, priors[level]),
                Some(own) => own.width_between(&kept, step, priors[level]),
            };
            let undo = if side > 0.0 { Transform::undo_upper } else { Transform::undo };
            undo(&analysis.transform, mixed.mean[step] + side * width * mixed.deviation[step])
        });
        let forecast = mixed.mean.iter().map(|&value| analysis.transform.undo(value)).collect();
        let on_gpu = correction.is_some_and(|correction| correction.on_gpu);
        Ok((forecast, FitDetails { bounds, on_gpu, ..FitDetails::default() }))
    }
}
