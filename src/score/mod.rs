//! How good forecasts were, and whether one set really beats another.

mod accuracy;
mod comparison;
mod mase;
mod metric;
mod pairing;
mod predictions;
mod scorer;

pub(crate) use accuracy::OVERALL_ID;
pub use accuracy::{Accuracy, IntervalAccuracy, QuantileAccuracy, Scorecard};
pub use comparison::DieboldMariano;
pub(crate) use mase::{mase_unit, seasonal_change};
pub use metric::Metric;
pub(crate) use metric::square_unit;
pub use predictions::Predictions;
pub(crate) use predictions::{Prediction, Track};
pub use scorer::Scorer;
