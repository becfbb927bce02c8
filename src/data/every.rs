//! The periods into which rows are gathered, and how their values are combined.

use std::fmt;
use std::str::FromStr;

use super::time::{DAY, HOUR, MINUTE, WEEK, civil, first_of_month, month_number, ticks_of};
use super::{MonthDay, Pattern};
use crate::base::{Error, Result, choose};

/// The ticks of the first Monday of 1970.
const MONDAY: i64 = 4 * DAY;
/// No period is longer.
const LONGEST: i64 = 366 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Length {
    Seconds(i64),
    Months(i64),
}

/// Saved files hold these names, so they must never change.
const LENGTHS: [(&str, Length); 11] = [
    ("minute", Length::Seconds(MINUTE)),
    ("5min", Length::Seconds(5 * MINUTE)),
    ("10min", Length::Seconds(10 * MINUTE)),
    ("15min", Length::Seconds(15 * MINUTE)),
    ("30min", Length::Seconds(30 * MINUTE)),
    ("hour", Length::Seconds(HOUR)),
    ("day", Length::Seconds(DAY)),
    ("week", Length::Seconds(WEEK)),
    ("month", Length::Months(1)),
    ("quarter", Length::Months(3)),
    ("year", Length::Months(12)),
];

/// The period of each value, for [`ReadOptions::every`](crate::ReadOptions::every).
///
/// It parses from `minute`, `5min`, `10min`, `15min`, `30min`, `hour`, `day`, `week`, `month`, `quarter`
/// or `year`. Weeks start on Monday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Every(Length);

/// How the values in one period become its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum, which is zero for a period with no rows.
    #[default]
    Sum,
    /// Their mean. A period with no rows is a gap.
    Mean,
    /// The latest. A period with no rows is a gap.
    Last,
    /// Their number, or that of the rows if no column of values is named.
    Count,
}

/// Saved files hold these names, so they must never change.
const AGGREGATES: [(&str, Aggregate); 4] = [
    ("sum", Aggregate::Sum),
    ("mean", Aggregate::Mean),
    ("last", Aggregate::Last),
    ("count", Aggregate::Count),
];

fn name_of<T: PartialEq>(names: &[(&'static str, T)], wanted: T) -> &'static str {
    names.iter().find(|(_, own)| *own == wanted).map_or("", |(name, _)| name)
}

impl FromStr for Every {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("period", name, &LENGTHS).map(Self)
    }
}

impl fmt::Display for Every {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name_of(&LENGTHS, self.0))
    }
}

impl FromStr for Aggregate {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("aggregate", name, &AGGREGATES)
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name_of(&AGGREGATES, *self))
    }
}

impl Every {
    /// The seconds in the longest of its periods.
    pub(crate) fn longest(self) -> i64 {
        match self.0 {
            Length::Seconds(seconds) => seconds,
            Length::Months(months) => months * 31 * DAY,
        }
    }

    pub(crate) fn is_within_day(self) -> bool {
        self.longest() < DAY
    }
}

impl Aggregate {
    /// Whether a period with no rows is zero.
    pub(crate) fn adds_up(self) -> bool {
        matches!(self, Self::Sum | Self::Count)
    }

    /// Of those `values` that are not missing, from the earliest to the latest. None if there are none.
    pub(crate) fn of(self, values: impl Iterator<Item = f64>) -> Option<f64> {
        let known = values.filter(|value| !value.is_nan());
        let (count, sum, last) = known.fold((0.0, 0.0, None), |(count, sum, _), value| {
            (count + 1.0, sum + value, Some(value))
        });
        let last = last?;
        let value = match self {
            Self::Sum => sum,
            Self::Mean => sum / count,
            Self::Last => last,
            Self::Count => count,
        };
        Some(if value.is_finite() { value } else { f64::NAN })
    }
}

/// An endless row of numbered periods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Periods {
    pub every: Every,
    /// The seconds by which the clock that they follow is ahead of their ticks.
    pub offset: i32,
}

impl Periods {
    /// Whether the periods at and beside `ticks` have dates. The other methods need that.
    pub fn can_hold(ticks: i64) -> bool {
        [-2, 2].iter().all(|side| civil(ticks.saturating_add(side * LONGEST)).is_some())
    }

    fn phase(self, step: i64) -> i64 {
        (MONDAY - i64::from(self.offset)).rem_euclid(step)
    }

    /// The period that `ticks` is in.
    #[inline]
    pub fn of(self, ticks: i64) -> i64 {
        match self.every.0 {
            Length::Seconds(step) => (ticks - self.phase(step)).div_euclid(step),
            Length::Months(step) => month_number(ticks).unwrap_or(0).div_euclid(step),
        }
    }

    /// The ticks at which a period starts.
    #[inline]
    pub fn start(self, period: i64) -> i64 {
        match self.every.0 {
            Length::Seconds(step) => period * step + self.phase(step),
            Length::Months(step) => first_of_month(period * step).map_or(0, ticks_of),
        }
    }

    /// The pattern whose slots are their starts.
    pub fn pattern(self) -> Pattern {
        match self.every.0 {
            Length::Seconds(step) => Pattern::through(self.phase(step), step),
            Length::Months(step) => {
                Pattern::Months { step, phase: 0, day: MonthDay::Number(1), second: 0 }
            }
        }
    }
}
