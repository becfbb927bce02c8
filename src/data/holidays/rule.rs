//! Rules for holidays, and the days that they give.

use jiff::ToSpan;
use jiff::civil::{Date, Weekday};

const FIRST_YEAR: i16 = 1900;
const LAST_YEAR: i16 = 2199;

/// The days from one equinox to the same one a year later.
const TROPICAL_YEAR: f64 = 365.242_194;
/// The year in which [`When::Equinox`] gives its moment.
const EQUINOX_YEAR: i16 = 1980;

/// One day off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Holiday {
    pub day: Date,
    /// Today's name, also in years when it had another, so that a model can learn it.
    pub name: &'static str,
    /// Whether this is a weekday that is given because the holiday itself fell on a weekend.
    pub is_observed: bool,
}

/// Where in a year a holiday falls. Months and days count from 1.
#[derive(Clone, Copy)]
pub(super) enum When {
    /// A month, and a day of it.
    Fixed(i8, i8),
    /// The third Monday of a month, say; −1 for the last.
    Nth(i8, Weekday, i8),
    /// The last such weekday before a month and day.
    Before(Weekday, i8, i8),
    /// So many days after Easter Sunday.
    Easter(i8),
    /// A month, and the day of it with its fraction at which the equinox was in [`EQUINOX_YEAR`].
    Equinox(i8, f64),
    /// Any day but a Sunday that lies between two holidays.
    Bridge,
}

/// What is given for a holiday on a weekend.
#[derive(Clone, Copy)]
pub(super) enum InLieu {
    Nothing,
    /// Friday for a Saturday, and Monday for a Sunday.
    Nearest,
    /// The next working day.
    Next,
    /// The next working day for a Sunday, and nothing for a Saturday.
    NextForSunday,
}

#[derive(Clone, Copy)]
pub(super) struct Rule {
    name: &'static str,
    when: When,
    first_year: i16,
    last_year: i16,
    /// The years in which it fell elsewhere, each with its month and day.
    moves: &'static [(i16, i8, i8)],
    in_lieu: InLieu,
    /// The first year in which a day is given in lieu.
    in_lieu_since: i16,
}

/// A holiday in every year.
pub(super) const fn yearly(name: &'static str, when: When) -> Rule {
    Rule {
        name,
        when,
        first_year: FIRST_YEAR,
        last_year: LAST_YEAR,
        moves: &[],
        in_lieu: InLieu::Nothing,
        in_lieu_since: FIRST_YEAR,
    }
}

/// A holiday in one year alone.
pub(super) const fn once(name: &'static str, year: i16, month: i8, day: i8) -> Rule {
    yearly(name, When::Fixed(month, day)).since(year).until(year)
}

impl Rule {
    pub const fn since(self, first_year: i16) -> Self {
        Self { first_year, ..self }
    }

    pub const fn until(self, last_year: i16) -> Self {
        Self { last_year, ..self }
    }

    pub const fn moved(self, moves: &'static [(i16, i8, i8)]) -> Self {
        Self { moves, ..self }
    }

    pub const fn in_lieu(self, in_lieu: InLieu) -> Self {
        Self { in_lieu, ..self }
    }

    pub const fn in_lieu_since(self, in_lieu_since: i16, in_lieu: InLieu) -> Self {
        Self { in_lieu, in_lieu_since, ..self }
    }

    /// None for a bridge, which depends on the other rules.
    fn day(&self, year: i16) -> Option<Date> {
        let moved = self.moves.iter().find(|(moved_in, ..)| *moved_in == year);
        match moved.map_or(self.when, |&(_, month, day)| When::Fixed(month, day)) {
            When::Fixed(month, day) => Date::new(year, month, day),
            When::Nth(nth, weekday, month) => {
                Date::new(year, month, 1).and_then(|first| first.nth_weekday_of_month(nth, weekday))
            }
            When::Before(weekday, month, day) => {
                Date::new(year, month, day).and_then(|day| day.nth_weekday(-1, weekday))
            }
            When::Easter(days) => easter(year)?.checked_add(days.days()),
            When::Equinox(month, day) => {
                let days = (day - 1.0 + f64::from(year - EQUINOX_YEAR) * TROPICAL_YEAR).floor();
                Date::new(EQUINOX_YEAR, month, 1).ok()?.checked_add((days as i32).days())
            }
            When::Bridge => return None,
        }
        .ok()
    }

    /// The day that is given for this holiday on `day`, if any. Some days are `taken` already.
    fn observed(&self, day: Date, taken: &[Holiday]) -> Option<Date> {
        match (self.in_lieu, day.weekday()) {
            _ if day.year() < self.in_lieu_since => None,
            (InLieu::Nearest, Weekday::Saturday) => day.yesterday().ok(),
            (InLieu::Next, Weekday::Saturday)
            | (InLieu::Nearest | InLieu::Next | InLieu::NextForSunday, Weekday::Sunday) => {
                day.series(1.day()).find(|&later| {
                    !matches!(later.weekday(), Weekday::Saturday | Weekday::Sunday)
                        && !holds(taken, later)
                })
            }
            _ => None,
        }
    }

    fn on(&self, day: Date, is_observed: bool) -> Holiday {
        Holiday { day, name: self.name, is_observed }
    }
}

/// All that `rules` give, by rising day.
pub(super) fn holidays(rules: &[Rule]) -> Vec<Holiday> {
    let mut all: Vec<_> = (FIRST_YEAR..=LAST_YEAR).flat_map(|year| in_year(rules, year)).collect();
    all.sort_by_key(|holiday| holiday.day);
    all
}

fn in_year(rules: &[Rule], year: i16) -> Vec<Holiday> {
    let rules = || rules.iter().filter(|rule| (rule.first_year..=rule.last_year).contains(&year));
    let own: Vec<_> = rules().filter_map(|rule| Some((rule, rule.day(year)?))).collect();
    let mut holidays: Vec<_> = own.iter().map(|&(rule, day)| rule.on(day, false)).collect();
    for &(rule, day) in &own {
        holidays.extend(rule.observed(day, &holidays).map(|day| rule.on(day, true)));
    }
    if let Some(bridge) = rules().find(|rule| matches!(rule.when, When::Bridge)) {
        for day in own.iter().filter_map(|(_, day)| day.tomorrow().ok()) {
            let is_between = own.iter().any(|(_, next)| day.tomorrow().ok() == Some(*next));
            if is_between && day.weekday() != Weekday::Sunday && !holds(&holidays, day) {
                holidays.push(bridge.on(day, false));
            }
        }
    }
    holidays
}

fn holds(holidays: &[Holiday], day: Date) -> bool {
    holidays.iter().any(|holiday| holiday.day == day)
}

/// The Sunday after the church's first full moon of spring, by Gauss's method.
fn easter(year: i16) -> Option<Date> {
    let century = year / 100;
    let dropped_leap_days = century - century / 4;
    let drift_of_moon = (8 * century + 13) / 25;
    let in_lunar_cycle = year % 19;
    let days = (19 * in_lunar_cycle + 15 + dropped_leap_days - drift_of_moon) % 30;
    // The full moon is never after 18 April, nor on that day twice in one cycle.
    let days = days - i16::from(days == 29 || (days == 28 && in_lunar_cycle > 10));
    let full_moon = Date::new(year, 3, 21).ok()?.checked_add(days.days()).ok()?;
    full_moon.nth_weekday(1, Weekday::Sunday).ok()
}
