//! `auto` and `time_gp`.
//!
//! `mixture` averages fixed Gaussian processes on time, under the transform that `history` picks.
//! That is `time_gp`. `auto` adds a `correction`, learnt from the whole `pool` or from the series
//! alone, and lets a `challenger` take over.

mod basis;
mod breaks;
mod challenger;
mod correction;
mod history;
mod kernels;
mod mixture;
mod pool;

use challenger::{Challenger, challenge, origins_back};
use correction::Correction;
use history::{Analysis, History, LONGEST_HISTORY, analyse, season_of};
pub(crate) use pool::{Member, Pool};
use rayon::prelude::*;

use super::parameter::{Domain, Parameter};
use super::{
    Cost, FitDetails, FittedModel, Method, Model, ModelInfo, ModelKind, Outcome, Size, Task,
};
use crate::backend::{Backend, Fault};
use crate::base::Status;
use crate::math::statistics::half_width;

const POOL: Parameter = Parameter::new(
    "pool",
    Domain::Words(&["true", "false"]),
    0.0,
    "learn the correction from all series, rather than from each alone",
);

const TIME_GP: ModelInfo = ModelInfo {
    name: "time_gp",
    summary: "an average of fixed Gaussian processes on time, with level, drift and one or two seasons",
    runs_on: "CPU",
    parameters: &[],
    kind: ModelKind::Unscaled,
    takes_joint: false,
};

const AUTO: ModelInfo = ModelInfo {
    name: "auto",
    summary: "the default: time_gp, corrected by a pooled kernel ridge; lssvr where that clearly wins",
    runs_on: "GPU for the pooled correction's matrix products; CPU for the rest",
    parameters: &[POOL],
    ..TIME_GP
};

#[derive(Clone, Copy)]
pub(super) struct Auto {
    is_whole: bool,
}

/// One origin of one series.
struct Item<'a> {
    /// With its gaps.
    window: Vec<f64>,
    history: History,
    pool: Option<&'a Pool>,
    is_alone: bool,
    levels: &'a [f64],
}

impl Model {
    /// Whether it learns from the whole panel first.
    pub(crate) fn is_pooled(&self) -> bool {
        self.word(POOL.name) == Some("true")
    }
}

impl Auto {
    pub const WHOLE: Self = Self { is_whole: true };
    pub const MIXTURE: Self = Self { is_whole: false };

    fn item<'a>(&self, task: &Task<'a>, origin: usize) -> Item<'a> {
        let series = task.series;
        let range = task.series.windows[origin].range();
        let range = range.start.max(range.end.saturating_sub(LONGEST_HISTORY))..range.end;
        let mut window = series.raw[range.clone()].to_vec();
        series
            .gaps
            .iter()
            .filter(|&&gap| gap > range.start && gap < range.end)
            .for_each(|gap| window[gap - range.start] = f64::NAN);
        let pool = series
            .pools
            .get(origin)
            .and_then(Option::as_deref)
            .filter(|_| task.model().is_pooled());
        let detected = || pool.iter().fold(season_of(&window), |own, pool| pool.season_for(own));
        let history = History::new(
            &window,
            kernels::Cycles::new(series.given_season.unwrap_or_else(detected), series.day),
        );
        Item {
            window,
            history,
            pool,
            is_alone: self.is_whole && pool.is_none(),
            levels: &series.levels,
        }
    }
}

impl Item<'_> {
    /// A value per level, side and step, from its level, step and sign.
    fn bounds(&self, horizon: usize, bound: impl Fn(usize, usize, f64) -> f64) -> Vec<f64> {
        let sides = (0..self.levels.len()).flat_map(|level| [(level, -1.0), (level, 1.0)]);
        sides
            .flat_map(|(level, side)| (0..horizon).map(move |step| (level, step, side)))
            .map(|(level, step, side)| bound(level, step, side))
            .collect()
    }

    fn forecast(
        &self,
        analysis: &Analysis,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<(Vec<f64>, FitDetails), Fault> {
        let transform = analysis.transform;
        if let Some(Challenger { model, forecast, errors, origins }) =
            challenge(&self.window, &self.history, analysis, backend)?
        {
            let clip = |value| transform.clip(value);
            let widths: Vec<_> =
                self.levels.iter().map(|&level| half_width(level, Some(origins))).collect();
            let bounds = self.bounds(horizon, |level, step, side| {
                clip(forecast[step] + side * widths[level] * errors[step])
            });
            return Ok((
                forecast.into_iter().map(clip).collect(),
                FitDetails { bounds, maker: Some(model), on_gpu: false },
            ));
        }
        let own = if self.is_alone {
            Correction::train(&[&self.history], horizon, self.levels, backend)?
        } else {
            None
        };
        let correction = own
            .as_ref()
            .or_else(|| self.pool?.correction(self.history.cycles))
            .filter(|_| !self.history.is_intermittent());
        // A short series hardly knows its own amplitude.
        let priors: Vec<_> = self
            .levels
            .iter()
            .map(|&level| half_width(level, None) * (1.0 + 10.0 / self.history.values.len() as f64))
            .collect();

        let mut mixed = analysis.mixed[analysis.mixed.len() - 1].clone();
        correction.iter().for_each(|correction| correction.apply(analysis, &mut mixed));
        let bounds = self.bounds(horizon, |level, step, side| {
            let width = correction
                .map_or(priors[level], |correction| correction.width(level, step, priors[level]));
            transform.undo(mixed.mean[step] + side * width * mixed.deviation[step])
        });
        let forecast = mixed.mean.iter().map(|&value| transform.undo(value)).collect();
        Ok((
            forecast,
            FitDetails {
                bounds,
                maker: None,
                on_gpu: correction.is_some_and(|correction| correction.on_gpu),
            },
        ))
    }
}

impl Method for Auto {
    fn info(&self) -> &'static ModelInfo {
        if self.is_whole { &AUTO } else { &TIME_GP }
    }

    fn min_length(&self, _: &Model) -> usize {
        2
    }

    fn footprint(&self, _: &Model, length: usize) -> usize {
        4 * length.min(LONGEST_HISTORY)
    }

    /// The work is understated, so that a tile has enough series to share the kernels' columns.
    fn cost(&self, _: &Model, size: &Size) -> Cost {
        Cost {
            work: 1e4 * size.origins as f64,
            beside_gpu: None,
            scratch: 3_000 * (size.length.min(LONGEST_HISTORY) + size.horizon),
        }
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let places: Vec<_> = tasks
            .iter()
            .flat_map(|task| task.places().map(move |place| (task, place.origin)))
            .collect();
        let items: Vec<_> =
            places.par_iter().map(|(task, origin)| self.item(task, *origin)).collect();
        let known: Vec<_> = items
            .iter()
            .map(|item| item.pool?.correction(item.history.cycles)?.analysis_of(&item.history))
            .collect();
        let requests: Vec<_> = items
            .iter()
            .zip(&known)
            .filter(|(_, known)| known.is_none())
            .map(|(Item { history, .. }, _)| {
                let back = if self.is_whole {
                    origins_back(history.values.len(), horizon)
                } else {
                    Vec::new()
                };
                (history, back.iter().map(|back| history.values.len() - back).collect())
            })
            .collect();
        let fresh = analyse(&requests, horizon, backend.cancel_token());
        let mut fresh = fresh.iter();
        let analyses: Vec<_> =
            known.into_iter().filter_map(|known| known.or_else(|| fresh.next())).collect();
        backend.check_cancelled()?;
        let results = items
            .par_iter()
            .zip(&analyses)
            .map(|(item, analysis)| item.forecast(analysis, horizon, backend));
        let mut results = results.collect::<Result<Vec<_>, _>>()?.into_iter();

        let outcome = |task: &Task| {
            let mut outcome = Outcome::default();
            for (place, (mut path, details)) in task.places().zip(&mut results) {
                let is_constant = task.series.windows[place.origin].is_constant();
                if is_constant {
                    task.series.repeat(place.end, 1, &mut path);
                }
                let is_finite = path.iter().chain(&details.bounds).all(|value| value.is_finite());
                outcome.statuses.push(if is_constant {
                    Status::Constant
                } else if is_finite {
                    Status::Ok
                } else {
                    Status::Singular
                });
                outcome.values.extend(path);
                outcome.details.push(details);
            }
            outcome
        };
        Ok(tasks.iter().map(outcome).collect())
    }

    fn fit(&self, _: &Task, _: &dyn Backend) -> Result<Option<Box<dyn FittedModel>>, Fault> {
        Ok(Some(Box::new(*self)))
    }
}

/// Its work depends on the horizon, so all of it waits for the forecast.
impl FittedModel for Auto {
    fn forecast(
        &self,
        task: &Task,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Outcome, Fault> {
        Ok(Method::forecast(self, std::slice::from_ref(task), horizon, backend)?.remove(0))
    }
}
