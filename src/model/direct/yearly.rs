//! What earlier years say of a time: the course that the series took, and the days that stood out.

use jiff::civil::Date;

use super::cycles::{Cycles, DAYS_IN_YEAR, WEEKS_IN_YEAR};
use super::frame::{Frame, in_phase};
use super::running::{by_phase, rolling};
use super::source::Source;
use crate::data::DAY;
use crate::math::statistics::mean_and_deviation;

/// The years that count.
const YEARS: usize = 7;
/// The weeks in a year, as a calendar has them.
const TRUE_WEEKS: f64 = DAYS_IN_YEAR as f64 / 7.0;
/// The square of the t statistic that chance may give on one day among hundreds.
const CHANCE: f64 = 10.0;

pub(super) struct Yearly<'a> {
    source: &'a Source<'a>,
    cycles: &'a Cycles,
    /// The steps in a week, and in 52.
    week: usize,
    year: usize,
    /// A mean over up to a week on each side of a time, and its profile over the years.
    around: Vec<f64>,
    usual: Vec<f64>,
    /// What neither the level nor the shorter cycles explain.
    oddities: Vec<f64>,
}

impl<'a> Yearly<'a> {
    /// None unless the cycles have a year.
    pub fn new(
        source: &'a Source,
        cycles: &'a Cycles,
        y: &[f64],
        oddities: Vec<f64>,
    ) -> Option<Self> {
        let (year, base) = (cycles.year?, cycles.base());
        let week = year / WEEKS_IN_YEAR;
        let reach = 2 * week / base * base / 2;
        let trailing = rolling(y, 2 * reach + 1);
        let around: Vec<_> = (0..y.len()).map(|t| trailing[(t + reach).min(y.len() - 1)]).collect();
        let usual = by_phase(&around, year, YEARS);
        Some(Self { source, cycles, week, year, around, usual, oddities })
    }

    /// What happened 52 weeks before, as far as the series goes back.
    pub fn course(
        &self,
        y: &[f64],
        level: &[f64],
        origin: usize,
        target: usize,
        frame: Frame,
    ) -> [f32; 6] {
        let Self { around, usual, .. } = self;
        let mut inputs = [0.0; 6];
        let like = in_phase(origin, target, self.year);
        // Nearer the origin, the mean around a time would reach past it.
        let centre = like.min((origin - 1).saturating_sub(self.week));
        if like > 0 {
            inputs[0] = frame.value(y[like]);
        }
        if let Some(then) = (origin - 1).checked_sub(self.year) {
            let changes = [
                y[like] - level[then],
                around[centre] - around[then],
                y[like] - around[centre],
                usual[centre] - usual[then],
                usual[centre] - frame.level,
            ];
            inputs[1..].copy_from_slice(&changes.map(|change| frame.change(change)));
        }
        inputs
    }

    /// How the target's date has stood out, and how the weekday with its place in the month has. Most
    /// holidays keep one or the other, so they are found without a list.
    pub fn anniversaries(&self, origin: usize, target: usize, frame: Frame) -> [f32; 2] {
        self.past_oddities(origin, target).map(|own| frame.change(trimmed_mean(&own)))
    }

    /// The larger of those two, as far as the years agree on it. Such days are too few for the machine.
    pub fn sure_oddity(&self, origin: usize, target: usize) -> f64 {
        let [a, b] = self.past_oddities(origin, target).map(|own| {
            let (mean, deviation) = (trimmed_mean(&own), mean_and_deviation(&own).1);
            mean * (1.0 - CHANCE * (deviation / mean).powi(2) / own.len() as f64).max(0.0)
        });
        if a.abs() > b.abs() { a } else { b }
    }

    /// Rising, by date and by weekday.
    fn past_oddities(&self, origin: usize, target: usize) -> [Vec<f64>; 2] {
        let time = self.source.time(target);
        let dated = time.map(|time| time.date()).zip(self.cycles.dated_day());
        [false, true].map(|by_weekday| {
            let lag = |years: usize| {
                let exact =
                    dated.and_then(|(date, day)| Some(day * days_back(date, years, by_weekday)?));
                exact.unwrap_or_else(|| self.rough_lag(years, by_weekday))
            };
            let rows = (1..=YEARS).map_while(|years| target.checked_sub(lag(years)));
            let known = rows.filter(|&row| row < origin).map(|row| self.oddities[row]);
            // An ordinary day is among them, so that one odd year does not count in full.
            let mut all: Vec<_> = known.chain([0.0]).collect();
            all.sort_unstable_by(f64::total_cmp);
            all
        })
    }

    /// Where days cannot be counted.
    fn rough_lag(&self, years: usize, by_weekday: bool) -> usize {
        let weeks = years as f64 * TRUE_WEEKS;
        if by_weekday {
            weeks.round() as usize * self.week
        } else {
            (weeks * self.week as f64) as usize
        }
    }
}

/// The days back to the same date so many `years` before, or to the same weekday of the same month.
fn days_back(date: Date, years: usize, by_weekday: bool) -> Option<usize> {
    let mut then = Date::new(date.year() - years as i16, date.month(), date.day()).ok()?;
    if by_weekday {
        // A fifth weekday of its kind is the month's last.
        let nth = if date.day() > 28 { -1 } else { (date.day() + 6) / 7 };
        then = then.nth_weekday_of_month(nth, date.weekday()).ok()?;
    }
    usize::try_from(date.duration_since(then).as_secs() / DAY).ok()
}

/// The mean of about the middle half.
fn trimmed_mean(sorted: &[f64]) -> f64 {
    let trim = (sorted.len() + 1) / 4;
    let middle = &sorted[trim..sorted.len() - trim];
    middle.iter().sum::<f64>() / middle.len() as f64
}
