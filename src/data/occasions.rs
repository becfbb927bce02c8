//! Which rows of a series the holidays and events fall on.

use std::ops::{Range, RangeInclusive};

use jiff::ToSpan;
use jiff::civil::Weekday;

use super::{Calendar, DAY, Event, Holidays, MonthDay, Pattern, Spacing, civil, ticks_of};

/// The days on either side of an occasion that may have effects of their own.
const NEARBY_DAYS: i8 = 2;
/// A month whose row is dated this day or later is dated by its end.
const LAST_DAY_OF_ANY_MONTH: i8 = 28;

/// A holiday or an event, or a day near one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Occasion<'a> {
    pub name: &'a str,
    pub is_holiday: bool,
    /// Whether it is a day off in place of the holiday itself. Rows longer than a day do not tell.
    pub is_observed: bool,
    /// Zero for its own days. Negative before the first of them, and positive after the last.
    pub days_after: i8,
    /// Only those among the rows that were asked for.
    pub rows: Range<usize>,
}

/// What a row stands for.
#[derive(Clone, Copy, PartialEq)]
enum Period {
    /// Its own day, or a part of that.
    Day,
    /// So many days from its own on.
    Days(i64),
    /// So many whole months, of which its own is the first or the last.
    Months { count: i64, is_last: bool },
    /// The days up to the next row, or else those since the row before.
    BetweenRows { is_last: bool },
}

impl Period {
    fn of(calendar: &Calendar) -> Self {
        let seconds = match calendar.spacing {
            _ if calendar.axis.is_fine => return Self::Day,
            Spacing::Regular { pattern: Pattern::MonthDays(ref own), .. } => {
                let is_last = own.days.last() >= Some(&LAST_DAY_OF_ANY_MONTH);
                return Self::BetweenRows { is_last };
            }
            Spacing::Regular { pattern: Pattern::Fiscal(year), .. } => {
                let weekday = civil(year.start).map(|start| start.weekday());
                let is_last = matches!(weekday, Some(Weekday::Friday | Weekday::Saturday));
                return Self::BetweenRows { is_last };
            }
            Spacing::Regular { pattern: Pattern::Months { step, day, .. }, .. } => {
                let is_last = matches!(
                    day,
                    MonthDay::Number(LAST_DAY_OF_ANY_MONTH..)
                        | MonthDay::LastBusiness
                        | MonthDay::Nth(-1, _)
                );
                return Self::Months { count: step, is_last };
            }
            Spacing::Regular { pattern: Pattern::Ticks { step, .. }, .. } => step,
            Spacing::Listed { step, .. } => step as i64,
            Spacing::Regular { .. } => DAY,
        };
        if seconds < 2 * DAY { Self::Day } else { Self::Days(seconds / DAY) }
    }

    fn days(self, calendar: &Calendar, row: usize) -> Option<RangeInclusive<i64>> {
        let day = calendar.time(row)?.day()?;
        match self {
            Self::BetweenRows { is_last } => {
                let Spacing::Regular { pattern, first, .. } = &calendar.spacing else {
                    return None;
                };
                let day =
                    |later: i64| Some(pattern.ticks(first + row as i64 + later)?.div_euclid(DAY));
                Some(if is_last { day(-1)? + 1..=day(0)? } else { day(0)?..=day(1)? - 1 })
            }
            Self::Day => Some(day..=day),
            Self::Days(count) => Some(day..=day + count - 1),
            Self::Months { count, is_last } => {
                let own = civil(day * DAY)?.date().first_of_month();
                let start = |later: i64| {
                    let months = 0.months().try_months(later).ok()?;
                    Some(ticks_of(own.checked_add(months).ok()?) / DAY)
                };
                let first = if is_last { 1 - count } else { 0 };
                Some(start(first)?..=start(first + count)? - 1)
            }
        }
    }
}

/// The occasions that touch `rows`, by rising first row. There are none if the times are numbers.
pub(super) fn occasions<'a>(
    holidays: Option<Holidays>,
    events: impl Iterator<Item = &'a Event>,
    calendar: &Calendar,
    rows: Range<usize>,
) -> Vec<Occasion<'a>> {
    let period = Period::of(calendar);
    let spans: Vec<_> = rows.clone().map_while(|row| period.days(calendar, row)).collect();
    let (Some(earliest), Some(latest)) = (spans.first(), spans.last()) else { return Vec::new() };
    let nearby = if period == Period::Day { NEARBY_DAYS } else { 0 };
    let reach = earliest.start() - i64::from(nearby)..=latest.end() + i64::from(nearby);

    let holidays = holidays.map_or(&[][..], Holidays::all);
    let day = |date| ticks_of(date) / DAY;
    let holidays = holidays[holidays.partition_point(|own| day(own.day) < *reach.start())..]
        .iter()
        .map(|holiday| {
            (holiday.name, Some(holiday.is_observed), day(holiday.day), day(holiday.day))
        })
        .take_while(|(.., last)| reach.contains(last));
    let events = events
        .filter(|event| event.first <= *reach.end() && *reach.start() <= event.last)
        .map(|event| (&*event.name, None, event.first, event.last));

    let mut found = Vec::new();
    for (name, observed, first, last) in events.chain(holidays) {
        let is_holiday = observed.is_some();
        let is_observed = observed == Some(true) && period == Period::Day;
        for days_after in -nearby..=nearby {
            let shift = i64::from(days_after);
            let (first, last) = match shift {
                ..0 => (first + shift, first + shift),
                0 => (first, last),
                1.. => (last + shift, last + shift),
            };
            let start = rows.start + spans.partition_point(|span| *span.end() < first);
            let end = rows.start + spans.partition_point(|span| *span.start() <= last);
            if start < end {
                found.push(Occasion {
                    name,
                    is_holiday,
                    is_observed,
                    days_after,
                    rows: start..end,
                });
            }
        }
    }
    found.sort_by_key(|own| {
        (own.rows.start, own.name, own.is_holiday, own.days_after, own.rows.end)
    });
    // A holiday and the day on which it is observed may share a week.
    found.dedup();
    found
}
