//! The ways of numbering a year's weeks.

use jiff::ToSpan;
use jiff::civil::{Date, Weekday};

/// In both, week 1 is the one with the 4th of January.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum WeekSystem {
    /// Weeks start on Monday.
    Iso,
    /// Weeks start on Sunday, as in the reports of the US CDC and of PAHO.
    Epidemiological,
}

impl WeekSystem {
    pub const ALL: [Self; 2] = [Self::Iso, Self::Epidemiological];

    /// None if the year has no such week.
    pub fn first_day(self, year: i32, week: i32) -> Option<Date> {
        let weekday = if self == Self::Iso { Weekday::Monday } else { Weekday::Sunday };
        let start =
            |year: i32| Date::new(year.try_into().ok()?, 1, 5).ok()?.nth_weekday(-1, weekday).ok();
        let weeks = Some(week).filter(|week| (1..=53).contains(week))? - 1;
        let day = start(year)?.checked_add(weeks.weeks()).ok()?;
        (day < start(year + 1)?).then_some(day)
    }
}
