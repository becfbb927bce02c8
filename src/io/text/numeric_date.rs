//! Numbers that stand for dates.

use std::ops::Range;

use jiff::civil::Date;

use super::date::LIKELY_YEARS;
use crate::data::{Clock, DAY, MICROS, Time, civil, ticks_of};

/// A spreadsheet's number for 1970-01-01.
const SPREADSHEET_EPOCH: f64 = 25_569.0;
/// A Unix time of more seconds than this, in the year 5138, is taken to have a finer unit.
const MOST_UNIX_SECONDS: f64 = 1e11;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum NumericDate {
    /// 20240131, and so many more digits of the time of day.
    Day(u32),
    /// 202401.
    Month,
    /// Days since 1899-12-30.
    Spreadsheet,
    /// Seconds since 1970, or thousandths, millionths or billionths of them.
    Unix,
}

impl NumericDate {
    /// The time that `number` stands for. Unless the caller `is_certain` of the format, only one
    /// in a likely year counts.
    pub fn time(self, number: f64, is_certain: bool) -> Option<Time> {
        let whole = |digits: u32| {
            Some(number as i64)
                .filter(|whole| number.fract() == 0.0 && whole.checked_ilog10() == Some(digits - 1))
        };
        let date = |packed: i64| {
            Date::new((packed / 10_000) as i16, (packed / 100 % 100) as i8, (packed % 100) as i8)
                .ok()
        };
        let mut micros = 0;
        let ticks = match self {
            Self::Day(more) => {
                let full = whole(8 + more)? * 10i64.pow(6 - more);
                let [hour, minute, second] = [10_000, 100, 1].map(|unit| full / unit % 100);
                if hour > 24 || minute >= 60 || second >= 60 {
                    return None;
                }
                ticks_of(date(full / 1_000_000)?) + 3600 * hour + 60 * minute + second
            }
            Self::Month => ticks_of(date(100 * whole(6)? + 1)?),
            Self::Spreadsheet => ((number - SPREADSHEET_EPOCH) * DAY as f64).round() as i64,
            Self::Unix => {
                let per_second = [1.0, 1e3, 1e6]
                    .into_iter()
                    .find(|per_second| number.abs() < MOST_UNIX_SECONDS * per_second);
                micros = (number * (MICROS as f64 / per_second.unwrap_or(1e9))).round() as i64;
                0
            }
        };
        let time = Time::new(Clock::DateTime, ticks).plus_micros(micros);
        let year = civil(time.ticks)?.year().into();
        (is_certain || self.likely_years().contains(&year)).then_some(time)
    }

    /// Any number is some serial date or Unix time, so those get a narrower range.
    fn likely_years(self) -> Range<i64> {
        match self {
            Self::Day(_) | Self::Month => LIKELY_YEARS,
            Self::Spreadsheet => 1950..2100,
            Self::Unix => 1980..2100,
        }
    }

    /// How a message refers to it.
    pub fn description(self) -> &'static str {
        match self {
            Self::Day(more) => &"yyyymmddhhmmss"[..8 + more as usize],
            Self::Month => "yyyymm",
            Self::Spreadsheet => "spreadsheet serial dates",
            Self::Unix => "Unix times",
        }
    }
}
