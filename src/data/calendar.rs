//! A series' times, and how they go on.

use std::fmt;
use std::sync::Arc;

use jiff::tz::Offset;

use super::time::{Clock, DAY, HOUR, Time};
use super::{ClosedDays, Pattern, TimeAxis};
use crate::math::statistics::median;

/// Listed times are even if their spacing varies by less than this share, as rounded ones do.
const EVEN_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calendar {
    pub axis: TimeAxis,
    pub spacing: Spacing,
    /// Whether the rows had no times of their own.
    pub is_counted: bool,
}

/// Where a new time belongs.
pub(crate) enum Slot {
    Before,
    At(usize),
    Off,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Spacing {
    /// From the slot `first` on. `moved` has the index and ticks of each time that is off its slot.
    Regular { pattern: Pattern, first: i64, moved: Option<Arc<[(usize, i64)]>> },
    /// Each time as it was given. The future goes on at their median spacing.
    Listed { ticks: Arc<[i64]>, step: f64, is_even: bool },
}

impl Default for Calendar {
    fn default() -> Self {
        let spacing = Spacing::Regular { pattern: Pattern::through(1, 1), first: 1, moved: None };
        Self { axis: TimeAxis::default(), spacing, is_counted: true }
    }
}

impl Calendar {
    /// The calendar of rising `ticks` on a pattern, and each one's index, if they all lie on it.
    pub fn on(axis: TimeAxis, pattern: Pattern, ticks: &[i64]) -> Option<(Self, Vec<usize>)> {
        let first = pattern.slot(*ticks.first()?)?.0;
        let mut moved = Vec::new();
        let mut indices = Vec::with_capacity(ticks.len());
        for &ticks in ticks {
            let (slot, is_exact) = pattern.slot(ticks)?;
            let index = slot.abs_diff(first).try_into().ok()?;
            indices.push(index);
            if !is_exact {
                moved.push((index, ticks));
            }
        }
        let moved = (!moved.is_empty()).then(|| moved.into());
        Some((
            Self { axis, spacing: Spacing::Regular { pattern, first, moved }, is_counted: false },
            indices,
        ))
    }

    /// The calendar of one or more rising `ticks` on the pattern that suits them, and each one's index.
    pub fn inferred(axis: TimeAxis, ticks: &[i64]) -> (Self, Vec<usize>) {
        let pattern = match *ticks {
            [only] => axis.default_step().map(|step| Pattern::through(only, step)),
            _ => Pattern::infer(&axis, ticks, false).map(|(pattern, _)| pattern),
        };
        let regular = pattern.and_then(|pattern| Self::on(axis.clone(), pattern, ticks));
        regular.unwrap_or_else(|| (Self::listed(axis, ticks), (0..ticks.len()).collect()))
    }

    /// How many rows the closed days before `row` would have had, since the first.
    pub fn skipped(&self, row: usize) -> usize {
        let Spacing::Regular { pattern, first, .. } = &self.spacing else { return 0 };
        (pattern.skipped(first.saturating_add(row as i64)) - pattern.skipped(*first)) as usize
    }

    /// For one or more rising `ticks` that follow no pattern.
    pub fn listed(axis: TimeAxis, ticks: &[i64]) -> Self {
        let gaps: Vec<_> =
            ticks.windows(2).map(|pair| distance(axis.clock, pair[0], pair[1])).collect();
        let usual = if gaps.is_empty() { 1.0 } else { median(&gaps, &mut Vec::new()) };
        let step = match axis.clock {
            Clock::Integer | Clock::Real => usual,
            Clock::Date => (usual / DAY as f64).round().max(1.0) * DAY as f64,
            Clock::DateTime | Clock::Utc => usual.round(),
        };
        // A 360th of a second is no whole number of ticks.
        let is_rounded = |gap: f64| axis.is_fine && (gap - step).abs() <= 1.0;
        let is_even =
            gaps.iter().all(|&gap| (gap / step - 1.0).abs() < EVEN_TOLERANCE || is_rounded(gap));
        Self {
            axis,
            spacing: Spacing::Listed { ticks: ticks.into(), step, is_even },
            is_counted: false,
        }
    }

    /// An axis that holds all its times, past and future.
    pub fn shown(&self) -> TimeAxis {
        match self.spacing {
            Spacing::Listed { step, .. } if step.fract() != 0.0 => Clock::Real.into(),
            _ => self.axis.clone(),
        }
    }

    pub fn is_counted(&self) -> bool {
        self.is_counted
    }

    /// A calendar that starts as this does, with the step of `other`.
    pub fn stepped_like(&self, other: &Self) -> Option<Self> {
        let Spacing::Regular { pattern, .. } = &other.spacing else { return None };
        let ticks = other.axis.ticks(self.time(0).filter(|_| !self.is_counted)?)?;
        Some(Self::on(other.axis.clone(), pattern.moved_to(ticks)?, &[ticks])?.0)
    }

    /// The ticks of each time. Daylight saving may begin after the times that settled the zone, so a
    /// daily or slower instant may be an hour off; the axis then follows the last.
    fn ticks_across_seasons(&mut self, times: &[Time], length: usize) -> Vec<Option<i64>> {
        let mut all: Vec<_> = times.iter().map(|&time| self.axis.ticks(time)).collect();
        let step = self
            .time(1)
            .zip(self.time(0))
            .map(|(next, first)| next.ticks.saturating_sub(first.ticks));
        let is_slow = self.axis.clock == Clock::Utc && length > 1 && step >= Some(DAY - HOUR);
        let (Spacing::Regular { pattern, .. }, true) = (&self.spacing, is_slow) else { return all };
        let end = self.time(length - 1).map(|time| time.ticks);
        let mut zone = None;
        for (ticks, time) in all.iter_mut().zip(times) {
            let on_slot = |ticks: &i64| pattern.slot(*ticks).is_some_and(|(_, is_exact)| is_exact);
            let own = ticks.filter(|ticks| !on_slot(ticks));
            let moved = own.and_then(|own| [own + HOUR, own - HOUR].into_iter().find(on_slot));
            *ticks = moved.or(*ticks);
            if Some(time.ticks) > end {
                zone = moved.and_then(|wall| Offset::from_seconds((wall - time.ticks) as i32).ok());
            }
        }
        if let Some(offset) = zone {
            self.axis.zone = Some(offset.to_time_zone());
            self.axis.is_wall = true;
        }
        all
    }

    /// Finds the places of rising `times` among `length` values or after them, and notes the new ones.
    /// With one value so far, the step was a guess, unless another series `lent` it and they are on it.
    pub fn admit(&mut self, times: &[Time], length: usize, lent: bool) -> Vec<Slot> {
        let last = length.checked_sub(1).and_then(|last| self.axis.ticks(self.time(last)?));
        let ticks = self.ticks_across_seasons(times, length);
        let later = || ticks.iter().flatten().copied().filter(|&ticks| Some(ticks) > last);
        let keeps_step = |next| match &self.spacing {
            Spacing::Regular { pattern, .. } if lent => pattern.slot(next).is_some(),
            _ => self.time(1) == self.axis.time(next),
        };
        if length == 1 && !later().next().is_none_or(keeps_step) {
            let axis = TimeAxis { clock: self.axis.clock.max(times[0].clock), ..self.axis.clone() };
            let all: Vec<_> = last.into_iter().chain(later()).collect();
            let regular = Pattern::infer(&axis, &all, false)
                .and_then(|(pattern, _)| Self::on(axis.clone(), pattern, &all[..1]));
            *self = regular.map_or_else(|| Self::listed(axis, &all[..1]), |(calendar, _)| calendar);
        }
        self.allow_for_long_year(length, later());
        if let Spacing::Listed { ticks: known, .. } = &self.spacing
            && known.len() == length
        {
            *self = Self::listed(
                self.axis.clone(),
                &known.iter().copied().chain(later()).collect::<Vec<_>>(),
            );
        }
        let mut near = Vec::new();
        let mut place = |ticks: i64| match &self.spacing {
            Spacing::Regular { pattern, first, .. } => {
                let (slot, is_exact) = pattern.slot(ticks)?;
                let Ok(index) = slot.checked_sub(*first)?.try_into() else {
                    return Some(Slot::Before);
                };
                if !is_exact && index >= length {
                    near.push((index, ticks));
                }
                Some(Slot::At(index))
            }
            Spacing::Listed { ticks: known, .. } if ticks < known[0] => Some(Slot::Before),
            Spacing::Listed { ticks: known, .. } => known.binary_search(&ticks).ok().map(Slot::At),
        };
        let slots =
            ticks.iter().map(|ticks| ticks.and_then(&mut place).unwrap_or(Slot::Off)).collect();
        if let Spacing::Regular { moved, .. } = &mut self.spacing
            && !near.is_empty()
        {
            // The sort is stable, so a new time replaces one that was noted for the future.
            near.extend(moved.as_deref().unwrap_or_default());
            near.sort_by_key(|(index, _)| *index);
            near.dedup_by_key(|(index, _)| *index);
            *moved = Some(near.into());
        }
        slots
    }

    /// Fiscal years of 52 weeks may show only in `later` ticks that some have 53.
    fn allow_for_long_year(&mut self, length: usize, later: impl Iterator<Item = i64> + Clone) {
        let Some(pattern @ Pattern::Fiscal(_)) = self.pattern() else { return };
        if later.clone().all(|ticks| pattern.slot(ticks).is_some()) {
            return;
        }
        let known = (0..length).filter_map(|index| self.axis.ticks(self.time(index)?));
        let all: Vec<_> = known.chain(later).collect();
        let (calendar, indices) = Self::inferred(self.axis.clone(), &all);
        let keeps_rows = indices.into_iter().take(length).eq(0..length);
        if keeps_rows && matches!(calendar.pattern(), Some(Pattern::Fiscal(_))) {
            *self = calendar;
        }
    }

    /// Forgets the times that were noted after the first `length`.
    pub fn cut(&mut self, length: usize) {
        match &mut self.spacing {
            Spacing::Regular { moved, .. } => {
                let all = moved.as_deref().unwrap_or_default();
                let kept = &all[..all.partition_point(|&(index, _)| index < length)];
                *moved = (!kept.is_empty()).then(|| kept.into());
            }
            Spacing::Listed { ticks, .. } if (1..ticks.len()).contains(&length) => {
                *self = Self::listed(self.axis.clone(), &ticks[..length]);
            }
            Spacing::Listed { .. } => {}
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
        distance(self.axis.clock, ticks[0], ticks[known]) / step + (index - known) as f64
    }

    pub fn time(&self, index: usize) -> Option<Time> {
        self.axis.time(match &self.spacing {
            Spacing::Regular { pattern, first, moved } => {
                let moved = moved.as_deref().unwrap_or_default();
                match moved.binary_search_by_key(&index, |&(index, _)| index) {
                    Ok(place) => moved[place].1,
                    Err(_) => pattern.ticks(first.checked_add(index.try_into().ok()?)?)?,
                }
            }
            Spacing::Listed { ticks, .. } if index < ticks.len() => ticks[index],
            Spacing::Listed { ticks, step, .. } => {
                let last = Time::new(self.axis.clock, ticks[ticks.len() - 1]);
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

    /// None if the times are listed.
    pub fn pattern(&self) -> Option<&Pattern> {
        match &self.spacing {
            Spacing::Regular { pattern, .. } => Some(pattern),
            Spacing::Listed { .. } => None,
        }
    }

    /// The holidays that it passes over, if any.
    pub fn closed_days(&self) -> Option<&ClosedDays> {
        if let Pattern::Business { closed, .. } = self.pattern()? { Some(closed) } else { None }
    }

    fn dated_pattern(&self) -> Option<&Pattern> {
        self.pattern().filter(|_| self.axis.counts_seconds())
    }

    /// The steps in a day, if there are several and a whole number.
    pub fn steps_in_day(&self) -> Option<usize> {
        let &Pattern::Ticks { step, .. } = self.dated_pattern()? else { return None };
        (step < DAY && DAY % step == 0).then(|| (DAY / step) as usize)
    }

    /// The steps in the natural cycle above one step, where the dates give one.
    pub fn season(&self) -> Option<usize> {
        self.dated_pattern()?.season()
    }
}

/// A calendar prints as its step, in words.
impl fmt::Display for Calendar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.spacing {
            Spacing::Regular { pattern, .. } => pattern.describe(&self.axis, f),
            Spacing::Listed { step, is_even: true, .. } if self.axis.is_fine => {
                Pattern::through(0, (*step as i64).max(1)).describe(&self.axis, f)
            }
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
