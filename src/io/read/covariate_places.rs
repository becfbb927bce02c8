//! Gives each series its values of the covariates.

use std::sync::Arc;

use super::Frame;
use super::assemble::Occurrences;
use super::covariate_values::CovariateValues;
use super::frame::CovariateCells;
use super::groups::Members;
use crate::base::{Error, Message, Result};
use crate::data::{CovariateColumn, Panel, Role};
use crate::io::note::Notes;
use crate::io::{limits, quote};

/// Where the frame's rows have gone. Each group has become the same number of series, in order.
pub(super) struct RowPlaces {
    pub members: Members,
    /// Each row's index in its series. Static columns need none.
    pub indices: Vec<u32>,
}

/// One column on its way into the panel.
struct Placer<'a> {
    frame: &'a Frame<'a>,
    cells: &'a CovariateCells,
    values: &'a CovariateValues,
    indices: &'a [u32],
}

impl Frame<'_> {
    /// One column is read at a time, so that only one is ever held twice.
    pub(super) fn add_covariates(
        &self,
        panel: &mut Panel,
        places: &RowPlaces,
        notes: &mut Notes,
    ) -> Result<()> {
        if self.covariates.is_empty() {
            return Ok(());
        }
        self.check_covariates_size(places)?;
        let per_group = panel.len() / places.members.iter().count();
        let mut gaps = Occurrences::default();
        for cells in &self.covariates {
            self.require_column(cells.column)?;
            let values = self.covariate_values(cells, notes)?;
            let mut column =
                CovariateColumn::new(cells.name.clone(), cells.role, values.categories.clone());
            let placer = Placer { frame: self, cells, values: &values, indices: &places.indices };
            for (group, rows) in places.members.iter().enumerate() {
                let first = panel.series(group * per_group);
                let given = match cells.role {
                    Role::Static => placer.sole_value(rows, first.id())?,
                    _ => placer.by_index(rows, first.id())?,
                };
                let mut longest = 0;
                for series in (0..per_group).map(|own| panel.series(group * per_group + own)) {
                    column.push(Arc::clone(&given), series.values.len());
                    longest = longest.max(series.values.len());
                }
                let mut missing = placer.gaps(&given, rows, longest);
                if let Some(index) = missing.next() {
                    let time = first.time(index).map(|time| time.to_string()).unwrap_or_default();
                    let place =
                        || format!("{} of {} at {time}", quote(&cells.name), quote(first.id()));
                    gaps.add(1 + missing.count(), place);
                }
            }
            panel.covariate_table_mut().insert(column)?;
        }
        if let Occurrences { count: count @ 1.., first } = gaps {
            notes.add(format!(
                "missing covariates, to be filled from the past: {count}, first {first}"
            ));
        }
        Ok(())
    }

    /// Refuses a static column that has two values among the rows of an id.
    pub(super) fn check_static<'a>(
        &self,
        cells: &CovariateCells,
        values: &CovariateValues,
        mut groups: impl Iterator<Item = (&'a String, &'a [u32])>,
    ) -> Result<()> {
        let placer = Placer { frame: self, cells, values, indices: &[] };
        groups.try_for_each(|(id, rows)| placer.sole_value(rows, id).map(drop))
    }

    fn check_covariates_size(&self, places: &RowPlaces) -> Result<()> {
        let length = |rows: &[u32]| {
            let indices = rows.iter().filter_map(|&row| places.indices.get(row as usize));
            indices.max().map_or(0, |&last| last as usize + 1)
        };
        let rows = places.members.iter().map(length).fold(0, usize::saturating_add);
        let columns = self.covariates.iter().filter(|own| own.role != Role::Static).count();
        let what = "the number of values of covariates, missing ones included,";
        limits::values(self.table.cells()).check(what, rows.saturating_mul(columns))
    }
}

impl Placer<'_> {
    /// The rows that have a value, each with that.
    fn present(&self, rows: &[u32]) -> impl Iterator<Item = (usize, f64)> {
        let all = rows.iter().map(|&row| (row as usize, self.values.by_row[row as usize]));
        all.filter(|(_, value)| !value.is_nan())
    }

    fn sole_value(&self, rows: &[u32], id: &str) -> Result<Arc<[f64]>> {
        let mut present = self.present(rows);
        let Some((first, value)) = present.next() else { return Ok(Arc::default()) };
        let Some((row, _)) = present.find(|&(_, other)| other != value) else {
            return Ok([value].into());
        };
        let advice = Message::from("; if it changes over time, use ").option("known").then(" or ");
        Err(self.conflict(id, first, row, advice.option("past")))
    }

    /// The numbers of a repeated time are averaged, since a price does not add up as sales do.
    fn by_index(&self, rows: &[u32], id: &str) -> Result<Arc<[f64]>> {
        let index_of = |row: usize| self.indices[row] as usize;
        let length = self.present(rows).map(|(row, _)| index_of(row) + 1).max().unwrap_or(0);
        let mut given = vec![f64::NAN; length];
        let mut counts = vec![0u32; length];
        for (row, value) in self.present(rows) {
            let (own, count) = (&mut given[index_of(row)], &mut counts[index_of(row)]);
            *count += 1;
            if *count == 1 {
                *own = value;
            } else if *own != value && self.values.categories.is_some() {
                let first = self.present(rows).find(|&(other, _)| index_of(other) == index_of(row));
                let first = first.map_or(row, |(first, _)| first);
                return Err(self.conflict(id, first, row, ", at the same time".into()));
            } else {
                *own += value / f64::from(*count) - *own / f64::from(*count);
            }
        }
        Ok(given.into())
    }

    fn conflict(&self, id: &str, first: usize, second: usize, more: Message) -> Error {
        let Self { frame, cells, .. } = self;
        let [before, now] = [first, second].map(|row| quote(&frame.cell(row, cells.column).text()));
        let (id, place) = (quote(id), frame.place(first));
        let problem = format!("series {id} has {now} here, but {before} on {place}");
        frame.cell_error(second, cells.column, Message::from(problem).then(more))
    }

    /// The indices under `length` that will be filled from before them.
    fn gaps(&self, given: &[f64], rows: &[u32], length: usize) -> impl Iterator<Item = usize> {
        let is_missing = |&index: &usize| given.get(index).is_none_or(|value| value.is_nan());
        // New rows may skip steps that the earlier ones hold, and go on from those.
        let (rows, span) = match (self.cells.role, &self.frame.options.earlier) {
            (Role::Static, _) => (&[][..], 0..0),
            (_, Some(_)) => (rows, 0..0),
            (_, None) => {
                (&[][..], given.iter().position(|own| !own.is_nan()).unwrap_or(length)..length)
            }
        };
        let of_rows = rows.iter().map(|&row| self.indices[row as usize] as usize);
        of_rows.filter(move |&index| index < length).chain(span).filter(is_missing)
    }
}
