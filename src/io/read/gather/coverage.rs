//! Whether the rows cover their first and last periods in full.

use std::collections::HashMap;

use super::raw_rows::RawRows;
use crate::base::{Message, Result};
use crate::data::{Cadence, Clock, Pattern, Periods};
use crate::io::unreadable;

/// The latest times of the longest series, in which a pattern is looked for.
const PATTERN_ROWS: usize = 20_000;
/// Any two times have a step.
const FEWEST_TIMES: usize = 3;
/// With fewer times than this, a step that is longer than the periods may be chance.
const CONVINCING_TIMES: usize = 6;
/// The rows that stand for all in measuring how events spread over a period.
const SAMPLE_ROWS: usize = 100_000;
/// A lull is too long for chance if so many events would usually fall in it, which leaves it empty one
/// time in 150. It must also usually hold this share of a period's events,
const MISSED_EVENTS: f64 = 5.0;
const MISSED_SHARE: f64 = 0.01;
/// and be longer than that of this share of the other periods.
const USUAL_LULLS: f64 = 0.9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Edge {
    Start,
    End,
}

impl Edge {
    /// The seconds between `ticks` and this edge of its period.
    fn distance(self, ticks: i64, periods: Periods) -> i64 {
        let period = periods.of(ticks);
        match self {
            Self::Start => ticks - periods.start(period),
            Self::End => periods.start(period + 1) - ticks,
        }
    }
}

/// The cadence of these rows, and for events the longest usual lull at the start of a period.
pub(super) struct Coverage {
    pub cadence: Cadence,
    first_lull: Option<i64>,
    periods: Periods,
}

impl Coverage {
    /// New rows are too few to show a cadence, so they keep the `earlier` one, if that says anything.
    pub fn of(raw: &RawRows, earlier: Option<&Cadence>) -> Result<Self> {
        let periods = raw.times.periods;
        if let Some(cadence) = earlier.filter(|own| own.pattern.is_some() || own.lull.is_some()) {
            return Ok(Self { cadence: cadence.clone(), first_lull: None, periods });
        }
        let (pattern, is_series) = steps(raw)?.unzip();
        let is_series = is_series == Some(true);
        // Events keep to a pattern only in which days they have.
        let pattern = pattern.filter(|_| is_series || raw.times.are_dates);
        let [first_lull, lull] = if is_series { [None; 2] } else { usual_lulls(raw) };
        Ok(Self { cadence: Cadence { is_series, pattern, lull }, first_lull, periods })
    }

    /// Whether rows that go no further than `ticks` clearly stop short of that edge of its period.
    pub fn is_partial(&self, ticks: i64, edge: Edge) -> bool {
        let next_step = || {
            let pattern = self.cadence.pattern.as_ref()?.moved_to(ticks)?;
            pattern.ticks(pattern.slot(ticks)?.0 + if edge == Edge::End { 1 } else { -1 })
        };
        match next_step().filter(|&next| Periods::can_hold(next)) {
            Some(next) => self.periods.of(next) == self.periods.of(ticks),
            None => {
                let lull = if edge == Edge::End { self.cadence.lull } else { self.first_lull };
                lull.is_some_and(|lull| edge.distance(ticks, self.periods) > lull)
            }
        }
    }
}

/// The pattern of the longest series, if it has one, and whether the table has about a row per step.
fn steps(raw: &RawRows) -> Result<Option<(Pattern, bool)>> {
    let all = || raw.groups.iter().map(|rows| &raw.times.ticks[rows.clone()]);
    let longest = all().max_by_key(|ticks| ticks.len()).unwrap_or_default();
    let mut ticks = Vec::new();
    let mut rows = 0;
    for &own in longest.iter().rev() {
        if ticks.last() != Some(&own) {
            if ticks.len() == PATTERN_ROWS {
                break;
            }
            ticks.push(own);
        }
        rows += 1;
    }
    ticks.reverse();
    let fit = (ticks.len() >= FEWEST_TIMES)
        .then(|| Pattern::infer(&Clock::DateTime.into(), &ticks, false));
    let Some((pattern, misfit)) = fit.flatten() else { return Ok(None) };
    if 3 * misfit.absent > ticks.len() as u64 {
        return Ok(None);
    }
    let slots = |ticks: &[i64]| {
        let (&first, &last) = ticks.first().zip(ticks.last())?;
        let pattern = pattern.moved_to(first)?;
        Some(pattern.slot(last)?.0.abs_diff(pattern.slot(first)?.0) + 1)
    };
    let all_slots = all().filter_map(slots).fold(0, u64::saturating_add);
    let has_few_repeats = 10 * ticks.len() >= 9 * rows;
    let is_series = has_few_repeats && raw.times.ticks.len() as u64 >= all_slots / 3 * 2;

    let every = raw.times.periods.every;
    let is_coarser = ticks.windows(2).all(|pair| pair[1] - pair[0] > every.longest());
    if is_series && is_coarser && ticks.len() >= CONVINCING_TIMES {
        let problem = Message::from("the rows are a series of longer steps than ");
        return Err(unreadable(
            problem.option_set("every", every).then(", which cannot split them"),
        ));
    }
    Ok(Some((pattern, is_series)))
}

/// For the start and the end of a period, the longest stretch without events that is no sign of missing rows.
fn usual_lulls(raw: &RawRows) -> [Option<i64>; 2] {
    let periods = raw.times.periods;
    let events = || raw.times.ticks.iter().enumerate().filter(|&(row, _)| raw.has_value(row));
    // The first and last event of each period, and their number.
    let mut spans = HashMap::<i64, (i64, i64, usize)>::new();
    for (_, rows) in raw.groups.iter().flat_map(|rows| raw.by_period(rows.clone())) {
        let mut own = rows.filter(|&row| raw.has_value(row)).map(|row| raw.times.ticks[row]);
        let count = own.clone().count();
        let Some(first) = own.next() else { continue };
        let last = own.next_back().unwrap_or(first);
        let span = spans.entry(periods.of(first)).or_insert((first, last, 0));
        *span = (span.0.min(first), span.1.max(last), span.2 + count);
    }
    let stride = raw.times.ticks.len().div_ceil(SAMPLE_ROWS);
    let sample: Vec<_> = events().step_by(stride).map(|(_, &ticks)| ticks).collect();
    [Edge::Start, Edge::End].map(|edge| {
        let in_doubt = *if edge == Edge::End { spans.keys().max() } else { spans.keys().min() }?;
        let others = spans.iter().filter(|(period, _)| **period != in_doubt).map(|(_, span)| span);
        let quantile = |ticks: Vec<i64>, share: f64| {
            let mut all: Vec<_> =
                ticks.into_iter().map(|own| edge.distance(own, periods)).collect();
            all.sort_unstable();
            all.get((share * all.len() as f64) as usize).copied()
        };
        let outermost = others.clone().map(|span| if edge == Edge::End { span.1 } else { span.0 });
        let usual = quantile(outermost.collect(), USUAL_LULLS)?;
        let per_period = others.map(|span| span.2).sum::<usize>() as f64 / (spans.len() - 1) as f64;
        let sample = sample.iter().copied().filter(|&own| periods.of(own) != in_doubt).collect();
        let by_chance = quantile(sample, MISSED_SHARE.max(MISSED_EVENTS / per_period));
        Some(usual.max(by_chance.unwrap_or(periods.every.longest())))
    })
}
