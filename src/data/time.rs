//! Points in time: numbers, dates and clock times.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use crate::base::Number;

pub(crate) const DAY: i64 = 86_400;
pub(crate) const WEEK: i64 = 7 * DAY;

/// What a tick is, and how it prints. From `Date` on, ticks are seconds since 1970.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) enum Clock {
    #[default]
    Integer,
    /// Ticks are the bits of a float, arranged to sort as it does.
    Real,
    Date,
    DateTime,
    Utc,
}

impl Clock {
    /// The clock that holds the times of both, if there is one.
    pub fn common(self, other: Self) -> Option<Self> {
        match (self.min(other), self.max(other)) {
            (low, high) if low == high => Some(high),
            (Self::Integer, high @ Self::Real) | (Self::Date, high @ Self::DateTime) => Some(high),
            _ => None,
        }
    }
}

/// A point on a series' time axis. It prints as a number or in ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    pub(crate) clock: Clock,
    pub(crate) ticks: i64,
    /// For an instant, the seconds east of UTC at which it prints.
    pub(crate) offset: i32,
}

/// Its own inverse.
fn sortable(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Time {
    pub(crate) fn new(clock: Clock, ticks: i64) -> Self {
        Self { clock, ticks, offset: 0 }
    }

    pub(crate) fn real(value: f64) -> Self {
        Self::new(Clock::Real, sortable((value + 0.0).to_bits() as i64))
    }

    /// The number itself, or seconds since 1970.
    pub(crate) fn position(self) -> f64 {
        if self.clock == Clock::Real {
            f64::from_bits(sortable(self.ticks) as u64)
        } else {
            self.ticks as f64
        }
    }

    /// The same time on a clock that is common to its own and another.
    pub(crate) fn on(self, clock: Clock) -> Self {
        if clock == Clock::Real { Self::real(self.position()) } else { Self { clock, ..self } }
    }
}

pub(crate) fn civil(ticks: i64) -> Option<DateTime> {
    Some(Offset::UTC.to_datetime(Timestamp::from_second(ticks).ok()?))
}

/// Of its midnight.
#[inline]
pub(crate) fn ticks_of(date: Date) -> i64 {
    date.duration_since(Date::constant(1970, 1, 1)).as_secs()
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.clock, civil(self.ticks.saturating_add(self.offset.into()))) {
            (Clock::Real, _) => Number(self.position()).fmt(f),
            (Clock::Integer, _) | (_, None) => write!(f, "{}", self.ticks),
            (Clock::Date, Some(time)) => write!(f, "{}", time.date()),
            (Clock::DateTime, Some(time)) => write!(f, "{time}"),
            (Clock::Utc, Some(time)) if self.offset == 0 => write!(f, "{time}Z"),
            (Clock::Utc, Some(time)) => {
                let sign = if self.offset < 0 { '-' } else { '+' };
                let minutes = self.offset.abs() / 60;
                write!(f, "{time}{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
        }
    }
}
