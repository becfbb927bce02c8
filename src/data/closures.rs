//! Which holidays the series on business days are closed for.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::closed_days::weekday_number;
use super::holidays::Holiday;
use super::{ClosedDays, DAY, Holidays, Pattern, ticks_of};

/// What one series on business days shows of the holidays.
pub(crate) struct Attendance {
    /// Its pattern, with no day closed.
    weekly: Pattern,
    /// The holidays from its first value to its last, as indices among all.
    span: Range<usize>,
    /// Those of them on which it has a value.
    worked: Vec<usize>,
}

fn day_of(holiday: &Holiday) -> i64 {
    ticks_of(holiday.day) / DAY
}

impl Attendance {
    /// From the rising ticks of its values. None if there are none, or it is not on business days.
    pub fn new(
        holidays: Holidays,
        pattern: &Pattern,
        ticks: impl Iterator<Item = i64>,
    ) -> Option<Self> {
        let weekly = Pattern::Weekly(pattern.business_week()?.clone());
        let days: Vec<_> = ticks.map(|ticks| ticks.div_euclid(DAY)).collect();
        let all = holidays.all();
        let before = |day: i64| all.partition_point(|holiday| day_of(holiday) < day);
        let span = before(*days.first()?)..before(days.last()? + 1);
        let worked = span.clone().filter(|&index| days.binary_search(&day_of(&all[index])).is_ok());
        Some(Self { weekly, worked: worked.collect(), span })
    }

    /// The holidays of its span that fell on weekdays.
    fn seen(&self, all: &[Holiday]) -> impl Iterator<Item = usize> {
        self.span.clone().filter(|&index| weekday_number(day_of(&all[index])).is_some())
    }

    /// Whether it has no value on at least half of its holidays. None if it has not met one.
    fn closes(&self, all: &[Holiday]) -> Option<bool> {
        let seen = self.seen(all).count();
        (seen > 0).then_some(2 * self.worked.len() <= seen)
    }
}

/// The pattern of each series on business days. Those that close for holidays all skip the same
/// days, so that they keep their times in common, and a young one learns from the others.
pub(crate) fn business_patterns(
    holidays: Holidays,
    series: &[Option<Attendance>],
) -> Vec<Option<Pattern>> {
    let all = holidays.all();
    let verdicts = || series.iter().flatten().filter_map(|own| own.closes(all));
    let by_default = verdicts().any(|closes| closes) || verdicts().next().is_none();
    let closes = |own: &&Attendance| own.closes(all).unwrap_or(by_default);
    let closed = closed_days(all, series.iter().flatten().filter(closes));
    let pattern = |own: &Attendance| {
        if closes(&own) { own.weekly.closed_on(&closed) } else { own.weekly.clone() }
    };
    series.iter().map(|own| own.as_ref().map(pattern)).collect()
}

/// The days of all holidays but those that were mostly worked, and never a day that was worked.
fn closed_days<'a>(all: &[Holiday], series: impl Iterator<Item = &'a Attendance>) -> ClosedDays {
    let mut seen = HashSet::new();
    let mut worked = HashSet::new();
    for own in series {
        seen.extend(own.seen(all));
        worked.extend(own.worked.iter().map(|&index| all[index].day));
    }
    // By name, how many more of its days were worked than were not.
    let mut balances = HashMap::new();
    for holiday in seen.into_iter().map(|index| &all[index]) {
        *balances.entry(holiday.name).or_insert(0) +=
            if worked.contains(&holiday.day) { 1 } else { -1 };
    }
    let is_closed = |holiday: &&Holiday| {
        !worked.contains(&holiday.day) && balances.get(holiday.name).is_none_or(|&own| own <= 0)
    };
    ClosedDays::new(all.iter().filter(is_closed).map(day_of))
}

/// `closed` without the days that were `worked` after all, and the same holidays in later years. One
/// that was given in lieu says nothing of the holiday itself.
pub(super) fn reopened(closed: &ClosedDays, holidays: Holidays, worked: &[i64]) -> ClosedDays {
    let mut kinds = HashSet::new();
    let mut open: HashSet<_> = worked.iter().copied().collect();
    for holiday in holidays.all() {
        let kind = (holiday.name, holiday.is_observed);
        if worked.contains(&day_of(holiday)) || kinds.contains(&kind) {
            kinds.insert(kind);
            open.insert(day_of(holiday));
        }
    }
    ClosedDays::new(closed.days().iter().copied().filter(|day| !open.contains(day)))
}
