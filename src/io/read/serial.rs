//! Numbers that stand for dates.

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::times::{DateFormat, Fault, Times};
use crate::base::Message;
use crate::data::{Clock, DAY, civil, ticks_of};
use crate::io::text::names;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum Serial {
    /// 20240131, and so many more digits of the time of day.
    Day(u32),
    /// 202401.
    Month,
    /// 202405, for an ISO week.
    Week,
    /// Days since 1899-12-30.
    Spreadsheet,
    /// Seconds since 1970, or thousandths, millionths or billionths of them.
    Unix,
}

impl Serial {
    /// Unless it is `certain`, only a date of our age counts.
    fn ticks(self, number: f64, certain: bool) -> Option<i64> {
        let whole = |digits: u32| {
            Some(number as i64)
                .filter(|whole| number.fract() == 0.0 && whole.checked_ilog10() == Some(digits - 1))
        };
        let date = |packed: i64| {
            Date::new((packed / 10_000) as i16, (packed / 100 % 100) as i8, (packed % 100) as i8)
                .ok()
        };
        let (ticks, years) = match self {
            Self::Day(more) => {
                let full = whole(8 + more)? * 10i64.pow(6 - more);
                let [hour, minute, second] = [10_000, 100, 1].map(|unit| full / unit % 100);
                let second = (hour <= 24 && minute < 60 && second < 60)
                    .then_some(3600 * hour + 60 * minute + second)?;
                (ticks_of(date(full / 1_000_000)?) + second, 1700..2200)
            }
            Self::Month => (ticks_of(date(100 * whole(6)? + 1)?), 1700..2200),
            Self::Week => {
                let week = ISOWeekDate::new(
                    (whole(6)? / 100) as i16,
                    (whole(6)? % 100) as i8,
                    Weekday::Monday,
                );
                (ticks_of(week.ok()?.date()), 1700..2200)
            }
            Self::Spreadsheet => (((number - 25_569.0) * DAY as f64).round() as i64, 1950..2100),
            Self::Unix => {
                let unit = [1.0, 1e3, 1e6].into_iter().find(|unit| number.abs() < 1e11 * unit);
                ((number / unit.unwrap_or(1e9)).round() as i64, 1980..2100)
            }
        };
        civil(ticks).filter(|time| certain || years.contains(&time.year())).map(|_| ticks)
    }

    fn words(self) -> &'static str {
        match self {
            Self::Day(more) => &"yyyymmddhhmmss"[..8 + more as usize],
            Self::Month => "yyyymm",
            Self::Week => "a year and a week",
            Self::Spreadsheet => "spreadsheet serial dates",
            Self::Unix => "Unix times",
        }
    }
}

impl Times {
    fn as_serial(&self, serial: Serial, certain: bool) -> Result<Vec<i64>, usize> {
        (0..self.ticks.len())
            .map(|index| serial.ticks(self.time(index).position(), certain).ok_or(index))
            .collect()
    }

    /// Turns numbers into dates, if the format or the column's name says that they are.
    pub(super) fn reinterpret(&mut self, format: DateFormat, name: &str) -> Result<(), Fault> {
        let (serial, ticks) = match format {
            DateFormat::Number => return Ok(()),
            DateFormat::Serial(serial) => {
                let fault = |index| {
                    let problem =
                        format!("{} is out of range for {}", self.time(index), serial.words());
                    (index, problem.into())
                };
                (serial, self.as_serial(serial, true).map_err(fault)?)
            }
            _ => {
                let found = self.likely_serial(name);
                self.format = match found {
                    None => Some("number"),
                    Some((Serial::Spreadsheet, _)) => Some("serial"),
                    Some((Serial::Unix, _)) => Some("unix"),
                    Some(_) => None,
                };
                let Some((serial, ticks)) = found else { return Ok(()) };
                self.notes.add(
                    Message::from(format!("the times were read as {}; ", serial.words()))
                        .option_set("date-format", "number")
                        .then(" keeps them"),
                );
                (serial, ticks)
            }
        };
        self.clock = match serial {
            _ if ticks.iter().all(|ticks| ticks % DAY == 0) => Clock::Date,
            Serial::Unix => Clock::Utc,
            _ => Clock::DateTime,
        };
        self.ticks = ticks;
        Ok(())
    }

    pub(super) fn likely_serial(&self, name: &str) -> Option<(Serial, Vec<i64>)> {
        // `ds` and `time` may hold any count, so there the numbers must not be one.
        let is_dated = names::is(name, "date dates datetime timestamp datum fecha epoch unixtime")
            || names::ends_in(name, "date");
        let is_count = self.clock == Clock::Integer
            && self.ticks.windows(2).all(|pair| pair[0].abs_diff(pair[1]) <= 1);
        let week = names::is(name, names::WEEK).then_some(Serial::Week);
        let serials = week.into_iter().chain([0, 2, 4, 6].map(Serial::Day)).chain([
            Serial::Month,
            Serial::Unix,
            Serial::Spreadsheet,
        ]);
        serials.filter_map(|serial| Some((serial, self.as_serial(serial, false).ok()?))).find(
            |(serial, ticks)| {
                let ends_month = |&ticks: &i64| {
                    civil(ticks).is_some_and(|time| [1, time.days_in_month()].contains(&time.day()))
                };
                match serial {
                    Serial::Day(_) | Serial::Month | Serial::Week => true,
                    Serial::Unix => {
                        is_dated || (!is_count && names::has(name, "time timestamp ts at"))
                    }
                    Serial::Spreadsheet => {
                        is_dated || (!is_count && ticks.len() > 2 && ticks.iter().all(ends_month))
                    }
                }
            },
        )
    }
}
