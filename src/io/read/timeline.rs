//! Gives each series' times a calendar, helped by the times of the other series.

use std::cell::OnceCell;

use super::groups::Members;
use crate::data::{Calendar, Clock, DAY, Gaps, Pattern, TimeAxis};
use crate::io::ReadOptions;

pub(super) struct Placed {
    pub calendar: Calendar,
    /// Of each time.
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

pub(super) struct Timeline<'a> {
    axis: &'a TimeAxis,
    steps: Steps,
    /// All the table's times, and the rows of each series.
    panel: Option<(&'a [i64], &'a Members)>,
    shared: OnceCell<Option<Pattern>>,
}

impl<'a> Timeline<'a> {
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
            (ticks.len() > 1)
                .then(|| Some(Pattern::infer(self.axis.clock, &ticks, self.is_sparse())?.0))?
        };
        let longest = || {
            pattern(
                members
                    .iter()
                    .max_by_key(|rows| rows.len())?
                    .iter()
                    .map(|&row| ticks[row as usize])
                    .collect(),
            )
        };
        self.shared.get_or_init(|| pattern(ticks.to_vec()).or_else(longest)).as_ref()
    }

    fn pattern(&self, ticks: &[i64]) -> Option<Pattern> {
        let clock = self.axis.clock;
        let count = ticks.len() as u64;
        if let [only] = *ticks {
            let usual = Pattern::through(only, if clock == Clock::Integer { 1 } else { DAY });
            return self
                .shared()
                .and_then(|shared| shared.moved_to(only))
                .or(Some(usual))
                .filter(|_| clock != Clock::Real);
        }
        let own = Pattern::infer(clock, ticks, self.is_sparse());
        if own
            .as_ref()
            .is_some_and(|(_, misfit)| misfit.total() == 0 && count > 5 && !self.is_sparse())
        {
            return own.map(|(pattern, _)| pattern);
        }
        let shared = self.shared().and_then(|shared| Some((shared, shared.misfit(ticks)?)));
        let shared =
            shared.filter(|(_, misfit)| self.is_sparse() || misfit.absent <= 20 * count + 5000);
        let is_monthly = |pattern: &Pattern| matches!(pattern, Pattern::Months { .. });
        match (own, shared) {
            (Some((own, misfit)), Some((shared, theirs))) => {
                // A few times fall on a longer step by chance.
                let is_chance = self.is_sparse() || count < 4 || (misfit.absent > 0 && count < 12);
                let is_better = theirs.total() <= misfit.total()
                    || (is_chance && is_monthly(&own) == is_monthly(shared));
                Some(if is_better { shared.clone() } else { own })
            }
            (own, shared) => own.map(|(own, _)| own).or(shared.map(|(shared, _)| shared.clone())),
        }
    }

    /// For one or more rising ticks.
    pub fn place(&self, ticks: &[i64]) -> Placed {
        if self.steps == Steps::Counted {
            let indices = ticks.iter().map(|&ticks| ticks as usize - 1).collect();
            return Placed { calendar: Calendar::default(), indices };
        }
        let regular =
            self.pattern(ticks).and_then(|pattern| Calendar::on(self.axis.clone(), pattern, ticks));
        let (calendar, indices) = regular.unwrap_or_else(|| {
            (Calendar::listed(self.axis.clone(), ticks), (0..ticks.len()).collect())
        });
        Placed { calendar, indices }
    }
}
