//! Regular patterns of times, each an endless row of numbered slots.

use std::fmt;
use std::sync::Arc;

use jiff::ToSpan;
use jiff::civil::{Date, Weekday};

use super::closed_days::{BUSINESS_DAYS, ClosedDays};
use super::time::{
    Clock, DAY, HOUR, MICROS, MINUTE, WEEK, civil, first_of_month, month_number, ticks_of,
};
use super::{FiscalYear, MonthDays, TimeAxis};

/// How far a monthly date may lie from its place, as when a holiday follows a weekend.
const MONTH_SLACK: i64 = 5 * DAY;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Pattern {
    /// Every `step` ticks from `phase`. A time up to `slack` away counts as on it.
    Ticks { step: i64, phase: i64, slack: i64 },
    /// Every `step` months from the month `phase`, at `second` of the day.
    Months { step: i64, phase: i64, day: MonthDay, second: i64 },
    /// The same rising seconds of every week, as business days and opening hours are.
    Weekly(Arc<[i64]>),
    /// A [business week](Self::business_week), whose slots pass over the `closed` days.
    Business { seconds: Arc<[i64]>, closed: ClosedDays },
    /// Two or three days of every month.
    MonthDays(MonthDays),
    /// Periods of whole weeks that make up a year.
    Fiscal(FiscalYear),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MonthDay {
    /// A shorter month has its last day.
    Number(i8),
    FirstBusiness,
    LastBusiness,
    /// The third Friday, say; −1 for the last. Monday is 0.
    Nth(i8, i8),
}

impl MonthDay {
    fn in_month(self, first: Date) -> Option<Date> {
        let numbered = |day: i8| first.with().day(day.min(first.days_in_month())).build().ok();
        let (date, direction) = match self {
            Self::Number(day) => return numbered(day),
            Self::Nth(nth, weekday) => {
                return first
                    .nth_weekday_of_month(nth, Weekday::from_monday_zero_offset(weekday).ok()?)
                    .ok();
            }
            Self::FirstBusiness => (first, 1),
            Self::LastBusiness => (first.last_of_month(), -1),
        };
        date.series(direction.days())
            .find(|date| !matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday))
    }
}

impl Pattern {
    /// Every `step` ticks, one of them being `ticks`.
    pub fn through(ticks: i64, step: i64) -> Self {
        Self::Ticks { step, phase: ticks.rem_euclid(step), slack: 0 }
    }

    /// The same step, moved so as to hold `ticks`.
    pub fn moved_to(&self, ticks: i64) -> Option<Self> {
        match *self {
            _ if self.slot(ticks).is_some() => Some(self.clone()),
            Self::Ticks { step, .. } => Some(Self::through(ticks, step)),
            Self::Months { step, day, .. } => {
                let phase = month_number(ticks)?.rem_euclid(step);
                let second = ticks.rem_euclid(DAY);
                [day, MonthDay::Number(civil(ticks)?.day())]
                    .map(|day| Self::Months { step, phase, day, second })
                    .into_iter()
                    .find(|pattern| pattern.slot(ticks).is_some())
            }
            Self::Weekly(_) | Self::Business { .. } | Self::MonthDays(_) | Self::Fiscal(_) => None,
        }
    }

    /// The seconds of its week, if it has the same times on each day from Monday to Friday, and no others.
    pub fn business_week(&self) -> Option<&Arc<[i64]>> {
        let (Self::Weekly(seconds) | Self::Business { seconds, .. }) = self else { return None };
        let first_day = &seconds[..daily_slots(seconds) as usize];
        let week =
            BUSINESS_DAYS.iter().flat_map(|day| first_day.iter().map(move |own| day * DAY + own));
        week.eq(seconds.iter().copied()).then_some(seconds)
    }

    /// A business week with these days closed, in place of any others. Another pattern stays as it is.
    pub fn closed_on(&self, closed: &ClosedDays) -> Self {
        match self.business_week() {
            Some(seconds) => Self::Business { seconds: seconds.clone(), closed: closed.clone() },
            None => self.clone(),
        }
    }

    pub fn ticks(&self, slot: i64) -> Option<i64> {
        match self {
            Self::Ticks { step, phase, .. } => {
                (i128::from(slot) * i128::from(*step) + i128::from(*phase)).try_into().ok()
            }
            Self::Months { step, phase, day, second } => {
                let first = first_of_month(slot.checked_mul(*step)?.checked_add(*phase)?)?;
                Some(ticks_of(day.in_month(first)?) + second)
            }
            Self::MonthDays(days) => days.ticks(slot),
            Self::Fiscal(year) => year.ticks(slot),
            Self::Weekly(seconds) => weekly_ticks(seconds, slot),
            Self::Business { seconds, .. } => {
                weekly_ticks(seconds, slot.checked_add(self.skipped(slot))?)
            }
        }
    }

    /// How many slots the closed days before `slot` would have had.
    pub fn skipped(&self, slot: i64) -> i64 {
        let Self::Business { seconds, closed } = self else { return 0 };
        let daily = daily_slots(seconds);
        daily * closed.before_open_day(slot.div_euclid(daily))
    }

    /// The slot that `ticks` is in or near, and whether it is exactly in it.
    pub fn slot(&self, ticks: i64) -> Option<(i64, bool)> {
        let (slot, slack) = match self {
            Self::Ticks { step, phase, slack } => {
                (ticks.checked_add(slack - phase)?.div_euclid(*step), *slack)
            }
            Self::Months { step, phase, .. } => {
                ((month_number(ticks)? - phase).div_euclid(*step), MONTH_SLACK)
            }
            Self::MonthDays(days) => (days.nearest_slot(ticks)?, MonthDays::SLACK),
            Self::Fiscal(year) => return Some((year.slot(ticks)?, true)),
            Self::Weekly(seconds) => {
                return weekly_slot(seconds, ticks).map(|(slot, own)| (slot, own == ticks));
            }
            Self::Business { seconds, closed } => {
                let (slot, own) = weekly_slot(seconds, ticks)?;
                let skipped = daily_slots(seconds) * closed.before_day(own.div_euclid(DAY))?;
                return Some((slot - skipped, own == ticks));
            }
        };
        let distance = self.ticks(slot)?.abs_diff(ticks);
        (distance <= slack as u64).then_some((slot, distance == 0))
    }

    /// The steps in the natural cycle above one step, if ticks are seconds.
    pub fn season(&self) -> Option<usize> {
        let (cycle, step) = match *self {
            Self::Months { step, .. } => (if step % 12 == 0 { step } else { 12 }, step),
            Self::Ticks { step, .. } => (
                [MINUTE, DAY, WEEK].into_iter().find(|&cycle| step < cycle).unwrap_or(52 * WEEK),
                step,
            ),
            Self::MonthDays(ref own) => return Some(12 * own.days.len()),
            Self::Fiscal(year) => return Some(year.periods() as usize),
            Self::Weekly(ref seconds) | Self::Business { ref seconds, .. } => {
                let mut days = seconds.chunk_by(|a, b| a / DAY == b / DAY).map(<[_]>::len);
                let daily = days.next().filter(|&first| first > 1 && days.all(|day| day == first));
                return daily.or(Some(seconds.len()));
            }
        };
        (cycle % step == 0).then(|| (cycle / step) as usize)
    }

    pub fn describe(&self, axis: &TimeAxis, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count =
            |count: i64, unit: &str| format!("{count} {unit}{}", if count == 1 { "" } else { "s" });
        match self {
            Self::Ticks { step, .. } if axis.clock == Clock::Integer => write!(f, "{step}"),
            Self::Ticks { step, .. } if axis.is_fine => {
                write!(f, "{} seconds", *step as f64 / MICROS as f64)
            }
            Self::MonthDays(own) => write!(f, "{} times a month", own.days.len()),
            Self::Fiscal(FiscalYear { weeks: [weeks], .. }) => write!(f, "{weeks} weeks (fiscal)"),
            Self::Fiscal(_) => f.write_str("4 or 5 weeks (fiscal)"),
            Self::Ticks { step, .. } => {
                let units = [(WEEK, "week"), (DAY, "day"), (HOUR, "hour"), (MINUTE, "minute")];
                let (size, unit) =
                    units.into_iter().find(|(size, _)| step % size == 0).unwrap_or((1, "second"));
                f.write_str(&count(step / size, unit))
            }
            Self::Months { step, day, .. } => {
                let (size, unit) = [(12, "year"), (3, "quarter")]
                    .into_iter()
                    .find(|(size, _)| step % size == 0)
                    .unwrap_or((1, "month"));
                let place = match day {
                    MonthDay::Number(31) => " (last day)",
                    MonthDay::Number(_) => "",
                    MonthDay::Nth(..) => " (on a weekday)",
                    MonthDay::FirstBusiness => " (first business day)",
                    MonthDay::LastBusiness => " (last business day)",
                };
                write!(f, "{}{place}", count(step / size, unit))
            }
            Self::Weekly(seconds)
                if seconds.iter().map(|second| second / DAY).eq(BUSINESS_DAYS) =>
            {
                f.write_str("1 business day")
            }
            Self::Weekly(seconds) => write!(f, "{} times a week", seconds.len()),
            Self::Business { seconds, .. } => {
                Self::Weekly(seconds.clone()).describe(axis, f)?;
                f.write_str(", without holidays")
            }
        }
    }
}

fn weekly_ticks(seconds: &[i64], slot: i64) -> Option<i64> {
    let count = seconds.len() as i64;
    let week = slot.div_euclid(count).checked_mul(WEEK)?;
    week.checked_add(seconds[slot.rem_euclid(count) as usize])
}

/// The slot of `ticks`, and its own ticks. With one time of day, daylight saving may move that by an hour.
fn weekly_slot(seconds: &[i64], ticks: i64) -> Option<(i64, i64)> {
    let exactly = |ticks: i64| {
        let place = seconds.binary_search(&ticks.rem_euclid(WEEK)).ok()?;
        Some((ticks.div_euclid(WEEK) * seconds.len() as i64 + place as i64, ticks))
    };
    let moved = |by: i64| {
        let is_daily = seconds.iter().all(|second| second % DAY == seconds[0] % DAY);
        exactly(ticks.checked_add(by).filter(|_| is_daily)?)
    };
    exactly(ticks).or_else(|| moved(HOUR)).or_else(|| moved(-HOUR))
}

/// The slots in each day of a business week.
fn daily_slots(seconds: &[i64]) -> i64 {
    (seconds.len() / BUSINESS_DAYS.len()) as i64
}
