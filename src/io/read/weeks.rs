//! Reads a column of numbered weeks, and tells how they are numbered.

use super::parsed_times::{BadTime, ParsedTimes};
use super::time_cells::TimeCells;
use crate::base::Message;
use crate::data::{Clock, Time, ticks_of};
use crate::io::quote;
use crate::io::text::{DateFormat, WeekSystem, date, names};

impl TimeCells<'_> {
    /// None unless all are weeks. The systems differ in the years that have a week 53, so unless one is
    /// `given`, it is the one that has all these weeks and leaves the fewest out.
    pub(super) fn weeks(&self, given: Option<WeekSystem>) -> Option<Result<ParsedTimes, BadTime>> {
        let is_named = given.is_some() || names::ends_in(self.name, names::WEEK);
        let numbers = (0..self.count).map(|index| date::year_and_week(&self.text(index), is_named));
        let numbers: Vec<_> = numbers.collect::<Option<_>>()?;
        let read = |system: WeekSystem| {
            let mut times =
                ParsedTimes { format: Some(DateFormat::Weeks(system)), ..ParsedTimes::default() };
            for (index, &(year, week)) in numbers.iter().enumerate() {
                let day = system.first_day(year, week).ok_or(index)?;
                times.push(Time::new(Clock::Date, ticks_of(day)));
            }
            Ok((system, times))
        };
        let mut systems = given.map_or(WeekSystem::ALL.to_vec(), |given| vec![given]);
        if names::has(self.name, names::EPI_WEEK) {
            systems.reverse();
        }
        let readings: Vec<Result<_, usize>> = systems.into_iter().map(read).collect();
        let furthest = readings.iter().filter_map(|own| own.as_ref().err().copied()).max();
        let best =
            readings.into_iter().flatten().min_by(|a, b| a.1.disorder().total_cmp(&b.1.disorder()));
        let Some((system, mut times)) = best else {
            let index = furthest?;
            let ((year, week), text) = (numbers[index], quote(&self.text(index)));
            let problem = format!("{text} is not a date: {year} has no week {week}");
            return Some(Err(BadTime::new(index, problem)));
        };
        if given.is_none() && system == WeekSystem::Epidemiological {
            let note = Message::from("the weeks were read as epidemiological, from Sunday; ");
            times.notes.add(note.option_set("date-format", "iso-week").then(" starts on Monday"));
        }
        Some(Ok(times))
    }
}
