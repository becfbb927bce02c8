//! What a model is given, and what it must do. These types are defined in terms of each other.

mod candidate;
mod fitted;
mod info;
mod method;
mod outcome;
mod parameter;
mod point;
mod pooled;
mod product;
mod series;
mod task;

pub use candidate::Model;
pub(crate) use candidate::ParameterSet;
pub(crate) use fitted::{FittedModel, SeriesFit};
pub use info::ModelInfo;
pub(crate) use info::ModelKind;
pub(crate) use method::{Cost, Method, OnGpu, Size, WorkKind};
pub(crate) use outcome::{FitDetails, Outcome, forecast};
pub use parameter::Parameter;
pub(super) use parameter::{Domain, ORDER};
pub use point::Point;
pub(crate) use pooled::{
    CandidatePools, Explanation, Influence, PastSeries, Pool, PoolGoal, Pooling, Pools, Room,
};
pub(super) use pooled::{Case, PooledModel};
pub(super) use product::Product;
pub(crate) use series::{ScaledSeries, Scaling};
pub(crate) use task::{Place, Task};
