//! Headers of several rows, as pivot tables and pandas write them.

use std::collections::HashSet;

use super::Frame;
use super::kind::Kind;
use crate::io::text::names;

/// The most rows on either side of the header that may belong to it.
const MOST_ROWS: usize = 3;

impl Frame<'_> {
    /// Where the header leaves columns of numbers with one name, joins to it the rows beside it that tell
    /// them apart, and gives those. The data start at the row `body`.
    pub(super) fn join_header_rows(&mut self, body: usize) -> Vec<usize> {
        let Some(header) = self.header else { return Vec::new() };
        let block = self.header_block(header, body);
        if block.len() < 2 {
            return Vec::new();
        }
        let is_value = |&column: &usize| match self.kinds[column] {
            Kind::Empty => block.iter().any(|&row| !self.header_name(row, column).is_empty()),
            kind => kind == Kind::Number,
        };
        let columns: Vec<_> = self.columns().skip(1).filter(is_value).collect();
        let distinct = |rows: &[usize]| {
            self.joined_names(rows, &columns).into_iter().collect::<HashSet<_>>().len()
        };
        let mut rows = vec![header];
        let mut others: Vec<_> = block.iter().copied().filter(|&row| row != header).collect();
        others.sort_by_key(|row| row.abs_diff(header));
        for row in others {
            let more = [&rows[..], &[row]].concat();
            if distinct(&more) > distinct(&rows) {
                rows = more;
            }
        }
        if rows.len() == 1 {
            return Vec::new();
        }
        // As in the long layout, an id comes before what is measured.
        rows.sort_by_key(|&row| (!names::is(&self.header_name(row, 0), names::ID), row));
        let mut all: Vec<_> =
            self.columns().map(|column| self.label_name(&block, column)).collect();
        for (name, &column) in self.joined_names(&rows, &columns).into_iter().zip(&columns) {
            all[column] = name;
        }
        self.names = all;
        let only_names_labels = |&row: &usize| {
            row > header && columns.iter().all(|&own| self.table.cell(row, own).is_blank())
        };
        rows.into_iter().chain(block.iter().copied().filter(only_names_labels)).collect()
    }

    /// The header and the rows that touch it. Those above it are left out if its line was given.
    fn header_block(&self, header: usize, body: usize) -> Vec<usize> {
        let touches = |&row: &usize| {
            let lines = self.table.line(row).zip(self.table.line(header));
            lines.is_some_and(|(own, other)| own.abs_diff(other) == row.abs_diff(header) as u64)
                && !self.is_blank(row)
                && !self.table.cell(row, 0).text().starts_with('#')
        };
        let most_above = if self.options.header.is_some() { 0 } else { MOST_ROWS };
        let first = (0..header).rev().take(most_above).take_while(touches).last();
        let last = (header + 1..body).take(MOST_ROWS).take_while(touches).last();
        (first.unwrap_or(header)..=last.unwrap_or(header)).collect()
    }

    /// The name of each of `columns` in all of `rows`. Above the last, a merged cell stands for the
    /// blanks after it.
    fn joined_names(&self, rows: &[usize], columns: &[usize]) -> Vec<String> {
        let mut joined = vec![String::new(); columns.len()];
        for row in rows {
            let is_merged = rows.iter().any(|other| other > row);
            let mut part = String::new();
            for (name, &column) in joined.iter_mut().zip(columns) {
                let own = self.header_name(*row, column);
                if !own.is_empty() || !is_merged {
                    part = own;
                }
                let between = if name.is_empty() || part.is_empty() { "" } else { "/" };
                *name += &format!("{between}{part}");
            }
        }
        joined
    }

    /// The name of a column of times or labels, which may be in any row of the `block`.
    fn label_name(&self, block: &[usize], column: usize) -> String {
        let own = block.iter().rev().map(|&row| self.header_name(row, column));
        let own = own.filter(|name| !name.is_empty());
        let merit = |name: &String| (!names::is_time(name), *name != self.names[column]);
        own.min_by_key(merit).unwrap_or_default()
    }
}
