//! A series' times as an axis, with ticks at round dates.

use jiff::civil::Date;

use super::axis::{Axis, Tick};
use crate::data::{Clock, DAY, Series, civil, ticks_of};

const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
const MEAN_MONTH: f64 = 30.44 * DAY as f64;
/// 5 January 1970, so that weekly ticks fall on Mondays.
const MONDAY: i64 = 4 * DAY;

/// Plain numbers in this range are often years, which take no comma.
const YEARS: std::ops::Range<f64> = 1.0..1e4;

/// The units of the steps between ticks, in seconds, each with its round multiples.
const SHORT_STEPS: [(i64, &[i64]); 4] = [
    (1, &[1, 2, 5, 15, 30]),
    (MINUTE, &[1, 2, 5, 15, 30]),
    (HOUR, &[1, 2, 3, 6, 12]),
    (DAY, &[1, 2, 3, 7, 14]),
];

/// The times of one series, as positions along an axis.
pub struct TimeScale<'a> {
    series: Series<'a>,
    clock: Clock,
    /// The seconds ahead of UTC at which the latest time prints.
    offset: f64,
}

impl<'a> TimeScale<'a> {
    pub fn new(series: Series<'a>) -> Self {
        let latest = series.time(series.values.len().saturating_sub(1));
        Self {
            series,
            clock: latest.map_or(Clock::Integer, |time| time.clock),
            offset: latest.map_or(0.0, |time| time.offset.into()),
        }
    }

    /// Where the value at `index` lies. NaN past the last time that can be written.
    pub fn position(&self, index: usize) -> f64 {
        self.series.time(index).map_or(f64::NAN, |time| time.position() + self.offset)
    }

    /// At most about `most` ticks, and none finer than the times themselves.
    pub fn ticks(&self, axis: &Axis, most: usize) -> Vec<Tick> {
        if self.clock < Clock::Date {
            let plain = |tick: Tick| Tick { label: tick.value.to_string(), ..tick };
            let ticks = axis.ticks(most).into_iter();
            return ticks
                .filter(|tick| self.clock == Clock::Real || tick.value.fract() == 0.0)
                .map(|tick| if YEARS.contains(&axis.high) { plain(tick) } else { tick })
                .collect();
        }
        let end = self.series.values.len();
        let finest = (self.position(end + 1) - self.position(end)).min(DAY as f64);
        let least = ((axis.high - axis.low) / most as f64).max(finest);
        let mut steps =
            SHORT_STEPS.iter().flat_map(|(unit, counts)| counts.iter().map(move |n| n * unit));
        match steps.find(|&step| step as f64 >= least) {
            Some(step) => by_seconds(axis, step),
            None => by_months(axis, least / MEAN_MONTH),
        }
    }
}

fn by_seconds(axis: &Axis, step: i64) -> Vec<Tick> {
    let first = axis.low as i64 + (MONDAY - axis.low as i64).rem_euclid(step);
    let tick = |seconds: i64| {
        let format = match step {
            DAY.. if seconds == first => "%-d %b %Y",
            _ if seconds % DAY == 0 => "%-d %b",
            MINUTE.. if seconds == first => "%-d %b %H:%M",
            MINUTE.. => "%H:%M",
            _ => "%H:%M:%S",
        };
        Some(Tick { value: seconds as f64, label: civil(seconds)?.strftime(format).to_string() })
    };
    (first..=axis.high as i64).step_by(step as usize).filter_map(tick).collect()
}

fn by_months(axis: &Axis, least: f64) -> Vec<Tick> {
    let years = [1, 10, 100, 1000].into_iter().flat_map(|ten| [ten, 2 * ten, 5 * ten]);
    let mut steps = [1, 2, 3, 6].into_iter().chain(years.map(|years| 12 * years));
    let step = steps.find(|&step| f64::from(step) >= least).unwrap_or(i32::MAX);
    let month = |seconds: f64| {
        civil(seconds as i64).map(|time| 12 * i32::from(time.year()) + i32::from(time.month()) - 1)
    };
    let tick = |month: i32| {
        let date =
            Date::new(month.div_euclid(12) as i16, month.rem_euclid(12) as i8 + 1, 1).ok()?;
        let value = ticks_of(date) as f64;
        let label = date.strftime(if step < 12 { "%b %Y" } else { "%Y" }).to_string();
        (value >= axis.low).then_some(Tick { value, label })
    };
    let Some(first) = month(axis.low) else { return Vec::new() };
    let Some(last) = month(axis.high) else { return Vec::new() };
    (first..=last).filter(|month| month % step == 0).filter_map(tick).collect()
}
