//! The jobs, and what they return.
//!
//! `forecast`, `sweep`, `fit` and `predict` each begin with `setup`. They are made of the same steps:
//! `pooling` trains pooled models, `rank` scores candidates, `tuning` picks by those scores, `chosen`
//! runs what was picked, `intervals` puts bounds on it, and `spread` makes quantiles of those.
//! A sweep may gather its scores in `overall` means, and note them in a `journal` at a steady `pace`.

mod chosen;
mod covariates;
mod fit;
mod forecast;
mod forecasts;
mod intervals;
mod journal;
mod matrices;
mod orders;
mod overall;
mod pace;
mod pooling;
mod predict;
mod predictions;
mod rank;
mod ranking;
mod setup;
mod single;
mod spread;
mod state;
mod sweep;
mod tuning;

pub(crate) use fit::{fit, refit, update};
pub(crate) use forecast::forecast;
pub use forecasts::{Forecast, Forecasts};
pub(crate) use journal::{Journal, Milestone};
pub use matrices::KemBlocks;
pub(crate) use matrices::{gram, gram_f32, kem_blocks};
pub use orders::Orders;
pub(crate) use overall::Means;
pub use pooling::JobKind;
pub(crate) use predict::{fit_statuses, predict};
pub(crate) use ranking::{Entry, Scope};
pub use ranking::{Ranking, Score, Sweep};
pub(crate) use setup::pool;
pub use single::Fit;
pub(crate) use state::FittedSeries;
pub use state::{FitStatus, State};
pub(crate) use sweep::sweep;
