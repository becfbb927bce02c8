//! A forecast and its intervals, from the stages in turn.

use rayon::prelude::*;

use super::analysis::{Analysis, analyse};
use super::challenger::{Challenger, challenge, origins_back};
use super::correction::Correction;
use super::history::{History, season_of};
use super::kernels::Cycles;
use super::pool::Corrections;
use super::recipe::Recipe;
use crate::backend::{Backend, Fault};
use crate::math::statistics::half_width;
use crate::model::{Case, FitDetails};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stages {
    MixtureOnly,
    All,
}

/// A forecast per case.
pub(super) fn forecast(
    cases: &[Case<Corrections>],
    stages: Stages,
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<(Vec<f64>, FitDetails)>, Fault> {
    let items: Vec<_> = cases.par_iter().map(|case| Item::new(case, stages)).collect();
    let cached: Vec<_> = items.iter().map(Item::cached_analysis).collect();
    let lacking = items.iter().zip(&cached).filter(|(_, cached)| cached.is_none());
    let requests: Vec<_> =
        lacking.map(|(item, _)| (&item.history, item.check_origins(horizon))).collect();
    let fresh = analyse(&requests, horizon, backend.cancel_token(), |_, analysis| analysis);
    backend.check_cancelled()?;

    let mut fresh = fresh.iter();
    let analyses: Vec<_> =
        cached.into_iter().filter_map(|cached| cached.or_else(|| fresh.next())).collect();
    let finish = |(item, analysis): (&Item, &Analysis)| match challenge(
        &item.window,
        &item.history,
        analysis,
        backend,
    )? {
        Some(challenger) => Ok(item.by_challenger(challenger, analysis)),
        None => item.by_mixture(analysis, horizon, backend),
    };
    items.par_iter().zip(analyses).map(finish).collect()
}

/// One origin of one series.
struct Item<'a> {
    /// The latest values, with NaN in the gaps.
    window: Vec<f64>,
    history: History,
    pool: Option<&'a Corrections>,
    stages: Stages,
    levels: &'a [f64],
}

impl<'a> Item<'a> {
    fn new(&Case { model, series, origin, pool }: &Case<'a, Corrections>, stages: Stages) -> Self {
        let recipe = Recipe::of(model);
        let end = series.windows[origin].end;
        let start = series.windows[origin].start.max(end.saturating_sub(recipe.history.longest));
        let mut window = series.raw[start..end].to_vec();
        // The first value stays filled, so that some value is known.
        for gap in series.gaps.iter().filter(|&&gap| start < gap && gap < end) {
            window[gap - start] = f64::NAN;
        }
        let season = series.given_season.unwrap_or_else(|| {
            let own = season_of(&window, recipe);
            pool.map_or(own, |pool| pool.season_for(own))
        });
        let history = History::new(
            &window,
            Cycles::new(season, series.calendar.steps_in_day(), recipe),
            recipe,
        );
        Self { window, history, pool, stages, levels: &series.levels }
    }

    fn pooled_correction(&self) -> Option<&'a Correction> {
        self.pool?.correction(self.history.cycles)
    }

    fn cached_analysis(&self) -> Option<&'a Analysis> {
        self.pooled_correction()?.analysis_of(&self.history)
    }

    /// The origins at which the challenger is checked against the mixture.
    fn check_origins(&self, horizon: usize) -> Vec<usize> {
        if self.stages == Stages::MixtureOnly {
            return Vec::new();
        }
        origins_back(&self.history, horizon)
            .iter()
            .map(|back| self.history.values.len() - back)
            .collect()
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

    fn by_challenger(&self, challenger: Challenger, analysis: &Analysis) -> (Vec<f64>, FitDetails) {
        let Challenger { model, forecast, errors, origins } = challenger;
        let clip = |value| analysis.transform.clip(value);
        let widths: Vec<_> =
            self.levels.iter().map(|&level| half_width(level, Some(origins))).collect();
        let bounds = self.bounds(forecast.len(), |level, step, side| {
            clip(forecast[step] + side * widths[level] * errors[step])
        });
        let details = FitDetails { bounds, median: None, delegate: Some(model), on_gpu: false };
        (forecast.into_iter().map(clip).collect(), details)
    }

    fn by_mixture(
        &self,
        analysis: &Analysis,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<(Vec<f64>, FitDetails), Fault> {
        let own = match (self.stages, self.pool) {
            (Stages::All, None) => {
                Correction::train(&[&self.history], horizon, self.levels, backend)?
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
        let priors: Vec<_> =
            self.levels.iter().map(|&level| half_width(level, None) * widening).collect();
        let bounds = self.bounds(horizon, |level, step, side| {
            let prior = priors[level];
            let width = correction.map_or(prior, |correction| correction.width(level, step, prior));
            analysis.transform.undo(mixed.mean[step] + side * width * mixed.deviation[step])
        });
        let forecast = mixed.mean.iter().map(|&value| analysis.transform.undo(value)).collect();
        let on_gpu = correction.is_some_and(|correction| correction.on_gpu);
        Ok((forecast, FitDetails { bounds, median: None, delegate: None, on_gpu }))
    }
}
