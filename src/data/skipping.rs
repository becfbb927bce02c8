//! Takes the holidays out of a panel's business days, and puts them back.

use std::sync::Arc;

use super::closures::reopened;
use super::{
    Attendance, Calendar, ClosedDays, DAY, Holidays, Panel, Pattern, Role, Series, Spacing,
    business_patterns,
};

impl Panel {
    /// The series on business days that close for `holidays` lose their rows on them.
    pub(super) fn skipping(&self, holidays: Holidays) -> Self {
        let attendance = |series: Series| {
            let ticks = ticks_of_values(series, series.calendar);
            Attendance::new(holidays, series.calendar.pattern()?, ticks)
        };
        let attendances: Vec<_> = self.iter().map(attendance).collect();
        self.on_patterns(&business_patterns(holidays, &attendances))
    }

    /// Makes room for the new values of each id that fall on a closed day after their series' end.
    pub(super) fn reopened_for<'a>(&self, new: impl Fn(&str) -> Option<Series<'a>>) -> Self {
        // Mostly all series reopen on the same days, and they then share the result.
        let mut latest = None::<(ClosedDays, Vec<i64>, ClosedDays)>;
        let pattern = |series: Series| {
            let holidays = self.covariate_table().holidays?;
            let calendar = series.calendar;
            let closed = calendar.closed_days()?;
            let end = calendar.axis.ticks(series.time(series.values.len().saturating_sub(1))?)?;
            let later = ticks_of_values(new(series.id())?, calendar).filter(|&ticks| ticks > end);
            let mut worked: Vec<_> = later.map(|ticks| ticks.div_euclid(DAY)).collect();
            worked.retain(|&day| closed.before_day(day).is_none());
            worked.dedup();
            worked.first()?;
            latest.take_if(|(before, days, _)| before != closed || *days != worked);
            let (.., after) = latest.get_or_insert_with(|| {
                (closed.clone(), worked.clone(), reopened(closed, holidays, &worked))
            });
            Some(calendar.pattern()?.closed_on(after))
        };
        self.on_patterns(&self.iter().map(pattern).collect::<Vec<_>>())
    }

    /// Moves each series that is given a pattern onto it, with its covariates.
    fn on_patterns(&self, patterns: &[Option<Pattern>]) -> Self {
        let changes = self.iter().zip(patterns).map(|(own, new)| Change::new(own, new.as_ref()?));
        let changes: Vec<_> = changes.collect();
        if changes.iter().all(Option::is_none) {
            return self.clone();
        }
        let mut panel = Self::new().with_read_settings(self.read_settings().clone());
        let mut table = self.covariate_table().select([].into_iter());
        for (index, (series, change)) in self.iter().zip(&changes).enumerate() {
            let (values, calendar) = match change {
                Some(change) => (change.moved(series.values), change.calendar.clone()),
                None => (series.values.to_vec(), series.calendar.clone()),
            };
            for (column, old) in table.columns.iter_mut().zip(&self.covariate_table().columns) {
                let given = match change.as_ref().filter(|_| old.role != Role::Static) {
                    Some(change) => change.moved(old.given(index)).into(),
                    None => Arc::clone(old.given(index)),
                };
                column.push(given, values.len());
            }
            panel.push_timed(series.id().into(), values, calendar);
        }
        panel.with_covariate_table(table)
    }
}

/// The times at which `series` has values, as ticks of `calendar`.
fn ticks_of_values(series: Series, calendar: &Calendar) -> impl Iterator<Item = i64> {
    let rows = (0..series.values.len()).filter(move |&row| series.values[row].is_finite());
    rows.filter_map(move |row| calendar.axis.ticks(series.time(row)?))
}

/// From a series' pattern to one that has other days closed.
struct Change<'a> {
    old: &'a Pattern,
    old_first: i64,
    new: &'a Pattern,
    new_first: i64,
    calendar: Calendar,
}

impl<'a> Change<'a> {
    /// None if there is nothing to change.
    fn new(series: Series<'a>, new: &'a Pattern) -> Option<Self> {
        let Spacing::Regular { pattern: old, first, .. } = &series.calendar.spacing else {
            return None;
        };
        if old == new {
            return None;
        }
        let mut slots = *first..=first + series.values.len() as i64;
        let (new_first, _) = slots.find_map(|slot| new.slot(old.ticks(slot)?))?;
        let spacing = Spacing::Regular { pattern: new.clone(), first: new_first, moved: None };
        let calendar = Calendar { spacing, ..series.calendar.clone() };
        Some(Self { old, old_first: *first, new, new_first, calendar })
    }

    /// Each value keeps its time. Those on a closed day are dropped, and a reopened day is missing.
    fn moved(&self, values: &[f64]) -> Vec<f64> {
        let mut moved = Vec::with_capacity(values.len());
        for (slot, &value) in (self.old_first..).zip(values) {
            if let Some((slot, _)) = self.old.ticks(slot).and_then(|ticks| self.new.slot(ticks)) {
                moved.resize((slot - self.new_first) as usize, f64::NAN);
                moved.push(value);
            }
        }
        moved
    }
}
