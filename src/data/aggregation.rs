//! What a panel remembers of the rows that it was gathered from, so that later rows can go on from them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Aggregate, Pattern, Periods};

#[derive(Clone, Debug)]
pub(crate) struct Aggregation {
    pub periods: Periods,
    pub aggregate: Aggregate,
    pub cadence: Cadence,
    /// The names of the covariates in the open rows, in their order.
    pub covariates: Vec<String>,
    /// By id, the rows of each series' latest period with a value. It is open: more may come.
    pub open: BTreeMap<String, PeriodRows>,
}

/// How rows follow each other, which shows whether they reach the end of a period.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cadence {
    /// Whether they are a finer series, with a row at each step, rather than events.
    pub is_series: bool,
    /// The pattern of their times, if they keep to one.
    pub pattern: Option<Pattern>,
    /// The most seconds from the last event of a whole period to its end, if that is known.
    pub lull: Option<i64>,
}

/// The rows of one series in one period, by rising time.
#[derive(Clone, Debug, Default)]
pub(crate) struct PeriodRows {
    pub ticks: Vec<i64>,
    /// NaN where missing.
    pub values: Vec<f64>,
    /// A list for each covariate.
    pub covariates: Vec<Vec<f64>>,
}

impl PeriodRows {
    /// These with the `new` ones, so that rows which are sent twice count once. In a finer series, a new
    /// row replaces the one of its time. Events of one time are repeats if either side has all of the other's.
    pub fn joined(&self, new: &Self, is_series: bool) -> Self {
        let mut times = [&self.ticks[..], &new.ticks].concat();
        times.sort_unstable();
        times.dedup();
        let mut joined =
            Self { covariates: vec![Vec::new(); new.covariates.len()], ..Self::default() };
        for time in times {
            let (before, now) = (self.rows_at(time), new.rows_at(time));
            let [old_values, new_values] =
                [self.sorted_values(before.clone()), new.sorted_values(now.clone())];
            let is_replaced = !now.is_empty()
                && ((is_series && !new_values.is_empty()) || includes(&new_values, &old_values));
            if !is_replaced {
                joined.append(self, before);
            }
            if is_replaced || !includes(&old_values, &new_values) {
                joined.append(new, now);
            }
        }
        joined
    }

    fn rows_at(&self, time: i64) -> Range<usize> {
        self.ticks.partition_point(|&own| own < time)
            ..self.ticks.partition_point(|&own| own <= time)
    }

    fn sorted_values(&self, rows: Range<usize>) -> Vec<f64> {
        let mut values: Vec<_> =
            self.values[rows].iter().copied().filter(|own| !own.is_nan()).collect();
        values.sort_by(f64::total_cmp);
        values
    }

    fn append(&mut self, other: &Self, rows: Range<usize>) {
        self.ticks.extend(&other.ticks[rows.clone()]);
        self.values.extend(&other.values[rows.clone()]);
        for (own, other) in self.covariates.iter_mut().zip(&other.covariates) {
            own.extend(&other[rows.clone()]);
        }
    }
}

/// Whether sorted `all` has each of sorted `some`, and at least as often.
fn includes(all: &[f64], some: &[f64]) -> bool {
    let mut all = all.iter();
    some.iter().all(|value| all.any(|own| own == value))
}
