//! The weekdays that a calendar of business days passes over.

use std::sync::Arc;

/// Monday to Friday, in a week that starts on Thursday, as 1970 did.
pub(crate) const BUSINESS_DAYS: [i64; 5] = [0, 1, 4, 5, 6];

/// Some weekdays. Cloning is cheap.
///
/// Days count from 1970. So do weekdays, without the weekends, and open days, without these too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ClosedDays(Arc<Lists>);

#[derive(Debug, PartialEq, Eq)]
struct Lists {
    days: Vec<i64>,
    /// For each, the number of the open day after it.
    reopenings: Vec<i64>,
}

/// None on a weekend.
pub(super) fn weekday_number(day: i64) -> Option<i64> {
    let place = BUSINESS_DAYS.binary_search(&day.rem_euclid(7)).ok()?;
    Some(day.div_euclid(7) * BUSINESS_DAYS.len() as i64 + place as i64)
}

impl ClosedDays {
    /// Of rising `days`, those on a weekend are left out, and so are repeats.
    pub fn new(days: impl Iterator<Item = i64>) -> Self {
        let mut days: Vec<_> = days.filter(|&day| weekday_number(day).is_some()).collect();
        days.dedup();
        let weekdays = days.iter().filter_map(|&day| weekday_number(day));
        let reopenings = weekdays.zip(0..).map(|(weekday, earlier)| weekday - earlier).collect();
        Self(Arc::new(Lists { days, reopenings }))
    }

    pub fn days(&self) -> &[i64] {
        &self.0.days
    }

    /// How many there are before `day`. None if it is one of them.
    pub fn before_day(&self, day: i64) -> Option<i64> {
        self.0.days.binary_search(&day).err().map(|count| count as i64)
    }

    /// How many there are before the open day of this `number`.
    pub fn before_open_day(&self, number: i64) -> i64 {
        self.0.reopenings.partition_point(|&reopening| reopening <= number) as i64
    }
}
