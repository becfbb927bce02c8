//! The known columns at the steps to forecast, given apart from the series.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::{Calendar, Categories, Covariate, CovariateColumn, Panel, Role, Series, Slot, Time};
use crate::base::{Error, Message, Result};

/// The share of a step by which a time may miss an even calendar that is listed, as rounded ones do.
const STEP_TOLERANCE: f64 = 1e-3;

/// The values of the known covariates at the steps to forecast, for [`Panel::set_future`] or
/// [`State::set_future`](crate::State::set_future).
///
/// ```
/// use kernelcast::{Covariate, Future, Panel, Role};
///
/// let mut panel = Panel::new();
/// panel.push("north", &[30.0, 42.0, 29.0]);
/// panel.add_covariate(0, Role::Known, Covariate::numbers("price", &[2.0, 1.5, 2.0]))?;
///
/// let mut future = Future::new();
/// future.add(Covariate::numbers("price", &[1.5, 1.5]))?;
/// panel.set_future(&future)?;
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Future {
    /// The labels of each column, or none for numbers.
    pub(crate) columns: BTreeMap<String, Option<Categories>>,
    pub(crate) for_all: FutureRows,
    pub(crate) by_id: HashMap<String, FutureRows>,
    pub(crate) notes: Vec<Message>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct FutureRows {
    /// They rise.
    pub times: Vec<Time>,
    /// By the name of a column, its value at each of the times.
    pub at_times: BTreeMap<String, Vec<f64>>,
    /// The columns whose values are simply those of the next steps. These come first.
    pub next: BTreeMap<String, Vec<f64>>,
}

impl Future {
    /// A future of no values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives every series these values of a covariate, from the step after its end on, in place of
    /// any that it had here.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if it has numbers for one series and categories for another.
    pub fn add(&mut self, covariate: Covariate) -> Result<()> {
        self.add_column(&covariate)?;
        for rows in self.by_id.values_mut() {
            rows.at_times.remove(&covariate.name);
            rows.next.remove(&covariate.name);
        }
        self.for_all.next.insert(covariate.name, covariate.values);
        Ok(())
    }

    /// As [`Self::add`], for one series.
    ///
    /// # Errors
    ///
    /// Those of [`Self::add`].
    pub fn add_for(&mut self, id: &str, covariate: Covariate) -> Result<()> {
        self.add_column(&covariate)?;
        self.by_id.entry(id.into()).or_default().next.insert(covariate.name, covariate.values);
        Ok(())
    }

    /// What [`Self::read`] skipped or assumed. Show these to whoever gave the file.
    pub fn notes(&self) -> &[Message] {
        &self.notes
    }

    fn add_column(&mut self, covariate: &Covariate) -> Result<()> {
        let Covariate { name, categories, .. } = covariate;
        match (self.columns.entry(name.clone()).or_insert(categories.clone()), categories) {
            (None, None) => {}
            (Some(own), Some(other)) => own.add_all(other),
            _ => {
                let name = name.escape_debug();
                return Err(Error::Argument(format!("'{name}' has both numbers and categories")));
            }
        }
        Ok(())
    }
}

/// Where some rows of a future lie in a series.
struct Placement<'a> {
    rows: &'a FutureRows,
    /// For each step after the series' end, the row that it has.
    row_of_step: Vec<Option<usize>>,
}

impl<'a> Placement<'a> {
    /// Notes the rows' times in `calendar`, as if they had come with the series.
    fn new(rows: &'a FutureRows, series: Series, calendar: &mut Calendar) -> Result<Self> {
        let times = &rows.times;
        if times.is_empty() {
            return Ok(Self { rows, row_of_step: Vec::new() });
        }
        let length = series.values.len();
        calendar.cut(length);
        let was_even = calendar.is_even() && length > 1;
        // A step further off than this would come after a gap.
        let mut row_of_step = vec![None; times.len()];
        for (row, slot) in calendar.admit(times, length, true).into_iter().enumerate() {
            let Slot::At(index) = slot else { continue };
            let own = index.checked_sub(length).and_then(|step| row_of_step.get_mut(step));
            if let Some(other) = own.and_then(|own| own.replace(row)) {
                let (id, first, second) = (series.id(), times[other], times[row]);
                let problem = format!("has two rows for one step of series '{id}'");
                return Err(Error::data(
                    None,
                    format!("the future {problem}: {first} and {second}"),
                ));
            }
        }
        // A listed calendar takes any time, but a shifted future must not make an even one uneven.
        let is_off =
            |&index: &usize| (calendar.steps_to(index) - index as f64).abs() > STEP_TOLERANCE;
        if was_even && let Some(end) = (length..length + times.len()).find(is_off) {
            calendar.cut(end);
            row_of_step.truncate(end - length);
        }
        while row_of_step.pop_if(|row| row.is_none()).is_some() {}
        Ok(Self { rows, row_of_step })
    }

    /// A column's value at each step, if the rows have that column.
    fn values(&self, name: &str) -> Option<Vec<f64>> {
        self.rows.next.get(name).cloned().or_else(|| {
            let values = self.rows.at_times.get(name)?;
            Some(
                self.row_of_step
                    .iter()
                    .map(|row| row.map_or(f64::NAN, |row| values[row]))
                    .collect(),
            )
        })
    }
}

impl Panel {
    /// Puts `future` in place of all that the known covariates had after each series' end. Rows of
    /// other ids or times are ignored. A row that is missing is refused by the job that needs it.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] for a column that is not a known one of the panel, or that has numbers on
    /// one side and categories on the other. [`Error::Data`] if two rows are of one step. The panel is
    /// then as it was.
    pub fn set_future(&mut self, future: &Future) -> Result<()> {
        let mut table = self.covariate_table().clone();
        for (name, categories) in &future.columns {
            let is_meant =
                |own: &&mut CovariateColumn| own.name == *name && own.role == Role::Known;
            let column = table.columns.iter_mut().find(is_meant).ok_or_else(|| {
                Error::Argument(format!("'{}' is not a known column", name.escape_debug()))
            })?;
            column.admit(categories.as_ref())?;
        }
        let mut changed_calendars = Vec::new();
        for (index, series) in self.iter().enumerate() {
            let length = series.values.len();
            let mut calendar = series.calendar.clone();
            let sources = self.ids_of(index).filter_map(|id| future.by_id.get(id));
            let sources = sources.take(1).chain([&future.for_all]);
            let place = |rows| Placement::new(rows, series, &mut calendar);
            let placed: Vec<_> = sources.map(place).collect::<Result<_>>()?;
            for column in table.columns.iter_mut().filter(|column| column.role == Role::Known) {
                let ahead = placed.iter().find_map(|rows| rows.values(&column.name));
                let given = continued(column.given(index), length, &ahead.unwrap_or_default());
                column.set(index, given, length);
            }
            if calendar != *series.calendar {
                changed_calendars.push((index, calendar));
            }
        }
        *self.covariate_table_mut() = table;
        for (index, calendar) in changed_calendars {
            self.set_calendar(index, calendar);
        }
        Ok(())
    }
}

/// The first `length` of the `given` values, and then those `ahead`.
fn continued(given: &[f64], length: usize, ahead: &[f64]) -> Arc<[f64]> {
    let past = (0..length).map(|row| given.get(row).copied().unwrap_or(f64::NAN));
    past.chain(ahead.iter().copied()).collect()
}
