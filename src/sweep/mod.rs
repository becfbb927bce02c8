//! From a panel, a grid and a plan to scores and forecasts.
//!
//! `origins` and `trial` cut and scale a series, `group` finds the candidates that share work, and
//! `job` runs the resulting tasks in tiles. `rank` turns forecasts into scores, `tuning` picks by
//! them, and `forecast` runs what was picked. `kept` does the same in stages, for a saved state.

mod forecast;
mod group;
mod intervals;
mod job;
mod kept;
mod origins;
mod plan;
pub(crate) mod pooling;
mod rank;
mod ranking;
mod results;
mod survey;
mod trial;
mod trust;
mod tuning;

pub(crate) use forecast::forecast;
pub(crate) use kept::{Kept, keep, predict};
pub(crate) use origins::{Origins, Subject};
pub(crate) use plan::{HORIZON, StoredPlan};
pub use plan::{Plan, Scale};
pub use pooling::{JobKind, Pooled};
pub(crate) use rank::sweep;
pub use ranking::{Ranking, Score, Sweep};
use rayon::prelude::*;
pub use results::{Forecast, Forecasts};
pub(crate) use survey::Estimate;
pub(crate) use trial::Trial;

use crate::engine::Session;

/// A trial for each series that has an origin.
fn prepare<'a>(session: &Session, batch: &[Origins<'a>], plan: &Plan) -> Vec<Option<Trial<'a>>> {
    let trial = |origins: &Origins<'a>| (origins.count > 0).then(|| Trial::new(origins, plan));
    session.install(|| batch.par_iter().map(trial).collect())
}
