//! The models: a file each, with its parameters and mathematics. None of them sees wgpu.
//!
//! `interface` says what a model must do, the families do it, and `registry` lists them. `spec` and
//! `grid` turn users' text into candidates.

mod auto;
mod autoregressive;
mod direct;
mod grid;
mod interface;
mod kernel_choice;
mod naive;
mod registry;
mod regression;
mod saving;
mod spec;
#[cfg(test)]
mod toy;
mod trend;

pub(crate) use autoregressive::partial_autocorrelations;
pub use grid::Grid;
pub(crate) use interface::{
    CandidatePools, Cost, Explanation, FitDetails, FittedModel, Influence, Method, ModelKind,
    OnGpu, Outcome, ParameterSet, PastSeries, Place, PoolGoal, Pooling, Pools, Room, ScaledSeries,
    Scaling, SeriesFit, Size, Task, WorkKind, forecast,
};
use interface::{Case, Domain, ORDER, PooledModel, Product};
pub use interface::{Model, ModelInfo, Parameter, Point};
