//! How good forecasts were, and whether one set really beats another.

mod accuracy;
mod comparison;
mod metric;
mod predictions;
mod scorer;

pub use accuracy::{Accuracy, IntervalAccuracy, Scorecard};
pub use comparison::DieboldMariano;
pub use metric::Metric;
pub(crate) use metric::mase_unit;
pub use predictions::Predictions;
pub(crate) use predictions::{Point, Track};
pub use scorer::Scorer;
