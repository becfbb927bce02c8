//! A series' times, and how they go on.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Pattern;
use super::time::{Clock, DAY, Time, civil};
use crate::statistics::median;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calendar {
    dial: Dial,
    spacing: Spacing,
}

/// How ticks turn into times.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Dial {
    pub clock: Clock,
    /// Where instants print, if not in UTC.
    pub zone: Option<TimeZone>,
    /// Whether ticks follow the zone's wall clock, so that a day may have 23 hours.
    pub is_wall: bool,
}

#[derive(Clone, Debug, PartialEq)]
enum Spacing {
    /// From the slot `first` on. `moved` has the index and ticks of each time that is off its slot.
    Regular { pattern: Pattern, first: i64, moved: Option<Arc<[(usize, i64)]>> },
    /// Each time as it was given. The future goes on at their median spacing.
    Listed { ticks: Arc<[i64]>, step: f64, is_even: bool },
}

impl From<Clock> for Dial {
    fn from(clock: Clock) -> Self {
        Self { clock, ..Self::default() }
    }
}

impl Dial {
    pub fn time(&self, ticks: i64) -> Option<Time> {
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
        let offset = zone.to_offset(instant).seconds() / 60 * 60;
        Some(Time { clock: self.clock, ticks: instant.as_second(), offset })
    }
}

impl Default for Calendar {
    fn default() -> Self {
        Self::regular(Dial::default(), Pattern::through(1, 1), 1)
    }
}

impl Calendar {
    pub fn regular(dial: Dial, pattern: Pattern, first: i64) -> Self {
        Self { dial, spacing: Spacing::Regular { pattern, first, moved: None } }
    }

    /// The calendar of rising `ticks` on a pattern, and each one's index, if they all lie on it.
    pub fn on(dial: Dial, pattern: Pattern, ticks: &[i64]) -> Option<(Self, Vec<usize>)> {
        let (first, mut moved) = (pattern.slot(*ticks.first()?)?.0, Vec::new());
        let mut indices = Vec::with_capacity(ticks.len());
        for &ticks in ticks {
            let (slot, is_exact) = pattern.slot(ticks)?;
            let index = slot.abs_diff(first).try_into().ok()?;
            indices.push(index);
            moved.extend((!is_exact).then_some((index, ticks)));
        }
        let moved = (!moved.is_empty()).then(|| moved.into());
        Some((Self { dial, spacing: Spacing::Regular { pattern, first, moved } }, indices))
    }

    /// For one or more rising `ticks` that follow no pattern.
    pub fn listed(dial: Dial, ticks: &[i64]) -> Self {
        let gaps: Vec<_> =
            ticks.windows(2).map(|pair| distance(dial.clock, pair[0], pair[1])).collect();
        let usual = if gaps.is_empty() { 1.0 } else { median(&gaps, &mut Vec::new()) };
        let step = match dial.clock {
            Clock::Integer | Clock::Real => usual,
            Clock::Date => (usual / DAY as f64).round().max(1.0) * DAY as f64,
            Clock::DateTime | Clock::Utc => usual.round(),
        };
        let is_even = gaps.iter().all(|gap| (gap / step - 1.0).abs() < 1e-6);
        Self { dial, spacing: Spacing::Listed { ticks: ticks.into(), step, is_even } }
    }

    /// A dial that holds all its times, past and future.
    pub fn shown(&self) -> Dial {
        match self.spacing {
            Spacing::Listed { step, .. } if step.fract() != 0.0 => Clock::Real.into(),
            _ => self.dial.clone(),
        }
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
        distance(self.dial.clock, ticks[0], ticks[known]) / step + (index - known) as f64
    }

    pub fn time(&self, index: usize) -> Option<Time> {
        self.dial.time(match &self.spacing {
            Spacing::Regular { pattern, first, moved } => {
                let moved = moved.as_deref().unwrap_or_default();
                match moved.binary_search_by_key(&index, |&(index, _)| index) {
                    Ok(place) => moved[place].1,
                    Err(_) => pattern.ticks(first.checked_add(index.try_into().ok()?)?)?,
                }
            }
            Spacing::Listed { ticks, .. } if index < ticks.len() => ticks[index],
            Spacing::Listed { ticks, step, .. } => {
                let last = Time::new(self.dial.clock, ticks[ticks.len() - 1]);
                let ahead = step * (index + 1 - ticks.len()) as f64;
                if last.clock == Clock::Real || ahead.fract() != 0.0 {
                    // Fifteen digits, so that 0.1 apart stays so in print.
                    let rounded = format!("{:.14e}", last.position() + ahead);
                    return rounded.parse().ok().map(Time::real);
                }
                last.ticks.checked_add(ahead as i64)?
            }
        })
    }

    fn dated_pattern(&self) -> Option<&Pattern> {
        match &self.spacing {
            Spacing::Regular { pattern, .. } if self.dial.clock >= Clock::Date => Some(pattern),
            _ => None,
        }
    }

    /// If there are several, and a whole number.
    pub fn steps_in_day(&self) -> Option<usize> {
        let &Pattern::Ticks { step, .. } = self.dated_pattern()? else { return None };
        (step < DAY && DAY % step == 0).then(|| (DAY / step) as usize)
    }

    /// The steps in the natural cycle above one step, where the dates give one.
    pub fn season(&self) -> Option<usize> {
        self.dated_pattern()?.season()
    }
}

/// Its step, in words.
impl fmt::Display for Calendar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.spacing {
            Spacing::Regular { pattern, .. } => pattern.describe(self.dial.clock, f),
            Spacing::Listed { step, is_even: true, .. } => write!(f, "{}", *step as f32),
            Spacing::Listed { .. } => f.write_str("uneven"),
        }
    }
}

fn distance(clock: Clock, from: i64, to: i64) -> f64 {
    if clock == Clock::Real {
        Time::new(clock, to).position() - Time::new(clock, from).position()
    } else {
        to.abs_diff(from) as f64
    }
}
