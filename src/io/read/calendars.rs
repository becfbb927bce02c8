//! Gives each series' times a calendar, helped by the times of the other series.

use std::cell::OnceCell;

use super::groups::Members;
use crate::data::{Calendar, Gaps, Holidays, Pattern, TimeAxis};
use crate::io::ReadOptions;

/// A series takes the panel's pattern only if that leaves it at most so many absent steps for each
/// of its times, and [`ABSENT_ALLOWANCE`] more.
const ABSENT_PER_TIME: u64 = 20;
const ABSENT_ALLOWANCE: u64 = 5000;
/// So many times on a pattern, with no step absent, need no help from the other series.
const CONVINCING_TIMES: u64 = 6;
/// Fewer times than this may fall on a longer step by chance, and more may if steps are absent.
const FEW_TIMES: u64 = 4;
const FEW_TIMES_WITH_GAPS: u64 = 12;

/// A calendar, and where some times lie on it.
pub(super) struct Placement {
    pub calendar: Calendar,
    /// The index of each time.
    pub indices: Vec<usize>,
}

/// What is known of the steps between rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Steps {
    /// Most are one step.
    Usual,
    /// Most steps may have no row.
    Sparse,
    /// The times count rows.
    Counted,
}

impl Steps {
    pub fn of(options: &ReadOptions) -> Self {
        if options.gaps == Some(Gaps::Zero) { Self::Sparse } else { Self::Usual }
    }
}

/// The holidays that business days may skip. New rows keep theirs, since the earlier rows decide that.
pub(super) fn holidays_to_skip(options: &ReadOptions) -> Option<Holidays> {
    options.holidays.filter(|_| options.earlier.is_none())
}

/// Whether `ticks` has a slot on the pattern, if there is one.
pub(super) fn is_open(pattern: Option<&Pattern>, ticks: i64) -> bool {
    pattern.is_none_or(|pattern| pattern.slot(ticks).is_some())
}

pub(super) struct CalendarFinder<'a> {
    axis: &'a TimeAxis,
    steps: Steps,
    /// All the table's times, and the rows of each series.
    panel: Option<(&'a [i64], &'a Members)>,
    shared: OnceCell<Option<Pattern>>,
}

impl<'a> CalendarFinder<'a> {
    pub fn new(axis: &'a TimeAxis, steps: Steps, panel: Option<(&'a [i64], &'a Members)>) -> Self {
        Self { axis, steps, panel, shared: OnceCell::new() }
    }

    fn is_sparse(&self) -> bool {
        self.steps == Steps::Sparse
    }

    /// The pattern of all times together, or else of the longest series.
    fn shared(&self) -> Option<&Pattern> {
        let (ticks, members) = self.panel?;
        let pattern = |mut ticks: Vec<i64>| {
            ticks.sort_unstable();
            ticks.dedup();
            if ticks.len() < 2 {
                return None;
            }
            Some(Pattern::infer(self.axis, &ticks, self.is_sparse())?.0)
        };
        let longest = || {
            let rows = members.iter().max_by_key(|rows| rows.len())?;
            pattern(rows.iter().map(|&row| ticks[row as usize]).collect())
        };
        self.shared.get_or_init(|| pattern(ticks.to_vec()).or_else(longest)).as_ref()
    }

    /// The pattern of one or more rising ticks.
    pub fn pattern(&self, ticks: &[i64]) -> Option<Pattern> {
        let count = ticks.len() as u64;
        if let [only] = *ticks {
            let usual = Pattern::through(only, self.axis.default_step()?);
            return Some(self.shared().and_then(|shared| shared.moved_to(only)).unwrap_or(usual));
        }
        let own = Pattern::infer(self.axis, ticks, self.is_sparse());
        if own.as_ref().is_some_and(|(_, misfit)| {
            misfit.total() == 0 && count >= CONVINCING_TIMES && !self.is_sparse()
        }) {
            return own.map(|(pattern, _)| pattern);
        }
        let shared = self.shared().and_then(|shared| Some((shared, shared.misfit(ticks)?)));
        let shared = shared.filter(|(_, misfit)| {
            self.is_sparse() || misfit.absent <= ABSENT_PER_TIME * count + ABSENT_ALLOWANCE
        });
        let is_monthly = |pattern: &Pattern| matches!(pattern, Pattern::Months { .. });
        match (own, shared) {
            (Some((own, misfit)), Some((shared, theirs))) => {
                let is_chance = self.is_sparse()
                    || count < FEW_TIMES
                    || (misfit.absent > 0 && count < FEW_TIMES_WITH_GAPS);
                let is_better = theirs.total() <= misfit.total()
                    || (is_chance && is_monthly(&own) == is_monthly(shared));
                Some(if is_better { shared.clone() } else { own })
            }
            (own, shared) => own.map(|(own, _)| own).or(shared.map(|(shared, _)| shared.clone())),
        }
    }

    /// Finds the calendar of one or more rising ticks, whose pattern may be `given`.
    pub fn place(&self, ticks: &[i64], given: Option<&Pattern>) -> Placement {
        if self.steps == Steps::Counted {
            let indices = ticks.iter().map(|&ticks| ticks as usize - 1).collect();
            return Placement { calendar: Calendar::default(), indices };
        }
        let pattern = given.cloned().or_else(|| self.pattern(ticks));
        let regular = pattern.and_then(|pattern| Calendar::on(self.axis.clone(), pattern, ticks));
        let (calendar, indices) = regular.unwrap_or_else(|| {
            (Calendar::listed(self.axis.clone(), ticks), (0..ticks.len()).collect())
        });
        Placement { calendar, indices }
    }
}
