//! The jobs, and what they return.

mod fit;
mod forecast;
mod forecasts;
mod intervals;
mod orders;
mod predictions;
mod ranking;
mod single;
mod state;
mod sweep;
mod tuning;

pub(crate) use fit::HeldFit;
use fit::{Kept, keep, predict};
pub(crate) use forecast::forecast;
pub use forecasts::{Forecast, Forecasts};
pub use orders::Orders;
pub use ranking::{Ranking, Score, Sweep};
pub use single::Fit;
pub use state::State;
pub(crate) use sweep::sweep;

use crate::schedule::{
    Estimate, JobKind, Origins, Plan, Pooled, RawSeries, Trial, group, origins, pooling, prepare,
    scheduler, survey,
};
