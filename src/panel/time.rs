//! Points in time: numbers, dates and clock times.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::number::Number;

/// What a tick is, and how it prints. From `Date` on, ticks are seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
}

/// Its own inverse.
fn sortable(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Time {
    pub(crate) fn real(value: f64) -> Self {
        Self { clock: Clock::Real, ticks: sortable((value + 0.0).to_bits() as i64) }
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

    /// The error says what was expected.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let whole = || text.parse().ok().map(|ticks| Self { clock: Clock::Integer, ticks });
        let real = || text.parse().ok().filter(|value: &f64| value.abs() < 1e100).map(Self::real);
        let expected =
            || format!("'{text}' is not a number, or an ISO 8601 date or time in whole seconds");
        whole().or_else(real).or_else(|| parse_iso(text)).ok_or_else(expected)
    }
}

fn parse_iso(text: &str) -> Option<Time> {
    let pieces = Pieces::parse(text).ok()?;
    let (time, offset) = (pieces.time(), pieces.to_numeric_offset());
    let clock = match (time, offset) {
        (None, _) => Clock::Date,
        (Some(_), None) => Clock::DateTime,
        (Some(_), Some(_)) => Clock::Utc,
    };
    let civil = pieces.date().to_datetime(time.unwrap_or_default());
    let ticks = offset.unwrap_or(Offset::UTC).to_timestamp(civil).ok()?.as_second();
    (civil.subsec_nanosecond() == 0).then_some(Time { clock, ticks })
}

pub(super) fn civil(ticks: i64) -> Option<DateTime> {
    Some(Offset::UTC.to_datetime(Timestamp::from_second(ticks).ok()?))
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.clock, civil(self.ticks)) {
            (Clock::Real, _) => Number(self.position()).fmt(f),
            (Clock::Integer, _) | (_, None) => write!(f, "{}", self.ticks),
            (Clock::Date, Some(time)) => write!(f, "{}", time.date()),
            (Clock::DateTime, Some(time)) => write!(f, "{time}"),
            (Clock::Utc, Some(time)) => write!(f, "{time}Z"),
        }
    }
}
