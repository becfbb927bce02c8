//! Reads a column of times, or a header of them, as a whole: one date can settle how all are read.

use jiff::fmt::strtime::BrokenDownTime;

use super::serial::Serial;
use crate::base::{Error, Message, Result};
use crate::data::{Clock, Pattern, Time, civil, ticks_of};
use crate::io::note::Notes;
use crate::io::table::Cell;
use crate::io::text::date::{self, Assumed, Order, Style};
use crate::io::text::names;
use crate::io::text::number::{self, Digits, Mark};
use crate::io::{ReadOptions, quote};

const ORDERS: [(&str, Order); 3] = [("dmy", Order::Dmy), ("mdy", Order::Mdy), ("ymd", Order::Ymd)];

#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum DateFormat<'a> {
    Detected,
    Ordered(Order),
    Serial(Serial),
    Number,
    Pattern(&'a str),
}

impl<'a> DateFormat<'a> {
    pub fn of(options: &'a ReadOptions) -> Result<Self> {
        let Some(format) = options.date_format.as_deref() else { return Ok(Self::Detected) };
        Ok(match (format, ORDERS.iter().find(|(name, _)| name.eq_ignore_ascii_case(format))) {
            (_, Some(&(_, order))) => Self::Ordered(order),
            ("serial", _) => Self::Serial(Serial::Spreadsheet),
            ("unix", _) => Self::Serial(Serial::Unix),
            ("number", _) => Self::Number,
            _ if format.contains('%') => Self::Pattern(format),
            _ => {
                let choices = "dmy, mdy, ymd, serial, unix, number, or a pattern such as %d%b%Y";
                return Err(Error::Argument(format!(
                    "unknown date format '{format}' (choices: {choices})"
                )));
            }
        })
    }
}

#[derive(Default)]
pub(in crate::io) struct Times {
    pub clock: Clock,
    pub ticks: Vec<i64>,
    /// Of instants, as they were written. Empty if all are zero.
    pub offsets: Vec<i32>,
    pub is_rounded: bool,
    /// The `--date-format` that was settled on, if the cells allowed others.
    pub format: Option<&'static str>,
    /// What was assumed, in words.
    pub notes: Notes,
}

/// The index of a cell, and what is wrong with it.
pub(in crate::io) type Fault = (usize, Message);

/// The cells that hold the times.
pub(in crate::io) struct Cells<'a> {
    pub count: usize,
    pub at: &'a dyn Fn(usize) -> Cell<'a>,
    pub name: &'a str,
    /// For numbers that do not show theirs.
    pub decimal: Mark,
}

impl Times {
    pub fn time(&self, index: usize) -> Time {
        Time::new(self.clock, self.ticks[index])
    }

    #[inline]
    fn push(&mut self, time: Time) -> Option<()> {
        if self.ticks.is_empty() {
            self.clock = time.clock;
        } else if time.clock != self.clock {
            let old = self.clock;
            let new = self.clock.common(time.clock)?;
            if new == Clock::Real && old != new {
                self.ticks
                    .iter_mut()
                    .for_each(|ticks| *ticks = Time::new(old, *ticks).on(new).ticks);
            }
            self.clock = new;
        }
        if time.offset != 0 || !self.offsets.is_empty() {
            self.offsets.resize(self.ticks.len(), 0);
            self.offsets.push(time.offset);
        }
        self.ticks.push(if time.clock == self.clock { time } else { time.on(self.clock) }.ticks);
        Some(())
    }

    /// How far the distinct times are from a pattern, as a share of their count.
    fn disorder(&self) -> f64 {
        let mut ticks = self.ticks.clone();
        ticks.sort_unstable();
        ticks.dedup();
        let found = (ticks.len() > 1).then(|| Pattern::infer(self.clock, &ticks, false)).flatten();
        found.map_or(f64::INFINITY, |(_, misfit)| misfit.total() as f64 / ticks.len() as f64)
    }
}

impl Cells<'_> {
    /// There must be at least one.
    pub fn read(&self, format: DateFormat) -> Result<Times, Fault> {
        let first = (self.at)(0).text();
        let is_fiscal = |index| {
            let text = (self.at)(index).text();
            text.contains(['/', '-', '–']) && date::counter(&text).is_some()
        };
        // 01.2020 is a month.
        let is_month = matches!(first.as_bytes(), [b'0' | b'1', _, b'.', b'1' | b'2', _, _, _])
            && (0..self.count).all(|index| date::is_date(&(self.at)(index).text()));
        if let Some(times) = self.parts_of_years().filter(|_| format == DateFormat::Detected) {
            return Ok(times);
        }
        match format {
            DateFormat::Pattern(pattern) => {
                let expected = Message::from("a date in that ").option("date-format");
                self.collect(expected, |text| by_pattern(pattern, text))
            }
            _ if number::parse(&first).is_some() && !is_month => {
                let mut times = self.collect("a number, as the first time is", |text| {
                    as_number(text, self.decimal)
                })?;
                times.reinterpret(format, self.name)?;
                Ok(times)
            }
            _ if date::is_date(&first)
                && !(self.count > 1
                    && (0..self.count).all(is_fiscal)
                    && first != (self.at)(self.count - 1).text()) =>
            {
                self.dates(format)
            }
            _ => {
                let prefix = date::counter(&first).map(|(prefix, _)| prefix);
                let expected = Message::from("a date or a number; ")
                    .option("date-format")
                    .then(" can describe it");
                self.collect(expected, |text| {
                    let (_, number) =
                        date::counter(text).filter(|&(own, _)| Some(own) == prefix)?;
                    Some(Time::new(Clock::Integer, number))
                })
            }
        }
    }

    /// `2023-05` as a week or `2023-1` as a quarter, if the name says so; `2023.05` as a month.
    fn parts_of_years(&self) -> Option<Times> {
        let is_padded =
            |index| matches!((self.at)(index).text().as_bytes(), [_, _, _, _, b'.', b'0', _]);
        let (letter, marks): (_, &[char]) = match () {
            _ if names::ends_in(self.name, names::WEEK) => ('W', &['-', '.', '/', ' ']),
            _ if names::ends_in(self.name, names::QUARTER) => ('Q', &['-', '.', '/', ' ']),
            _ if (0..self.count.min(12)).any(is_padded) => ('M', &['.']),
            _ => return None,
        };
        let parse = |text: &str| {
            let (year, part) =
                text.split_once(marks).filter(|(year, part)| year.len() == 4 && part.len() <= 2)?;
            // As a number, October has lost its zero.
            let part = if (letter, part) == ('M', "1") { "10" } else { part };
            date::parse(
                &format!("{year}{letter}{part}"),
                Style::new(Order::Ymd),
                &mut Assumed::default(),
            )
        };
        self.collect("", parse).ok()
    }

    fn collect(
        &self,
        expected: impl Into<Message>,
        mut parse: impl FnMut(&str) -> Option<Time>,
    ) -> Result<Times, Fault> {
        let mut times = Times::default();
        let mut previous = None;
        times.ticks.reserve(self.count);
        for index in 0..self.count {
            let cell = (self.at)(index);
            let time = match (cell, previous) {
                (Cell::Time(time), _) => civil(time.ticks).map(|_| time),
                (Cell::Integer(ticks), _) if times.clock < Clock::Date && index > 0 => {
                    Some(Time::new(Clock::Integer, ticks))
                }
                (_, Some((same, time))) if same == cell => Some(time),
                _ => parse(&cell.text()),
            };
            let about = |problem: &str| Message::from(format!("{} {problem}", quote(&cell.text())));
            let Some(time) = time else {
                let problem = if cell.is_blank() {
                    "the time is missing".into()
                } else {
                    about("is not ").then(expected)
                };
                return Err((index, problem));
            };
            if times.push(time).is_none() {
                return Err((index, about("is another kind of time than those before it")));
            }
            previous = Some((cell, time));
        }
        Ok(times)
    }

    fn dates_in(&self, order: Order, assumed: &mut Assumed) -> Result<Times, Fault> {
        let mut read = |style| {
            self.collect("a date like those before it", |text| date::parse(text, style, assumed))
        };
        let mut times = read(Style::new(order))?;
        if let Some(first_year) = first_year(assumed.short_years) {
            let style = Style { order, first_year };
            times = self.collect("a date", |text| date::parse(text, style, assumed))?;
            times.notes.add(format!("years of two digits were taken to start at {first_year}"));
        }
        times.is_rounded = assumed.rounding;
        if assumed.rounding {
            times.notes.add("times were rounded to whole seconds");
        }
        if assumed.year_after_month {
            // Jan-01, Jan-02, … Feb-01 are days with no year.
            let month =
                |index: usize| civil(times.ticks[index]).map(|time| (time.year(), time.month()));
            let pairs = (1..self.count).filter_map(|index| month(index - 1).zip(month(index)));
            let years = pairs.clone().filter(|(a, b)| a.0 != b.0 && a.1 == b.1).count();
            if 2 * years > self.count && pairs.clone().any(|(a, b)| a.1 != b.1) {
                return Err((0, format!("{} has no year", quote(&(self.at)(0).text())).into()));
            }
        }
        Ok(times)
    }

    fn dates(&self, format: DateFormat) -> Result<Times, Fault> {
        if let DateFormat::Ordered(order) = format {
            return self.dates_in(order, &mut Assumed::default());
        }
        let mut readings = Vec::<(&str, Times)>::new();
        let mut furthest = None::<Fault>;
        for (name, order) in ORDERS {
            let mut assumed = Assumed::default();
            match self.dates_in(order, &mut assumed) {
                result if !assumed.order => return result,
                Ok(times) if readings.iter().any(|(_, other)| other.ticks == times.ticks) => {}
                Ok(times) => readings.push((name, Times { format: Some(name), ..times })),
                Err(fault) if furthest.as_ref().is_none_or(|(index, _)| fault.0 > *index) => {
                    furthest = Some(fault)
                }
                Err(_) => {}
            }
        }
        if readings.len() < 2 {
            return readings.pop().map(|(_, times)| times).ok_or(furthest.unwrap_or_default());
        }
        self.most_regular(readings)
    }

    /// Of several ways to read the dates, the one that alone makes a calendar of them.
    fn most_regular(&self, readings: Vec<(&str, Times)>) -> Result<Times, Fault> {
        let index = (0..self.count)
            .find(|&index| readings[0].1.ticks[index] != readings[1].1.ticks[index])
            .unwrap_or(0);
        let text = (self.at)(index).text();
        let mut ranked: Vec<_> =
            readings.into_iter().map(|(name, times)| (times.disorder(), name, times)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_clear = |ranked: &[(f64, &str, Times)]| {
            ranked.get(1).is_none_or(|next| ranked[0].0 <= 0.25 && next.0 >= 2.0)
        };
        // A short year comes first only between dashes, unless nothing else makes sense.
        if !is_clear(&ranked) && !text.contains('-') {
            ranked.retain(|(_, name, _)| *name != "ymd");
        }
        let meaning = |(_, name, times): &(f64, &str, Times)| {
            Message::from(format!("{} (", times.time(index)))
                .option_set("date-format", name)
                .then(")")
        };
        let likeliest = meaning(&ranked[0]);
        if !is_clear(&ranked) {
            let problem = format!("cannot tell day from month in {}: it may be ", quote(&text));
            let mut problem = Message::from(problem).then(likeliest);
            for other in &ranked[1..] {
                problem = problem.then(" or ").then(meaning(other));
            }
            return Err((index, problem));
        }
        let (_, _, mut times) = ranked.swap_remove(0);
        if ranked.iter().any(|(_, name, _)| *name != "ymd") {
            times.notes.add(
                Message::from(format!("{} was read as ", quote(&text)))
                    .then(likeliest)
                    .then(", since only that order of day and month is regular"),
            );
        }
        Ok(times)
    }
}

/// The first of some two-digit years: that after their widest gap, such that the last is before 2046.
fn first_year(short_years: u128) -> Option<i16> {
    let years: Vec<i16> = (0..100).filter(|year| short_years >> year & 1 == 1).collect();
    let pairs = years.iter().zip(years.iter().cycle().skip(1));
    let (last, first) = pairs.max_by_key(|&(last, first)| (first - last - 1).rem_euclid(100))?;
    Some(1946 + (last - 46).rem_euclid(100) - (last - first).rem_euclid(100))
}

fn as_number(text: &str, decimal: Mark) -> Option<Time> {
    if let Ok(ticks) = text.parse() {
        return Some(Time::new(Clock::Integer, ticks));
    }
    let Some(written) = number::parse(text) else {
        return date::counter(text)
            .filter(|(prefix, _)| prefix.is_empty())
            .map(|(_, year)| Time::new(Clock::Integer, year));
    };
    let value = match written.digits {
        Digits::Either { written, whole, .. } if written != decimal => whole,
        Digits::Sure(value, _) | Digits::Either { fraction: value, .. } => value,
    };
    let is_whole = value.fract() == 0.0 && value.abs() < 1e15;
    (value.abs() < 1e100)
        .then(|| if is_whole { Time::new(Clock::Integer, value as i64) } else { Time::real(value) })
}

fn by_pattern(pattern: &str, text: &str) -> Option<Time> {
    let mut parts = BrokenDownTime::parse(pattern, text).ok()?;
    if parts.to_date().is_err() {
        parts.set_month(parts.month().or(Some(1))).ok()?;
        parts.set_day(parts.day().or(Some(1))).ok()?;
    }
    let wall = parts.to_datetime().ok()?;
    let ticks =
        ticks_of(wall.date()) + wall.time().duration_since(jiff::civil::Time::midnight()).as_secs();
    let offset = parts.offset().map(|offset| offset.seconds());
    let clock = if offset.is_some() {
        Clock::Utc
    } else if parts.hour().is_some() {
        Clock::DateTime
    } else {
        Clock::Date
    };
    let offset = offset.unwrap_or(0);
    Some(Time { clock, ticks: ticks - i64::from(offset), offset })
}
