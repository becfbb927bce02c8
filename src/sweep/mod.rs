//! From a panel, a grid and a plan to scores and forecasts.
//!
//! `trial` cuts a series at its origins, `group` finds the candidates that share work, and `job`
//! runs the resulting tasks in tiles. `rank` turns forecasts into scores; `forecast` picks by them.

mod forecast;
mod group;
mod job;
mod plan;
mod rank;
mod results;
mod trial;
mod trust;

pub(crate) use forecast::{Mode, forecast};
pub(crate) use group::Estimate;
pub(crate) use plan::HORIZON;
pub use plan::{Plan, Scale};
pub(crate) use rank::sweep;
pub use results::{Forecast, Forecasts, Ranking, Score, Sweep};
pub(crate) use trial::{Origins, Trial};

/// Cuts `items` into batches, each ending once its weights reach `capacity`.
fn batches<T>(
    mut items: impl Iterator<Item = T>,
    capacity: f64,
    weight: impl Fn(&T) -> f64,
) -> impl Iterator<Item = Vec<T>> {
    std::iter::from_fn(move || {
        let first = items.next()?;
        let (mut total, mut batch) = (weight(&first), vec![first]);
        while total < capacity
            && let Some(item) = items.next()
        {
            total += weight(&item);
            batch.push(item);
        }
        Some(batch)
    })
}
