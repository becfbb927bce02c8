//! The engine's jobs on fitted models.

use super::Engine;
use crate::base::Result;
use crate::data::{Panel, Update};
use crate::job::{self, FitStatus, Forecasts, State};
use crate::model::Grid;
use crate::schedule::Plan;

impl Engine {
    /// Picks each series' candidate as [`Self::forecast`] does, and fits it.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn fit(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<State> {
        job::fit(&self.machine, panel, grid, plan)
    }

    /// For each series, the status that [`Self::predict`] would give. Only models that can diverge or
    /// fail as they forecast are run, so with `auto` it costs next to nothing.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn fit_statuses(&self, state: &State) -> Result<Vec<FitStatus>> {
        job::fit_statuses(&self.machine, state)
    }

    /// Forecasts each series past its latest row, as the plan of the fit asks.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors).
    pub fn predict(&self, state: &State) -> Result<Forecasts> {
        self.predict_as(state, &state.plan)
    }

    /// As [`Self::predict_as`], with the quantiles and the point of the fit.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors), with `horizon` and `levels` checked as a plan's are.
    pub fn predict_with(&self, state: &State, horizon: usize, levels: &[f64]) -> Result<Forecasts> {
        let asked = Plan { horizon, ..state.plan.clone() }.levels(levels.iter().copied());
        self.predict_as(state, &asked)
    }

    /// As [`Self::predict`], with the horizon, levels, quantiles and point that are `asked` for. All
    /// other options stay the fit's. A pooled model learns from the panel again for a longer horizon,
    /// and recipe 1 of `auto` also for other levels or quantiles.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors), and [`Error::Argument`](crate::Error::Argument) for another
    /// point than the fit's, if a series' model is recipe 1 of `auto`.
    pub fn predict_as(&self, state: &State, asked: &Plan) -> Result<Forecasts> {
        job::predict(&self.machine, state, asked)
    }

    /// Adds rows with no new sweep. An online filter learns from them, and any other model takes them
    /// as new lags. A series that is new, or had no fit, is fitted now. [`Update`] says what became of
    /// each row. Read the rows with [`ReadOptions::following`](crate::ReadOptions::following).
    ///
    /// # Errors
    ///
    /// After any error, `state` is as it was. Beside [those of any job](Self#errors):
    ///
    /// - [`Error::Data`](crate::Error::Data) for a row that is off its series' calendar or far past its
    ///   end, a gap under [`Gaps::Error`](crate::Gaps::Error), or a new series in a joint model.
    /// - [`Error::Argument`](crate::Error::Argument) if two series of `rows` have one id.
    pub fn update(&self, state: &mut State, rows: &Panel) -> Result<Update> {
        job::update(&self.machine, state, rows)
    }

    /// Fits each series' chosen candidate again on all its rows, with a new scaling but no new sweep.
    ///
    /// # Errors
    ///
    /// [Those of any job](Self#errors). After any, `state` is as it was.
    pub fn refit(&self, state: &mut State) -> Result<()> {
        job::refit(&self.machine, state)
    }
}
