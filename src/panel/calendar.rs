//! Evenly spaced times: whole numbers, fixed steps of seconds, or months.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

const DAY: i64 = 86_400;

/// What a tick is, and how it prints. All but the first count seconds from 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Clock {
    #[default]
    Integer,
    Date,
    DateTime,
    Utc,
}

/// A point on a series' time axis. It prints as a whole number or in ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    pub(crate) clock: Clock,
    pub(crate) ticks: i64,
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.clock, civil(self.ticks)) {
            (Clock::Integer, _) | (_, None) => write!(f, "{}", self.ticks),
            (Clock::Date, Some(time)) => write!(f, "{}", time.date()),
            (Clock::DateTime, Some(time)) => write!(f, "{time}"),
            (Clock::Utc, Some(time)) => write!(f, "{time}Z"),
        }
    }
}

fn civil(ticks: i64) -> Option<DateTime> {
    Some(Offset::UTC.to_datetime(Timestamp::from_second(ticks).ok()?))
}

/// Months since the year 0.
fn month_number(time: DateTime) -> i64 {
    12 * i64::from(time.year()) + i64::from(time.month()) - 1
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Calendar {
    start: Time,
    /// In ticks, or in months if there is a `day`.
    step: i64,
    /// The day of the month; a shorter month has its last day.
    day: Option<i8>,
}

impl Default for Calendar {
    fn default() -> Self {
        Self::alone(Time { clock: Clock::Integer, ticks: 1 }, None)
    }
}

impl Calendar {
    /// For a series of one time, which takes its step from a `neighbour`.
    pub fn alone(start: Time, neighbour: Option<&Self>) -> Self {
        let usual = if start.clock == Clock::Integer { 1 } else { DAY };
        let day = neighbour.and_then(|other| other.day).and_then(|day| {
            let time = civil(start.ticks)?;
            Some(if time.day() == day.min(time.days_in_month()) { day } else { time.day() })
        });
        Self { start, step: neighbour.map_or(usual, |other| other.step), day }
    }

    /// The calendar that two or more rising `ticks` lie on, and each one's index in it.
    ///
    /// The error is the index of a time that is no whole number of steps after the one before it,
    /// or that follows the longest gap if over half of all steps would be missing.
    pub fn infer(clock: Clock, ticks: &[i64]) -> Result<(Self, Vec<usize>), usize> {
        let months = (clock != Clock::Integer).then(|| as_months(ticks)).flatten();
        let (day, positions) =
            months.as_ref().map_or((None, ticks), |(day, months)| (Some(*day), months));
        let gaps = || positions.windows(2).map(|pair| pair[1].abs_diff(pair[0]));
        let step = gaps().min().unwrap_or(1);
        if let Some(index) = gaps().position(|gap| gap % step != 0) {
            return Err(index + 1);
        }
        let index = |position: &i64| position.abs_diff(positions[0]) / step;
        match i64::try_from(step) {
            Ok(step) if index(&positions[ticks.len() - 1]) <= 2 * ticks.len() as u64 => {
                let indices = positions.iter().map(|position| index(position) as usize).collect();
                Ok((Self { start: Time { clock, ticks: ticks[0] }, step, day }, indices))
            }
            _ => Err((1..).zip(gaps()).max_by_key(|(_, gap)| *gap).map_or(0, |(index, _)| index)),
        }
    }

    pub fn time(&self, index: usize) -> Option<Time> {
        let offset = self.step.checked_mul(index.try_into().ok()?)?;
        let ticks = match self.day {
            None => self.start.ticks.checked_add(offset)?,
            Some(day) => {
                let start = civil(self.start.ticks)?;
                let month = month_number(start).checked_add(offset)?;
                let year = month.div_euclid(12).try_into().ok()?;
                let first = Date::new(year, month.rem_euclid(12) as i8 + 1, 1).ok()?;
                let date = first.with().day(day.min(first.days_in_month())).build().ok()?;
                Offset::UTC.to_timestamp(date.to_datetime(start.time())).ok()?.as_second()
            }
        };
        let exists = self.start.clock == Clock::Integer || civil(ticks).is_some();
        exists.then_some(Time { ticks, ..self.start })
    }

    /// The steps in the natural cycle above one step, where the dates give one.
    pub fn season(&self) -> Option<usize> {
        let cycle = match (self.start.clock, self.day, self.step) {
            (Clock::Integer, ..) => return None,
            (_, Some(_), months) if months % 12 == 0 => months,
            (_, Some(_), _) => 12,
            (_, None, ..60) => 60,
            (_, None, ..DAY) => DAY,
            (_, None, DAY) => 7 * DAY,
            (_, None, _) => 52 * 7 * DAY,
        };
        (cycle % self.step == 0).then(|| (cycle / self.step) as usize)
    }
}

/// The common day of the month and each time's month, if the times are whole months apart.
fn as_months(ticks: &[i64]) -> Option<(i8, Vec<i64>)> {
    let time_of_day = ticks[0].rem_euclid(DAY);
    if ticks
        .windows(2)
        .any(|pair| pair[1] - pair[0] < 28 * DAY || pair[1].rem_euclid(DAY) != time_of_day)
    {
        return None;
    }
    let times: Vec<_> = ticks.iter().map(|&ticks| civil(ticks)).collect::<Option<_>>()?;
    let latest_day = times.iter().map(|time| time.day()).max()?;
    let fits = |day: &i8| times.iter().all(|time| time.day() == time.days_in_month().min(*day));
    let day = [31, latest_day].into_iter().find(fits)?;
    Some((day, times.into_iter().map(month_number).collect()))
}
