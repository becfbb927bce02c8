//! Format version 1, field for field, in postcard's wire format. Nothing here may ever change.

use serde::{Deserialize, Serialize};

/// The body of a state file. That of a pools file is [`Pools`].
#[derive(Serialize, Deserialize)]
pub struct State {
    pub plan: Plan,
    /// The SPEC of each candidate.
    pub grid: Vec<String>,
    pub panel: Panel,
    pub series: Vec<FittedSeries>,
    pub pools: Pools,
    pub untimed_hash: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub horizon: u64,
    pub step: u64,
    pub train_size: Option<u64>,
    pub tune_windows: u64,
    pub tune_train_size: Option<u64>,
    pub metric: String,
    pub scale: String,
    pub season: Option<u64>,
    pub joint: bool,
    pub levels: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Panel {
    pub values: Vec<f64>,
    /// Where each series ends among the values.
    pub ends: Vec<u64>,
    pub ids: Vec<String>,
    pub calendars: Vec<Calendar>,
    pub read_settings: Vec<(String, String)>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Calendar {
    pub clock: Clock,
    pub zone: Option<Zone>,
    pub is_wall: bool,
    pub spacing: Spacing,
    pub is_counted: bool,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Clock {
    Integer,
    Real,
    Date,
    DateTime,
    Utc,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Zone {
    Named(String),
    Seconds(i32),
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Spacing {
    Regular { pattern: Pattern, first: i64, moved: Option<Vec<(u64, i64)>> },
    Listed { ticks: Vec<i64>, step: f64, is_even: bool },
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Pattern {
    Ticks { step: i64, phase: i64, slack: i64 },
    Months { step: i64, phase: i64, day: MonthDay, second: i64 },
    Weekly(Vec<i64>),
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum MonthDay {
    Number(i8),
    FirstBusiness,
    LastBusiness,
    Nth(i8, i8),
}

#[derive(Serialize, Deserialize)]
pub struct FittedSeries {
    pub choice: Choice,
    pub rows: u64,
    pub fit: Option<Fit>,
}

#[derive(Serialize, Deserialize)]
pub enum Choice {
    /// A SPEC.
    Model(String),
    /// The word of a status.
    Failure(String),
}

#[derive(Serialize, Deserialize)]
pub struct Fit {
    /// The centre and unit of each column.
    pub scales: Vec<(f64, f64)>,
    pub season: u64,
    pub model: Option<FittedModel>,
}

#[derive(Serialize, Deserialize)]
pub struct FittedModel {
    /// The candidate, with the values that were left to the data written in.
    pub spec: String,
    pub numbers: Numbers,
}

#[derive(Serialize, Deserialize)]
pub enum Numbers {
    /// A coefficient per lag, the latest first, and then the mean, intercept or kernel width.
    Lags(Vec<f64>),
    Learner(Box<Learner>),
}

#[derive(Serialize, Deserialize)]
pub enum Learner {
    Expansion(Expansion),
    Dictionary(Dictionary),
    Knlms(Knlms),
    Budgeted(Budgeted),
    Tracker(Tracker),
    Decomposition(Box<Decomposition>),
}

#[derive(Serialize, Deserialize)]
pub struct Expansion {
    pub kernel: Kernel,
    pub centres: Centres,
    pub alpha: Matrix,
    pub bias: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Dictionary {
    pub kernel: Kernel,
    pub nu: f64,
    /// The writer's largest `usize` if there is none.
    pub budget: u64,
    pub centres: Centres,
    pub factor: Factor,
    pub spread: Vec<Vec<f64>>,
    pub fitted: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub struct Knlms {
    pub kernel: Kernel,
    pub step: f64,
    pub coherence: f64,
    pub epsilon: f64,
    pub centres: Centres,
    pub norms: Vec<f64>,
    pub alpha: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub struct Budgeted {
    pub kernel: Kernel,
    pub ridge: f64,
    pub budget: u64,
    pub is_sliding: bool,
    pub centres: Centres,
    pub factor: Factor,
    pub targets: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub struct Tracker {
    pub kernel: Kernel,
    pub ridge: f64,
    pub budget: u64,
    pub forgetting: f64,
    pub centres: Centres,
    pub prior: Vec<Vec<f64>>,
    pub factor: Factor,
    pub means: Vec<Vec<f64>>,
    pub covariance: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub struct Decomposition {
    pub kernel: Kernel,
    pub sign: f64,
    pub centres: Centres,
    pub targets: Matrix,
    pub means: Vec<f64>,
    pub eigenvalues: Vec<f64>,
    pub latent: Matrix,
    pub upper: Matrix,
    pub basis: Matrix,
    pub smoothing: Option<(Matrix, Vec<f64>)>,
    pub rounding: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Kernel {
    pub shape: Shape,
    pub scale: f64,
    pub offset: f64,
    pub power: u32,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Gaussian,
    Laplacian,
    Rational,
    Multiquadric,
    Polynomial,
    Exponential,
    Sigmoid,
}

/// Coordinate k of point i is `values[starts[k] + i]`.
#[derive(Serialize, Deserialize)]
pub struct Centres {
    pub values: Vec<f64>,
    pub starts: Vec<u64>,
    pub count: u64,
    /// The room for each coordinate. If it is 0, the values are a series column after column, and
    /// then [`CENTRES_PADDING`] zeros.
    pub capacity: u64,
}

pub const CENTRES_PADDING: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct Matrix {
    pub rows: u64,
    pub columns: u64,
    /// Column after column.
    pub entries: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Factor {
    pub columns: Vec<Vec<f64>>,
    pub pivots: Vec<f64>,
    pub inverse_diagonal: Vec<f64>,
}

/// All are `auto`'s, under recipe 1.
#[derive(Serialize, Deserialize)]
pub struct Pools {
    pub horizon: u64,
    pub levels: Vec<f64>,
    pub by_held_back: Vec<(u64, Pool)>,
}

#[derive(Serialize, Deserialize)]
pub struct Pool {
    pub usual_season: u64,
    pub corrections: Vec<Correction>,
}

#[derive(Serialize, Deserialize)]
pub struct Correction {
    pub season: u64,
    pub week: Option<u64>,
    pub kernel: Kernel,
    pub centres: Centres,
    pub weights: Matrix,
    pub rows: u64,
    pub quantiles: Vec<Vec<f64>>,
}
