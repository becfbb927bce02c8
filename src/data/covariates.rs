//! A panel's covariates: adding them, and seeing one series' from an origin.

use std::ops::Range;
use std::sync::Arc;

use super::occasions::occasions;
use super::{
    Calendar, Covariate, CovariateColumn, Event, Events, Holidays, Occasion, Panel, ReadSettings,
    Role,
};
use crate::base::{Error, Result};

/// One series' covariates, holidays and events. Cloning is cheap, and the default has none.
#[derive(Clone, Default)]
pub(crate) struct Covariates(Option<(Panel, usize)>);

#[derive(Clone, Copy)]
pub(crate) struct CovariateValues<'a> {
    pub name: &'a str,
    pub role: Role,
    /// Whether each value is a 53-bit hash of a label.
    pub is_category: bool,
    pub values: &'a [f64],
}

impl CovariateValues<'_> {
    /// The value at `row`, or the last one if they end before it. A job makes sure that a known column
    /// reaches every step that is delivered or scored, but a model may be run further than that.
    pub fn at(&self, row: usize) -> f64 {
        self.values.get(row).or(self.values.last()).copied().unwrap_or(f64::NAN)
    }
}

impl Covariates {
    /// For where a reference is needed.
    pub const NONE: &Self = &Self(None);

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Whether there are known columns, holidays or events.
    pub fn has_known(&self) -> bool {
        let table = self.0.as_ref().map(|(panel, _)| panel.covariate_table());
        table.is_some_and(|table| table.has_occasions() || table.known().next().is_some())
    }

    /// Every column in the order of their names, as it may be seen from `origin`. That is a row of the
    /// whole series, as in its calendar.
    ///
    /// A known column has a value per row from row 0, and goes on into the future as far as it was
    /// given. A past one is cut at `origin`, and a static one has one value. Gaps are filled forwards,
    /// so NaN comes only before a column's first value.
    pub fn columns(&self, origin: usize) -> impl Iterator<Item = CovariateValues<'_>> + Clone {
        self.0.iter().flat_map(move |(panel, index)| {
            panel.covariate_table().columns.iter().map(move |column| {
                let all = column.filled(*index);
                let end = if column.role == Role::Past { origin.min(all.len()) } else { all.len() };
                CovariateValues {
                    name: &column.name,
                    role: column.role,
                    is_category: column.categories.is_some(),
                    values: &all[..end],
                }
            })
        })
    }

    /// The holidays and events that touch `rows`, which may lie in the future, by rising first row.
    ///
    /// A row stands for its whole period, such as a week, and a day covers all its rows of an hourly
    /// series, by the series' own wall clock. Daily and faster series get the days nearby too.
    pub fn occasions(&self, calendar: &Calendar, rows: Range<usize>) -> Vec<Occasion<'_>> {
        match &self.0 {
            Some((panel, index)) if panel.covariate_table().has_occasions() => {
                let table = panel.covariate_table();
                let events = table.events.under("").chain(panel.own_events(*index));
                occasions(table.holidays, events, calendar, rows)
            }
            _ => Vec::new(),
        }
    }
}

impl Panel {
    /// Gives the series at `index` its values of a covariate, in place of any that it had. A series
    /// that is given none has missing ones.
    ///
    /// A static covariate has one value, and the others have one for each of
    /// [`Series::values`](crate::Series::values). Those of a known one may go on into the future.
    ///
    /// ```
    /// use kernelcast::{Covariate, Panel, Role};
    ///
    /// let mut panel = Panel::new();
    /// panel.push("north", &[30.0, 42.0, 29.0]);
    /// panel.add_covariate(0, Role::Known, Covariate::numbers("price", &[2.0, 1.5, 2.0, 1.5]))?;
    /// panel.add_covariate(0, Role::Static, Covariate::categories("brand", ["own"]))?;
    /// assert!(panel.covariates().eq([("brand", Role::Static), ("price", Role::Known)]));
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if there is no such series, the number of values is wrong, or other series
    /// have this covariate in another role or of another kind. [`Error::Limit`] for more than 64
    /// covariates. The panel is then as it was.
    pub fn add_covariate(&mut self, index: usize, role: Role, covariate: Covariate) -> Result<()> {
        let Covariate { name, values, categories } = covariate;
        let series = self.require(index)?;
        let length = series.values.len();
        let mut column = CovariateColumn::new(name, role, categories);
        let needed = if role == Role::Static { 1 } else { length };
        if values.len() < needed || (values.len() > needed && role != Role::Known) {
            let (id, label, count) = (series.id(), column.label(), values.len());
            let problem =
                format!("series '{id}' has {count} values of {label}, and needs {needed}");
            return Err(Error::Argument(problem));
        }
        let columns = &self.covariate_table().columns;
        let Some(place) = columns.iter().position(|own| own.name == column.name) else {
            for series in self.iter() {
                column.push(Arc::default(), series.values.len());
            }
            column.set(index, values.into(), length);
            return self.covariate_table_mut().insert(column);
        };
        let own = &mut self.covariate_table_mut().columns[place];
        if own.role != role {
            return Err(Error::Argument(format!("{} cannot be {role} too", own.label())));
        }
        own.admit(column.categories.as_ref())?;
        own.set(index, values.into(), length);
        Ok(())
    }

    /// The name and role of each covariate, in the order of their names.
    pub fn covariates(&self) -> impl Iterator<Item = (&str, Role)> {
        self.covariate_table().columns.iter().map(|column| (&*column.name, column.role))
    }

    /// Gives all series that have dates the holidays of a country, in place of any other's.
    ///
    /// Series on business days that have no values on holidays lose their rows on them, in the past and
    /// in the future. So add the series first.
    pub fn set_holidays(&mut self, holidays: Holidays) {
        *self = self.skipping(holidays);
        self.covariate_table_mut().holidays = Some(holidays);
    }

    /// Adds to the events. Those of an id that no series has wait for one.
    pub fn add_events(&mut self, events: &Events) {
        self.covariate_table_mut().events.add_all(events);
    }

    /// Whether it has any covariates, holidays or events.
    pub(crate) fn has_covariates(&self) -> bool {
        !self.covariate_table().is_empty()
    }

    pub(crate) fn covariates_of(&self, index: usize) -> Covariates {
        Covariates(self.has_covariates().then(|| (self.clone(), index)))
    }

    /// The events that are not those of every series.
    pub(crate) fn own_events(&self, index: usize) -> impl Iterator<Item = &Event> {
        let ids = self.ids_of(index).filter(|id| !id.is_empty());
        ids.flat_map(|id| self.covariate_table().events.under(id))
    }

    /// The ids by which a file may mean a series: its own, and that of its rows if it is `id/column`.
    pub(super) fn ids_of(&self, index: usize) -> impl Iterator<Item = &str> {
        let id = self.series(index).id();
        let mut columns = self.read_settings().iter(ReadSettings::VALUE);
        let of_rows = columns.find_map(|column| id.strip_suffix(column)?.strip_suffix('/'));
        [id].into_iter().chain(of_rows)
    }
}
