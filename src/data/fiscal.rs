//! Fiscal years whose periods are whole weeks, such as 4-4-5.

use jiff::ToSpan;
use jiff::civil::Date;

use super::time::{DAY, WEEK, civil, ticks_of};

const WEEKS_IN_YEAR: i64 = 52;
/// The mean length of a year of the calendar.
const MEAN_YEAR: i64 = 31_556_952;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FiscalYear {
    /// The weeks from each slot to the next, over and over. It is one of [`Self::CYCLES`].
    pub weeks: &'static [i64],
    /// The ticks of slot 0, at which a year turns.
    pub start: i64,
    /// The days by which that turn could have been later. Every year turns by the same date, so the
    /// last period sometimes has a week more. None if all years have 52 weeks.
    pub leeway: Option<i64>,
}

impl FiscalYear {
    pub const CYCLES: [&[i64]; 5] = [&[4, 4, 5], &[4, 5, 4], &[5, 4, 4], &[4], &[13]];

    /// The periods in a year.
    pub fn periods(&self) -> i64 {
        WEEKS_IN_YEAR / self.weeks.iter().sum::<i64>() * self.weeks.len() as i64
    }

    fn latest_turn(&self) -> Option<Date> {
        Some(civil(self.start + self.leeway? * DAY)?.date())
    }

    /// The ticks of the first slot of a year.
    fn turn(&self, year: i64) -> Option<i64> {
        if self.leeway.is_none() {
            return self.start.checked_add(year.checked_mul(WEEKS_IN_YEAR * WEEK)?);
        }
        let first = self.latest_turn()?;
        let latest = first.checked_add(0.years().try_years(year).ok()?).ok()?;
        let latest = if first == first.last_of_month() { latest.last_of_month() } else { latest };
        let end_of_day = ticks_of(latest) + DAY - 1;
        Some(end_of_day - (end_of_day - self.start).rem_euclid(WEEK))
    }

    /// The ticks from a year's turn to each of its slots.
    fn offsets(&self) -> impl Iterator<Item = i64> {
        let lengths = self.weeks.iter().cycle().take(self.periods() as usize);
        lengths.scan(0, |sum, weeks| Some(std::mem::replace(sum, *sum + weeks * WEEK)))
    }

    pub fn ticks(&self, slot: i64) -> Option<i64> {
        let offset = self.offsets().nth(slot.rem_euclid(self.periods()) as usize)?;
        self.turn(slot.div_euclid(self.periods()))?.checked_add(offset)
    }

    pub fn slot(&self, ticks: i64) -> Option<i64> {
        let length = if self.leeway.is_some() { MEAN_YEAR } else { WEEKS_IN_YEAR * WEEK };
        // No slot is in the two weeks before a turn, and no turn is that far from its mean.
        let year = ticks.checked_sub(self.start)?.checked_add(2 * WEEK)?.div_euclid(length);
        let since = ticks.checked_sub(self.turn(year)?)?;
        Some(year * self.periods() + self.offsets().position(|offset| offset == since)? as i64)
    }

    /// Those that rising `ticks` might keep to. A year of 53 weeks is assumed only once one is seen.
    pub(super) fn candidates(ticks: &[i64]) -> Vec<Self> {
        let from = |start, leeway| Self::CYCLES.map(|weeks| Self { weeks, start, leeway });
        let short = from(ticks[0], None);
        let turns =
            short.iter().filter_map(|year| ticks.iter().find(|&&ticks| year.slot(ticks).is_none()));
        // After a long year, the turn is as late as it can be, or nearly.
        let mut long: Vec<_> =
            turns.flat_map(|&turn| (0..=2).flat_map(move |days| from(turn, Some(days)))).collect();
        long.sort_by_key(|year| !year.is_customary());
        short.into_iter().chain(long).collect()
    }

    /// Years end on the last such weekday of a month or on the nearest to its end, and start a day later.
    fn is_customary(&self) -> bool {
        self.latest_turn()
            .is_some_and(|latest| [latest.days_in_month(), 1, 3, 4].contains(&latest.day()))
    }
}
