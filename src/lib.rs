//! Forecasts thousands of time series at once with kernel methods, and sweeps large grids of
//! hyperparameters, on any GPU or on the CPU.
//!
//! An [`Engine`] takes a [`Panel`] of series, a [`Grid`] of candidate models and a [`Plan`]:
//!
//! ```
//! use kernelcast::{Engine, Generator, Grid, Plan};
//!
//! let panel = Generator::MackeyGlass.panel(20, 300, 0)?;
//! let grid: Grid = "kem(order=1..5, sigma=log(0.3, 10, 6))".parse()?;
//! let engine = Engine::new()?;
//!
//! // Score all 30 candidates on each series, at 10 rolling origins.
//! for ranking in engine.sweep(&panel, &grid, &Plan::new(6).windows(10))?.iter() {
//!     if let Some(best) = ranking.best() {
//!         println!("{}: {}", ranking.id(), best.model());
//!     }
//! }
//!
//! // Or let each series pick its candidate and forecast with it.
//! let forecasts = engine.forecast(&panel, &grid, &Plan::new(6))?;
//! assert_eq!(forecasts.values().dim(), (20, 6));
//! # Ok::<(), kernelcast::Error>(())
//! ```
//!
//! [`Grid::default`] is `auto`, which needs no tuning; [`Plan::levels`] adds intervals, and
//! [`Plan::quantiles`] quantiles.
//! One bad series never stops the rest: it gets a fallback forecast and a [`Status`].
//!
//! | to | use |
//! | --- | --- |
//! | look up a model's formula and parameters | [`ModelInfo`] |
//! | build a panel from dated values, or pick some of its series | [`Panel::push_dated`], [`Panel::select`] |
//! | fit one series, read its coefficients, update it | [`Model::fit`], [`Fit`] |
//! | save a panel's models, and update them with new rows | [`Engine::fit`], [`State`] |
//! | split a job over several machines | [`Pooled`] |
//! | replay forecasts on past data | [`Engine::backtest`] |
//! | score forecasts, and test one set against another | [`Scorer`] |
//! | compare models side by side, or rank them for the whole panel | [`Plan::each`], [`Plan::overall`] |
//! | choose an order | [`Model::orders`] |
//! | stream the scores of a huge sweep | [`Engine::sweep_each`] |
//! | resume a sweep that was killed | [`Checkpoint`] |
//! | choose the devices, cap threads or memory, watch progress, cancel | [`Engine::builder`] |
//! | get a Gram matrix or KEM's blocks | [`Engine::gram`], [`Engine::gram_f32`], [`Engine::kem_blocks`] |
//! | draw forecasts or a sweep, as SVG or HTML | [`Report`] |
//! | read a file of series, and write results | [`Reading`], [`Tabular::write`], [`Writer`] |
//!
//! The default features are `gpu`, for wgpu; `cli`, for the `kernelcast` command; and the formats
//! `parquet`, `arrow` and `xlsx`.

mod backend;
mod base;
mod data;
mod engine;
mod format;
mod io;
mod job;
mod math;
mod model;
mod report;
mod schedule;
mod score;
#[cfg(test)]
#[path = "../tests/support/mod.rs"]
mod testing;
#[cfg(test)]
extern crate self as kernelcast;

pub use backend::Adapter;
pub use base::{AtomicFile, ByteSize, CancelToken, Error, Message, Result, Status};
pub use data::{
    Aggregate, Covariate, Events, Every, Future, Gaps, Generator, Holidays, Panel, Role, Series,
    Time, Update,
};
pub use engine::{Engine, EngineBuilder};
pub use format::Checkpoint;
pub use io::{Duplicates, Format, Layout, Note, NoteKind, ReadOptions, Reading, Tabular, Writer};
pub use job::{
    Fit, FitStatus, Forecast, Forecasts, JobKind, KemBlocks, Orders, Ranking, Score, State, Sweep,
};
pub use math::Kernel;
pub use model::{Grid, Model, ModelInfo, Parameter, Point};
/// The version of `ndarray` that this crate's signatures use.
pub use ndarray;
pub use report::Report;
pub use schedule::{AdapterFits, CpuFits, Device, Gains, Plan, Pooled, Progress, Scale, Stats};
pub use score::{
    Accuracy, DieboldMariano, IntervalAccuracy, Metric, Predictions, QuantileAccuracy, Scorecard,
    Scorer,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
