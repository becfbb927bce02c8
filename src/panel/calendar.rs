//! A series' times, and how they go on.

use std::sync::Arc;

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use super::time::{Clock, Time, civil};
use crate::statistics::median;

const DAY: i64 = 86_400;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calendar {
    start: Time,
    spacing: Spacing,
}

#[derive(Clone, Debug, PartialEq)]
enum Spacing {
    Ticks(i64),
    /// On a day of the month; a shorter month has its last day.
    Months {
        step: i64,
        day: i8,
    },
    /// Each time as it was given. The future goes on at their median spacing.
    Listed {
        ticks: Arc<[i64]>,
        step: f64,
        is_even: bool,
    },
}

impl Default for Calendar {
    fn default() -> Self {
        Self::alone(Time { clock: Clock::Integer, ticks: 1 }, None)
    }
}

/// Months since the year 0.
fn month_number(time: DateTime) -> i64 {
    12 * i64::from(time.year()) + i64::from(time.month()) - 1
}

impl Calendar {
    /// For a series of one time, which takes its step from a `neighbour`.
    pub fn alone(start: Time, neighbour: Option<&Self>) -> Self {
        let listed = |step| Spacing::Listed { ticks: [start.ticks].into(), step, is_even: true };
        let spacing = match (neighbour.map(|other| &other.spacing), civil(start.ticks)) {
            (Some(&Spacing::Months { step, day }), Some(time)) => Spacing::Months {
                step,
                day: if time.day() == day.min(time.days_in_month()) { day } else { time.day() },
            },
            (Some(&Spacing::Listed { step, .. }), _) => listed(step),
            (Some(&Spacing::Ticks(step)), _) => Spacing::Ticks(step),
            _ if start.clock == Clock::Real => listed(1.0),
            _ => Spacing::Ticks(if start.clock == Clock::Integer { 1 } else { DAY }),
        };
        Self { start, spacing }
    }

    /// The calendar of two or more rising `ticks`, and each one's index in it.
    ///
    /// It is regular if all lie on whole steps, most are one step apart, and at least half of the
    /// steps are there.
    pub fn infer(clock: Clock, ticks: &[i64]) -> (Self, Vec<usize>) {
        let months = (clock >= Clock::Date).then(|| as_months(ticks)).flatten();
        let regular = match &months {
            _ if clock == Clock::Real => None,
            Some((day, months)) => on_steps(months)
                .map(|(step, indices)| (Spacing::Months { step, day: *day }, indices)),
            None => on_steps(ticks).map(|(step, indices)| (Spacing::Ticks(step), indices)),
        };
        let (spacing, indices) =
            regular.unwrap_or_else(|| (listed(clock, ticks), (0..ticks.len()).collect()));
        (Self { start: Time { clock, ticks: ticks[0] }, spacing }, indices)
    }

    pub fn is_even(&self) -> bool {
        !matches!(self.spacing, Spacing::Listed { is_even: false, .. })
    }

    /// Where `index` lies, in steps from the start.
    pub fn steps_to(&self, index: usize) -> f64 {
        let Spacing::Listed { ticks, step, is_even: false } = &self.spacing else {
            return index as f64;
        };
        let known = index.min(ticks.len() - 1);
        distance(self.start, ticks[known]) / step + (index - known) as f64
    }

    pub fn time(&self, index: usize) -> Option<Time> {
        let steps = |step: i64| step.checked_mul(index.try_into().ok()?);
        let ticks = match &self.spacing {
            Spacing::Ticks(step) => self.start.ticks.checked_add(steps(*step)?)?,
            Spacing::Months { step, day } => {
                let start = civil(self.start.ticks)?;
                let month = month_number(start).checked_add(steps(*step)?)?;
                let first = Date::new(
                    month.div_euclid(12).try_into().ok()?,
                    month.rem_euclid(12) as i8 + 1,
                    1,
                )
                .ok()?;
                let date = first.with().day(first.days_in_month().min(*day)).build().ok()?;
                Offset::UTC.to_timestamp(date.to_datetime(start.time())).ok()?.as_second()
            }
            Spacing::Listed { ticks, .. } if index < ticks.len() => ticks[index],
            Spacing::Listed { ticks, step, .. } => {
                let (last, ahead) = (
                    Time { ticks: ticks[ticks.len() - 1], ..self.start },
                    step * (index + 1 - ticks.len()) as f64,
                );
                if last.clock == Clock::Real || ahead.fract() != 0.0 {
                    // Fifteen digits, so that 0.1 apart stays so in print.
                    return format!("{:.14e}", last.position() + ahead)
                        .parse()
                        .ok()
                        .map(Time::real);
                }
                last.ticks.checked_add(ahead as i64)?
            }
        };
        (self.start.clock < Clock::Date || civil(ticks).is_some())
            .then_some(Time { ticks, ..self.start })
    }

    /// If there are several, and a whole number.
    pub fn steps_in_day(&self) -> Option<usize> {
        let Spacing::Ticks(step) = self.spacing else { return None };
        (self.start.clock >= Clock::Date && step < DAY && DAY % step == 0)
            .then(|| (DAY / step) as usize)
    }

    /// The steps in the natural cycle above one step, where the dates give one.
    pub fn season(&self) -> Option<usize> {
        let (cycle, step) = match self.spacing {
            Spacing::Months { step, .. } => (if step % 12 == 0 { step } else { 12 }, step),
            Spacing::Ticks(step) if self.start.clock >= Clock::Date => (
                [60, DAY, 7 * DAY].into_iter().find(|&cycle| step < cycle).unwrap_or(52 * 7 * DAY),
                step,
            ),
            _ => return None,
        };
        (cycle % step == 0).then(|| (cycle / step) as usize)
    }
}

fn distance(from: Time, ticks: i64) -> f64 {
    if from.clock == Clock::Real {
        Time { ticks, ..from }.position() - from.position()
    } else {
        ticks.abs_diff(from.ticks) as f64
    }
}

/// The step of rising `positions` and each one's index, if they are regular.
fn on_steps(positions: &[i64]) -> Option<(i64, Vec<usize>)> {
    let gaps = || positions.windows(2).map(|pair| pair[1].abs_diff(pair[0]));
    let step = gaps().min()?;
    let index = |position: &i64| position.abs_diff(positions[0]) / step;
    let is_regular = gaps().all(|gap| gap % step == 0)
        && 2 * gaps().filter(|&gap| gap == step).count() >= positions.len() - 1
        && index(positions.last()?) <= 2 * positions.len() as u64;
    is_regular.then(|| {
        Some((
            step.try_into().ok()?,
            positions.iter().map(|position| index(position) as usize).collect(),
        ))
    })?
}

fn listed(clock: Clock, ticks: &[i64]) -> Spacing {
    let gaps: Vec<_> =
        ticks.windows(2).map(|pair| distance(Time { clock, ticks: pair[0] }, pair[1])).collect();
    let usual = median(&gaps, &mut Vec::new());
    let step = match clock {
        Clock::Integer | Clock::Real => usual,
        Clock::Date => (usual / DAY as f64).round() * DAY as f64,
        Clock::DateTime | Clock::Utc => usual.round(),
    };
    Spacing::Listed {
        ticks: ticks.into(),
        step,
        is_even: gaps.iter().all(|gap| (gap / step - 1.0).abs() < 1e-6),
    }
}

/// The common day of the month and each time's month, if the times are whole months apart.
fn as_months(ticks: &[i64]) -> Option<(i8, Vec<i64>)> {
    let time_of_day = ticks[0].rem_euclid(DAY);
    if ticks
        .windows(2)
        .any(|pair| pair[1] - pair[0] < 28 * DAY || pair[1].rem_euclid(DAY) != time_of_day)
    {
        return None;
    }
    let times: Vec<_> = ticks.iter().map(|&ticks| civil(ticks)).collect::<Option<_>>()?;
    let latest_day = times.iter().map(|time| time.day()).max()?;
    let fits = |day: &i8| times.iter().all(|time| time.day() == time.days_in_month().min(*day));
    let day = [31, latest_day].into_iter().find(fits)?;
    Some((day, times.into_iter().map(month_number).collect()))
}
