//! How the ticks of a calendar turn into times.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::time::{Clock, DAY, MICROS, MINUTE, Time, civil};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TimeAxis {
    pub clock: Clock,
    /// Where instants print, if not in UTC.
    pub zone: Option<TimeZone>,
    /// Whether ticks follow the zone's wall clock, so that a day may have 23 hours.
    pub is_wall: bool,
    /// Whether ticks are microseconds rather than seconds.
    pub is_fine: bool,
}

impl From<Clock> for TimeAxis {
    fn from(clock: Clock) -> Self {
        Self { clock, ..Self::default() }
    }
}

impl TimeAxis {
    /// Whether ticks are seconds since 1970, and so may follow days, weeks and months.
    pub fn counts_seconds(&self) -> bool {
        self.clock >= Clock::Date && !self.is_fine
    }

    pub fn ticks_per_second(&self) -> i64 {
        if self.is_fine { MICROS } else { 1 }
    }

    /// The step of a series of one time, if nothing else tells it.
    pub fn default_step(&self) -> Option<i64> {
        match self.clock {
            Clock::Integer => Some(1),
            Clock::Real => None,
            _ => Some(if self.is_fine { MICROS } else { DAY }),
        }
    }

    /// The ticks of `time`, or none if it is of another kind or falls between two.
    pub fn ticks(&self, time: Time) -> Option<i64> {
        let clock = self
            .clock
            .common(time.clock)
            .filter(|&clock| clock != Clock::Real || self.clock == clock)?;
        let whole = match self.zone.as_ref().filter(|_| self.is_wall) {
            Some(zone) => {
                time.ticks
                    + i64::from(zone.to_offset(Timestamp::from_second(time.ticks).ok()?).seconds())
            }
            None => time.on(clock).ticks,
        };
        if self.is_fine {
            whole.checked_mul(MICROS)?.checked_add(time.micros.into())
        } else {
            (time.micros == 0).then_some(whole)
        }
    }

    pub fn time(&self, ticks: i64) -> Option<Time> {
        if !self.is_fine {
            return self.whole_time(ticks);
        }
        Some(self.whole_time(ticks.div_euclid(MICROS))?.plus_micros(ticks.rem_euclid(MICROS)))
    }

    fn whole_time(&self, ticks: i64) -> Option<Time> {
        let Some(zone) = &self.zone else {
            return (self.clock < Clock::Date || civil(ticks).is_some())
                .then_some(Time::new(self.clock, ticks));
        };
        let instant = match self.is_wall {
            true => zone.to_timestamp(civil(ticks)?),
            false => Timestamp::from_second(ticks),
        };
        let instant = instant.ok()?;
        // ISO 8601 has no seconds in an offset, which some zones had long ago.
        let offset = zone.to_offset(instant).seconds() / MINUTE as i32 * MINUTE as i32;
        Some(Time { offset, ..Time::new(self.clock, instant.as_second()) })
    }
}
