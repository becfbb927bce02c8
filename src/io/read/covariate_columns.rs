//! Which columns hold covariates.

use super::Frame;
use super::frame::CovariateCells;
use super::kind::Kind;
use crate::base::{Error, Message, Result};
use crate::data::{COVARIATES, Role};
use crate::io::text::names;
use crate::io::{ReadOptions, quote};

impl Frame<'_> {
    /// Finds the columns that have a role. From then on they count as empty, so they take no part in
    /// finding the times, the ids and the values. Those of an earlier panel must be there, if `is_needed`.
    pub(super) fn set_covariates_aside(&mut self, is_needed: impl Fn(Role) -> bool) -> Result<()> {
        let options = self.options;
        for column in options.earlier.iter().flat_map(|panel| &panel.covariate_table().columns) {
            // Unlike a name that the user gives, this one is never a column's number.
            match self.find_named(&column.name) {
                Some(own) => self.set_aside(own, column.name.clone(), column.role)?,
                None if is_needed(column.role) => {
                    return Err(self.header_error(format!("these rows lack {}", column.label())));
                }
                None => {}
            }
        }
        for (name, role) in &options.covariates {
            let column = self.find(name)?;
            self.set_aside(column, self.unique_names().swap_remove(column), *role)?;
        }
        if self.covariates.is_empty() {
            return Ok(());
        }
        let ReadOptions { ids, times, values, .. } = options;
        self.refuse_roles(ids, names::UNIQUE_ID, "ids")?;
        self.refuse_roles(times, "ds", "times")?;
        self.refuse_roles(values, "y", "values")
    }

    fn set_aside(&mut self, column: usize, name: String, role: Role) -> Result<()> {
        match self.covariate_in(column) {
            Some(own) if own.role == role => return Ok(()),
            Some(own) => {
                let problem =
                    Message::from(format!("{} cannot be both ", self.column_label(column)));
                let problem = problem.option(own.role.name()).then(" and ").option(role.name());
                return Err(self.header_error(problem));
            }
            None => {}
        }
        COVARIATES.check("the number of covariates", self.covariates.len() + 1)?;
        let kind = std::mem::replace(&mut self.kinds[column], Kind::Empty);
        self.covariates.push(CovariateCells { column, name, role, kind });
        Ok(())
    }

    /// Refuses a role for the columns that are `given` to hold `what`, or else for one of the `usual` name.
    fn refuse_roles(&self, given: &[String], usual: &str, what: &str) -> Result<()> {
        let named = given.iter().filter_map(|name| self.find(name).ok());
        let mut columns = named.chain(self.column_named(usual).filter(|_| given.is_empty()));
        let clash = columns.find_map(|column| self.covariate_in(column));
        clash.map_or(Ok(()), |cells| Err(self.role_refusal(cells, what)))
    }

    /// Where no column of times was found, refuses a role for one that would have been it.
    pub(super) fn refuse_dates_with_role(&self) -> Result<()> {
        let holds_times =
            |own: &&CovariateCells| own.kind == Kind::Date || names::is_date(&own.name);
        let clash =
            self.covariates.iter().find(holds_times).filter(|_| self.options.times.is_empty());
        clash.map_or(Ok(()), |cells| Err(self.role_refusal(cells, "times")))
    }

    /// A row of the rows layout is a whole series, so its other cells can only be static.
    pub(super) fn refuse_changing_covariates(&self) -> Result<()> {
        let Some(cells) = self.covariates.iter().find(|own| own.role != Role::Static) else {
            return Ok(());
        };
        let problem =
            format!("a row of this table is a whole series, so {} cannot be ", quote(&cells.name));
        let problem = Message::from(problem).option(cells.role.name());
        Err(self.header_error(problem.then("; use the long layout")))
    }

    fn role_refusal(&self, cells: &CovariateCells, what: &str) -> Error {
        let problem =
            format!("{} holds the {what}, so it cannot be ", self.column_label(cells.column));
        self.header_error(Message::from(problem).option(cells.role.name()))
    }

    pub(super) fn covariate_in(&self, column: usize) -> Option<&CovariateCells> {
        self.covariates.iter().find(|own| own.column == column)
    }

    /// Whether the rows after a series' last value are its future.
    pub(super) fn has_known_columns(&self) -> bool {
        self.covariates.iter().any(|own| own.role == Role::Known)
    }
}
