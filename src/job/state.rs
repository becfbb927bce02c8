//! Models that are fitted once, saved, and then forecast and updated.

use std::io::{Read, Write};

use serde::{Deserialize, Serialize};

use super::{Forecasts, Kept};
use crate::base::{Error, Result};
use crate::data::{Panel, Update, merge};
use crate::engine::Engine;
use crate::format::Content;
use crate::model::Grid;
use crate::schedule::{Plan, Pooled};

const STATE: Content = Content { magic: b"\x89KCSTATE\r\n\x1a\n", name: "state file" };

/// Each series' history, calendar, chosen model, scaling and coefficients. It loads on any device.
///
/// ```
/// use kernelcast::{Engine, Panel, Plan, ReadOptions, State};
///
/// let (engine, options) = (Engine::new()?, ReadOptions::new());
/// let history = Panel::read(&b"ds,y\n2024-01,3\n2024-02,5\n"[..], &options)?;
/// let state = engine.fit(&history, &"naive".parse()?, &Plan::new(2))?;
/// let mut file = Vec::new();
/// state.save(&mut file)?;
///
/// let mut state = State::load(&file[..])?;
/// let rows = Panel::read(&b"ds,y\n2024-03,4\n"[..], &options.following(state.panel()))?;
/// assert_eq!(engine.update(&mut state, &rows)?.appended, 1);
/// assert_eq!(engine.predict(&state)?.values(), ndarray::array![[4.0, 4.0]]);
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct State(Parts);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Parts {
    #[serde(with = "crate::schedule::StoredPlan")]
    plan: Plan,
    /// The candidates, for series that come later.
    #[serde(with = "crate::format::stored::grid")]
    grid: Grid,
    #[serde(with = "crate::data::StoredPanel")]
    panel: Panel,
    /// One per series, or one for all if they are joint.
    kept: Vec<Kept>,
    #[serde(with = "crate::schedule::pooling::stored")]
    pooled: Pooled,
    /// A hash of the latest rows that came without times.
    latest_untimed: u64,
}

impl State {
    /// Writes the format of `docs/state.md`.
    pub fn save(&self, out: impl Write) -> Result<()> {
        STATE.save(&self.0, out)
    }

    /// Reads what this or any earlier release saved. A torn, foreign or newer file is an error.
    pub fn load(reader: impl Read) -> Result<Self> {
        STATE.load(reader).map(Self)
    }

    /// The series, with all their updates.
    pub fn panel(&self) -> &Panel {
        &self.0.panel
    }

    /// The plan that it was fitted with.
    pub fn plan(&self) -> &Plan {
        &self.0.plan
    }

    /// That plan's horizon.
    pub fn horizon(&self) -> usize {
        self.0.plan.horizon
    }

    /// That plan's levels.
    pub fn levels(&self) -> &[f64] {
        &self.0.plan.levels
    }
}

impl Engine {
    /// Picks each series' candidate as [`Self::forecast`] does, fits it, and keeps the result.
    pub fn fit(&self, panel: &Panel, grid: &Grid, plan: &Plan) -> Result<State> {
        let panel = plan.aligned(panel);
        let (kept, pooled) = super::keep(self, &panel, grid, plan, Vec::new(), None)?;
        let plan = Plan { pooled: None, ..plan.clone().refit(true) };
        Ok(State(Parts { plan, grid: grid.clone(), panel, kept, pooled, latest_untimed: 0 }))
    }

    /// Forecasts each series past its latest row, with the horizon and levels of the fit.
    pub fn predict(&self, state: &State) -> Result<Forecasts> {
        self.predict_with(state, state.horizon(), state.levels())
    }

    /// As [`Self::predict`]. For a longer horizon or other levels, `auto` learns its correction again.
    pub fn predict_with(&self, state: &State, horizon: usize, levels: &[f64]) -> Result<Forecasts> {
        let Parts { plan, grid, panel, kept, pooled, .. } = &state.0;
        let asked = Plan { horizon, ..plan.clone() }.levels(levels.iter().copied());
        asked.check(grid)?;
        // The correction serves one horizon, so a shorter forecast is the start of that.
        let suits = grid.is_pooled()
            && horizon <= plan.horizon
            && asked.levels.iter().all(|level| plan.levels.contains(level));
        let plan = if suits { plan.clone().pooled(pooled.clone()) } else { asked.clone() };
        Ok(super::predict(self, panel, kept, &plan)?.narrowed(horizon, &asked.levels))
    }

    /// Adds rows with no new sweep. An online filter learns from them, and any other model takes them
    /// as new lags. A series that is new, or had no fit, is fitted now. [`Update`] says what became of
    /// each row; after an error, nothing has changed. Read the rows with
    /// [`ReadOptions::following`](crate::ReadOptions::following).
    pub fn update(&self, state: &mut State, rows: &Panel) -> Result<Update> {
        let old = &state.0;
        let (mut panel, update, latest_untimed) = merge(&old.panel, rows, old.latest_untimed)?;
        if let Some(new) = panel.get(old.panel.len()).filter(|_| old.plan.joint) {
            let problem = format!(
                "series '{}' is new, and a joint model has no place for it; fit again",
                new.id()
            );
            return Err(Error::data(None, problem));
        }
        panel = old.plan.aligned(&panel);
        let (kept, _) =
            super::keep(self, &panel, &old.grid, &old.plan, old.kept.clone(), Some(&old.pooled))?;
        (state.0.panel, state.0.kept, state.0.latest_untimed) = (panel, kept, latest_untimed);
        Ok(update)
    }

    /// Fits each series' chosen candidate again on all its rows, with a new scaling but no new sweep.
    pub fn refit(&self, state: &mut State) -> Result<()> {
        let Parts { plan, grid, panel, kept, .. } = &state.0;
        let choices = kept.iter().map(Kept::choice_alone).collect();
        (state.0.kept, state.0.pooled) = super::keep(self, panel, grid, plan, choices, None)?;
        Ok(())
    }
}
