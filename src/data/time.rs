//! Points in time: numbers, dates and clock times.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::base::{Error, Number, Result};

/// The microseconds in a second.
pub(crate) const MICROS: i64 = 1_000_000;
pub(crate) const MINUTE: i64 = 60;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;
pub(crate) const WEEK: i64 = 7 * DAY;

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

/// A point on a series' time axis: a number, a date, a local date and time, or an instant.
///
/// It prints as a number or in ISO 8601, and parses from the latter.
///
/// ```
/// use kernelcast::Time;
///
/// let time: Time = "2024-03-31T02:30:00+02:00".parse()?;
/// assert_eq!((time.date(), time.time_of_day()), (Some((2024, 3, 31)), Some((2, 30, 0))));
/// assert_eq!((time.unix_seconds(), time.utc_offset()), (Some(1_711_845_000), Some(7_200)));
/// assert_eq!(Time::from_date(2024, 2, 29)?.to_string(), "2024-02-29");
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    pub(crate) clock: Clock,
    pub(crate) ticks: i64,
    /// For an instant, the seconds east of UTC at which it prints.
    pub(crate) offset: i32,
    /// The microseconds after the second that `ticks` counts.
    pub(crate) micros: u32,
}

/// Makes the bits of floats sort as the floats do. It is its own inverse.
fn sortable(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Time {
    /// A day of the Gregorian calendar. Months and days count from 1.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if there is no such day, or it is not within the years ±9999.
    pub fn from_date(year: i32, month: u32, day: u32) -> Result<Self> {
        let date =
            || Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok();
        let time = date().and_then(|date| Self::new(Clock::Date, ticks_of(date)).if_printable());
        time.ok_or_else(|| Error::Argument(format!("there is no date {year}-{month:02}-{day:02}")))
    }

    /// The instant that many seconds after 1970 began in UTC.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] unless it is within the years ±9999.
    pub fn from_unix_seconds(seconds: i64) -> Result<Self> {
        let refusal = || {
            Error::Argument(format!("{seconds} seconds from 1970 is not within the years ±9999"))
        };
        Self::new(Clock::Utc, seconds).if_printable().ok_or_else(refusal)
    }

    /// The number, for a series that is counted or has numbers as its times.
    pub fn number(self) -> Option<f64> {
        (self.clock < Clock::Date).then(|| self.position())
    }

    /// The year, month and day as they print. None for a number.
    pub fn date(self) -> Option<(i32, u32, u32)> {
        let local = self.local()?;
        Some((local.year().into(), local.month() as u32, local.day() as u32))
    }

    /// The hour, minute and second as they print. None for a number, and for a date alone.
    pub fn time_of_day(self) -> Option<(u32, u32, u32)> {
        let local = self.local().filter(|_| self.clock > Clock::Date)?;
        Some((local.hour() as u32, local.minute() as u32, local.second() as u32))
    }

    /// The microseconds after the second of [`time_of_day`](Self::time_of_day), where that has one.
    pub fn microsecond(self) -> Option<u32> {
        (self.clock > Clock::Date).then_some(self.micros)
    }

    /// The whole seconds since 1970 began. A date or time with no offset is taken to be in UTC. None
    /// for a number.
    pub fn unix_seconds(self) -> Option<i64> {
        (self.clock >= Clock::Date).then_some(self.ticks)
    }

    /// For an instant, the seconds east of UTC at which it prints.
    pub fn utc_offset(self) -> Option<i32> {
        (self.clock == Clock::Utc).then_some(self.offset)
    }

    /// The day as it prints, counted from 1970. None for a number.
    pub(crate) fn day(self) -> Option<i64> {
        Some(self.unix_seconds()?.saturating_add(self.offset.into()).div_euclid(DAY))
    }

    fn local(self) -> Option<DateTime> {
        let whole = civil(self.unix_seconds()?.saturating_add(self.offset.into()))?;
        match self.micros {
            0 => Some(whole),
            micros => whole.with().subsec_nanosecond(1000 * micros as i32).build().ok(),
        }
    }

    fn if_printable(self) -> Option<Self> {
        civil(self.ticks).and(self.local()).map(|_| self)
    }

    pub(crate) fn new(clock: Clock, ticks: i64) -> Self {
        Self { clock, ticks, offset: 0, micros: 0 }
    }

    /// So many microseconds later, or earlier.
    #[inline]
    pub(crate) fn plus_micros(self, micros: i64) -> Self {
        let micros = micros.saturating_add(self.micros.into());
        let ticks = self.ticks.saturating_add(micros.div_euclid(MICROS));
        Self { ticks, micros: micros.rem_euclid(MICROS) as u32, ..self }
    }

    /// The time whose clock shows `wall`: an instant if it has an offset.
    #[inline]
    pub(crate) fn at_wall(wall: i64, offset: Option<i32>) -> Self {
        match offset {
            Some(offset) => Self { offset, ..Self::new(Clock::Utc, wall - i64::from(offset)) },
            None => Self::new(Clock::DateTime, wall),
        }
    }

    pub(crate) fn real(value: f64) -> Self {
        Self::new(Clock::Real, sortable((value + 0.0).to_bits() as i64))
    }

    /// The number itself, or seconds since 1970.
    pub(crate) fn position(self) -> f64 {
        if self.clock == Clock::Real {
            f64::from_bits(sortable(self.ticks) as u64)
        } else {
            self.ticks as f64 + f64::from(self.micros) / MICROS as f64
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

/// Months since the year 0.
pub(super) fn month_number(ticks: i64) -> Option<i64> {
    civil(ticks).map(|time| 12 * i64::from(time.year()) + i64::from(time.month()) - 1)
}

/// The first day of the month with that [number](month_number).
pub(super) fn first_of_month(number: i64) -> Option<Date> {
    Date::new(number.div_euclid(12).try_into().ok()?, number.rem_euclid(12) as i8 + 1, 1).ok()
}

/// The ticks of a date's midnight.
#[inline]
pub(crate) fn ticks_of(date: Date) -> i64 {
    date.duration_since(Date::constant(1970, 1, 1)).as_secs()
}

/// Reads an ISO 8601 date, with or without a time of day in whole microseconds and an offset.
impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let pieces = Pieces::parse(text).ok()?;
            let midnight = ticks_of(pieces.date());
            let Some(time) = pieces.time() else { return Some(Self::new(Clock::Date, midnight)) };
            let wall = midnight + time.duration_since(jiff::civil::Time::midnight()).as_secs();
            let offset = pieces.to_numeric_offset().map(Offset::seconds);
            let nanos = i64::from(time.subsec_nanosecond());
            // A zone's name alone would be dropped in silence.
            let has_only_name = offset.is_none() && pieces.time_zone_annotation().is_some();
            (nanos % 1000 == 0 && !has_only_name)
                .then(|| Self::at_wall(wall, offset).plus_micros(nanos / 1000))
        };
        parse().and_then(Self::if_printable).ok_or_else(|| {
            Error::Argument(format!("'{}' is not a time such as 2024-01-31, 2024-01-31T09:30:00 or 2024-01-31T09:30:00+01:00", text.escape_debug()))
        })
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.clock, self.local()) {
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
