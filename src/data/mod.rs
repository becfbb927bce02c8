//! Series in memory, with their times.

mod calendar;
mod gaps;
mod generate;
mod holidays;
mod infer;
mod merge;
mod panel;
mod pattern;
mod read_settings;
mod time;

pub(crate) use calendar::{Calendar, Slot, Spacing, TimeAxis};
pub use gaps::Gaps;
pub use generate::Generator;
pub(crate) use holidays::Holiday;
pub use holidays::Holidays;
pub use merge::Update;
pub(crate) use merge::merge;

pub use panel::{Panel, Series};
pub(crate) use pattern::{MonthDay, Pattern};
pub(crate) use read_settings::ReadSettings;
pub use time::Time;
pub(crate) use time::{Clock, DAY, WEEK, civil, ticks_of};
