//! Series in memory, with their times.

mod aggregation;
mod axis;
mod calendar;
mod closed_days;
mod closures;
mod covariate;
mod covariate_table;
mod covariates;
mod events;
mod every;
mod fiscal;
mod future;
mod gaps;
mod generate;
mod holidays;
mod infer;
mod merge;
mod merge_covariates;
mod month_days;
mod occasions;
mod panel;
mod pattern;
mod read_settings;
mod skipping;
#[cfg(test)]
mod tests;
mod time;

pub(crate) use aggregation::{Aggregation, Cadence, PeriodRows};
pub(crate) use axis::TimeAxis;
pub(crate) use calendar::{Calendar, Slot, Spacing};
#[cfg(feature = "arrow")]
pub(crate) use closed_days::BUSINESS_DAYS;
pub(crate) use closed_days::ClosedDays;
pub(crate) use closures::{Attendance, business_patterns};
pub(crate) use covariate::Categories;
pub use covariate::{Covariate, Role};
pub(crate) use covariate_table::{COVARIATES, CovariateColumn, CovariateTable, are_same};
pub(crate) use covariates::{CovariateValues, Covariates};
pub(crate) use events::Event;
pub use events::Events;
pub(crate) use every::Periods;
pub use every::{Aggregate, Every};
pub(crate) use fiscal::FiscalYear;
pub use future::Future;
pub(crate) use future::FutureRows;
pub use gaps::Gaps;
pub use generate::Generator;
pub use holidays::Holidays;
pub(crate) use infer::greatest_common_divisor;
pub use merge::Update;
pub(crate) use merge::merge;
pub(crate) use month_days::MonthDays;
pub(crate) use occasions::Occasion;
pub use panel::{Panel, Series};
pub(crate) use pattern::{MonthDay, Pattern};
pub(crate) use read_settings::ReadSettings;
#[cfg(feature = "arrow")]
pub(crate) use time::HOUR;
pub use time::Time;
pub(crate) use time::{Clock, DAY, MICROS, MINUTE, WEEK, civil, ticks_of};
