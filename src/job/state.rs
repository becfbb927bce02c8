//! Models that are fitted once, and then saved, forecast with and updated.

use super::tuning::Choice;
use crate::base::{Result, Status};
use crate::data::{Events, Future, Panel};
use crate::model::{Grid, Model, SeriesFit};
use crate::schedule::{Plan, Pooled};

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
pub struct State {
    pub(crate) plan: Plan,
    /// All candidates, since series that come later choose among them too.
    pub(crate) grid: Grid,
    pub(crate) panel: Panel,
    /// One per series, or one for all if they are joint.
    pub(crate) series: Vec<FittedSeries>,
    pub(crate) pooled: Pooled,
    /// A hash of the latest rows that came without times.
    pub(crate) untimed_hash: u64,
}

/// One series' choice and fit.
#[derive(Clone, Debug)]
pub(crate) struct FittedSeries {
    pub choice: Choice,
    /// The number of rows that it has taken in.
    pub rows: usize,
    /// None if the series is too short or constant, or there is no solution.
    pub fit: Option<SeriesFit>,
}

impl FittedSeries {
    pub(super) const UNFITTED: Self = Self { choice: Err(Status::Empty), rows: 0, fit: None };
}

/// How one series of a [`State`] stands, from [`Engine::fit_statuses`](crate::Engine::fit_statuses).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitStatus {
    /// The chosen candidate, or the fallback that stands in for it. None if there are no values. It is
    /// `auto` even where that will hand its forecast over to `lssvr`.
    pub model: Option<Model>,
    /// [`Status::Ok`], or what gets in the way.
    pub status: Status,
}

impl State {
    /// The series, with all their updates.
    pub fn panel(&self) -> &Panel {
        &self.panel
    }

    /// Gives the next predictions another future, such as another price, with no refit.
    ///
    /// # Errors
    ///
    /// Those of [`Panel::set_future`].
    pub fn set_future(&mut self, future: &Future) -> Result<()> {
        self.panel.set_future(future)
    }

    /// Adds events, such as the next dates of those that it was fitted with.
    pub fn add_events(&mut self, events: &Events) {
        self.panel.add_events(events);
    }

    /// The plan that it was fitted with.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Kept for existing programs; see [`Plan::horizon`].
    #[doc(hidden)]
    pub fn horizon(&self) -> usize {
        self.plan.horizon()
    }

    /// Kept for existing programs; see [`Plan::interval_levels`].
    #[doc(hidden)]
    pub fn levels(&self) -> &[f64] {
        self.plan.interval_levels()
    }
}
