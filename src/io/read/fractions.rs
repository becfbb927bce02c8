//! Fractions of a second: whether they are the step of the series, or a clock's wobble.

use jiff::tz::TimeZone;

use super::Groups;
use super::parsed_times::ParsedTimes;
use crate::data::{MICROS, TimeAxis};
use crate::io::ReadOptions;

/// A step that is within this many microseconds of whole seconds is taken for those.
const NEARLY_WHOLE: i64 = MICROS / 20;
/// From this step on, the fractions are too small a part of it to matter.
const LONG_STEP: i64 = 10 * MICROS;
/// A gap is like a step under a second if they differ by at most one part in this many.
const WOBBLE_PARTS: i64 = 5;

impl ParsedTimes {
    fn in_micros(&self) -> Vec<i64> {
        let micros =
            |(index, ticks): (usize, &i64)| ticks * MICROS + i64::from(self.fraction(index));
        self.ticks.iter().enumerate().map(micros).collect()
    }

    /// The times in microseconds, if the `groups` keep to a step that whole seconds cannot hold.
    pub(super) fn fine_ticks(&self, groups: &Groups) -> Option<Vec<i64>> {
        if self.fractions.is_empty() {
            return None;
        }
        let ticks = self.in_micros();
        let gaps = groups.sorted_gaps(&ticks);
        let step = *gaps.get(gaps.len().saturating_sub(1) / 2)?;
        let within = |wobble: i64| gaps.iter().filter(|&gap| (gap - step).abs() <= wobble).count();
        let is_fine = if step < MICROS - NEARLY_WHOLE {
            2 * within(step / WOBBLE_PARTS) >= gaps.len()
        } else {
            let is_whole = (step + NEARLY_WHOLE) % MICROS <= 2 * NEARLY_WHOLE;
            step < LONG_STEP && !is_whole && 2 * within(0) > gaps.len().max(2)
        };
        is_fine.then_some(ticks)
    }

    /// Settles what the ticks count, and how they are shown. New rows do as the earlier ones did.
    pub(super) fn settle(
        &mut self,
        zone: Option<TimeZone>,
        groups: &Groups,
        options: &ReadOptions,
    ) -> TimeAxis {
        let is_fine = match &options.earlier {
            Some(earlier) if earlier.iter().any(|series| series.calendar.axis.is_fine) => {
                !self.fractions.is_empty()
            }
            Some(_) => false,
            None => self.fine_ticks(groups).is_some(),
        };
        self.apply_zone(zone.as_ref(), |row| groups.of_row[row]);
        if is_fine {
            self.ticks = self.in_micros();
            return TimeAxis { zone, is_fine, ..self.clock.into() };
        }
        self.is_rounded = !self.fractions.is_empty();
        if self.is_rounded {
            self.notes.add("times were rounded to whole seconds");
        }
        self.settle_zone(zone)
    }
}
