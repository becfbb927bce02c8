//! Finds a table's header and body among titles, units, totals and notes.
//!
//! A row that may be damaged data stays in the body, where it becomes an error.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::ops::Range;

use super::kind::{Census, Kind};
use crate::base::{Message, Result};
use crate::io::table::{Origin, Table};
use crate::io::text::{date, names};
use crate::io::{ReadOptions, at_line};

/// The rows above the data in which a header is looked for.
const PREAMBLE: usize = 100;

pub(super) struct Bounds {
    pub header: Option<usize>,
    pub body: Range<usize>,
}

/// How a row stands to the kinds of the columns.
#[derive(Default)]
struct Look {
    filled: usize,
    /// In the columns of numbers: how many are that, and how many are something else.
    numbers: usize,
    strangers: usize,
    starts_strange: bool,
}

struct Search<'a> {
    table: &'a dyn Table,
    options: &'a ReadOptions,
    kinds: Vec<Kind>,
    /// The columns that are not empty.
    used: usize,
    /// The first column of dates.
    key: Option<usize>,
    has_ids: bool,
}

pub(super) fn find(table: &dyn Table, options: &ReadOptions) -> Result<Bounds> {
    let count = table.rows();
    if table.origin() == Origin::Schema || count == 0 {
        return Ok(Bounds { header: (count > 0).then_some(0), body: count.min(1)..count });
    }
    let given = options.header.filter(|&line| line > 0).map(|line| {
        (0..count).find(|&row| table.line(row) == Some(line as u64)).ok_or_else(|| {
            let header = Message::default().option("header");
            at_line(line as u64, header.then(" names this line, but no row starts on it"))
        })
    });
    let is_ours = |row: usize| {
        let mut columns = 0..table.width(row).min(10);
        Some((row, columns.find(|&column| names::is(&table.cell(row, column).text(), "uniqueid"))?))
    };
    let ours = (0..count.min(PREAMBLE)).find_map(is_ours).filter(|_| options.header.is_none());
    let given = given.transpose()?.or(ours.map(|(row, _)| row));
    let id = ours.map(|(_, column)| column);
    let top = given.map_or(0, |header| header + 1);
    let is_settled = given.is_some() || options.header.is_some();
    let mut search = Search::new(table, options, top, id);
    // What stands above the data has no say in the kinds of its columns.
    if let Some(first) =
        (top..count).take(PREAMBLE).find(|&row| search.key.is_some() && search.is_data(row))
    {
        search = Search::new(table, options, first, id);
    }
    let past_preamble = if is_settled { top } else { search.past_preamble() };
    let Some(first) = (past_preamble..count).find(|&row| search.is_data(row)) else {
        let header = given.or(options.header.is_none().then(|| past_preamble.saturating_sub(1)));
        return Ok(Bounds { header, body: header.map_or(0, |header| header + 1)..count });
    };
    // Under a header, a row with numbers is data even if its first is mistyped.
    let is_below_header = |&row: &usize| {
        search.may_be_data(row)
            || (past_preamble > 0
                && search.key.is_none()
                && search.look(row).numbers > 0
                && !search.is_periods(row))
    };
    let mut start =
        (past_preamble..first).rev().take_while(is_below_header).last().unwrap_or(first);
    let mut header = if is_settled { given } else { search.header_above(start) };
    if !is_settled && header.is_none() && search.is_periods(start) {
        (header, start) = (Some(start), start + 1);
    }
    Ok(Bounds { header, body: start..search.end(start).max(start) })
}

impl<'a> Search<'a> {
    /// By the rows from `top` on. A column of ids is text, whatever they look like.
    fn new(table: &'a dyn Table, options: &'a ReadOptions, top: usize, id: Option<usize>) -> Self {
        let rows = (table.rows() - top, |index| top + index);
        let mut kinds = Census::sample(table, rows, true, options).kinds();
        if let Some(kind) = id.and_then(|id| kinds.get_mut(id)) {
            *kind = Kind::Text;
        }
        let used = kinds.iter().filter(|&&kind| kind != Kind::Empty).count();
        let key = kinds.iter().position(|&kind| kind == Kind::Date);
        Self { table, options, kinds, used, key, has_ids: id.is_some() }
    }

    fn kind(&self, row: usize, column: usize) -> Kind {
        Kind::of(self.table.cell(row, column), self.options)
    }

    fn filled(&self, row: usize) -> impl Iterator<Item = usize> {
        (0..self.table.width(row)).filter(move |&column| !self.table.cell(row, column).is_blank())
    }

    fn lead(&self, row: usize) -> String {
        self.filled(row)
            .next()
            .map(|column| self.table.cell(row, column).text().into())
            .unwrap_or_default()
    }

    fn is_used(&self, column: usize) -> bool {
        self.kinds.get(column).is_some_and(|&kind| kind != Kind::Empty)
    }

    fn look(&self, row: usize) -> Look {
        let mut look = Look::default();
        let first = self.kinds.iter().position(|&kind| kind == Kind::Number);
        for column in self.filled(row).filter(|&column| self.is_used(column)) {
            look.filled += 1;
            match self.kind(row, column) {
                _ if self.kinds[column] != Kind::Number => {}
                Kind::Number => look.numbers += 1,
                Kind::Empty => {}
                Kind::Text | Kind::Date => {
                    look.strangers += 1;
                    look.starts_strange |= Some(column) == first;
                }
            }
        }
        look
    }

    fn is_data(&self, row: usize) -> bool {
        let look = self.look(row);
        match self.key {
            Some(key) if self.kind(row, key) != Kind::Date => false,
            Some(_) => look.numbers > 0 || !self.kinds.contains(&Kind::Number),
            None => look.numbers > look.strangers && !look.starts_strange,
        }
    }

    fn may_be_data(&self, row: usize) -> bool {
        let look = self.look(row);
        let lead = self.lead(row);
        let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        match self.key {
            _ if self.is_periods(row) => false,
            Some(key) => {
                let text = self.table.cell(row, key).text();
                let is_cut_short = starts_with_digit(&text)
                    && !text.contains(|c: char| c.is_alphabetic() || c == ')');
                let is_mistyped = look.numbers > 0 && text.contains(|c: char| c.is_ascii_digit());
                self.kind(row, key) == Kind::Date
                    || is_cut_short
                    || (is_mistyped && !names::has(&text, names::TOTAL))
            }
            None if look.numbers > 0 => !look.starts_strange,
            // In a single column, 12.3.4 is a slip and no title.
            None if look.strangers > 0 => {
                starts_with_digit(&lead) && !lead.contains(' ') && self.used == 1
            }
            None => {
                let is_note = look.filled <= 1
                    && self.filled(row).any(|column| self.kind(row, column) == Kind::Text);
                let mut labels =
                    (0..self.kinds.len()).filter(|&column| self.kinds[column] == Kind::Text);
                !is_note
                    && labels.next().is_none_or(|label| !self.table.cell(row, label).is_blank())
            }
        }
    }

    /// The row after a full header, if one comes before any full row of data. Lines such as
    /// `Latitude,52.5` above it would pass for data.
    fn past_preamble(&self) -> usize {
        for row in 0..self.table.rows().min(PREAMBLE) {
            let look = self.look(row);
            let is_full = look.filled + 1 >= self.used && look.filled >= 2;
            if is_full && self.is_periods(row) {
                return row + 1;
            } else if self.is_data(row)
                && (is_full || self.used < 3)
                && (look.filled > 2 || self.used < 3)
            {
                break;
            } else if is_full && look.strangers > look.numbers {
                return row + 1;
            }
        }
        0
    }

    /// Whether the numbers of a row are years, or count the columns, and so head them.
    fn is_periods(&self, row: usize) -> bool {
        if self.key.is_some_and(|key| self.kind(row, key) == Kind::Date) {
            return false;
        }
        let cells = self.filled(row).map(|column| self.table.cell(row, column).text());
        let numbers: Vec<i64> = cells
            .filter_map(|text| {
                date::counter(&text)
                    .filter(|(prefix, _)| prefix.is_empty())
                    .map(|(_, number)| number)
            })
            .collect();
        let [first, second, ..] = numbers[..] else { return false };
        let steps_by = |step: i64| numbers.windows(2).all(|pair| pair[1] - pair[0] == step);
        let corner = self.table.cell(row, 0);
        let is_named = self.kind(row, 0) == Kind::Text;
        let is_ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
        let is_even = [1, 5, 10].contains(&(second - first).abs()) && steps_by(second - first);
        let are_years = numbers.iter().all(|year| (1700..2200).contains(year))
            && (is_even || (numbers.len() > 3 && is_named && is_ordered));
        let is_titled = corner.is_blank()
            || [names::ID, names::LABEL].iter().any(|list| names::ends_in(&corner.text(), list));
        let count_columns = steps_by(1)
            && (first == 0 || (first == 1 && is_titled))
            && (numbers.len() > 2 || corner.is_blank());
        let columns = self.kinds.iter().filter(|&&kind| kind == Kind::Number).count();
        3 * numbers.len() >= 2 * columns
            && first != second
            && ((are_years && (is_named || numbers.len() > 2 || corner.is_blank()))
                || count_columns)
    }

    /// The row with the most names; among equals, one with a familiar name, and then the first of
    /// the block nearest to the data, since units come below names.
    fn header_above(&self, start: usize) -> Option<usize> {
        let mut best = None;
        let mut blocks = 0;
        for row in (start.saturating_sub(PREAMBLE)..start).rev() {
            let cells = self.filled(row).filter(|&column| self.is_used(column));
            let cells: Vec<_> = cells.map(|column| self.table.cell(row, column).text()).collect();
            let lead = self.lead(row);
            let is_remark = lead.starts_with(['#', '`']) || lead.starts_with("sep=");
            let is_familiar = |name: &str| {
                names::is_time(name) || names::is(name, names::ID) || names::is(name, names::VALUE)
            };
            let has_corner = self.table.cell(row, 0).is_blank() && self.is_used(0);
            let is_full = cells.len() + usize::from(has_corner)
                >= self.used.div_ceil(2).max(2).min(self.used);
            if is_full && !(is_remark && (self.used == 1 || row + 1 < start)) {
                let distinct = cells.iter().collect::<HashSet<_>>().len();
                let place = if self.used == 1 { start - row } else { row };
                let merit = (
                    distinct,
                    cells.iter().any(|name| is_familiar(name)),
                    !is_remark,
                    Reverse(blocks),
                    Reverse(place),
                );
                best = best.max(Some((merit, row)));
            }
            let follows_blank =
                row > 0 && self.table.line(row) != self.table.line(row - 1).map(|line| line + 1);
            blocks += usize::from(follows_blank || cells.is_empty());
        }
        best.map(|(_, row)| row)
    }

    /// The row after the last of data.
    fn end(&self, start: usize) -> usize {
        let is_total = |row: usize| {
            let lead = self.lead(row);
            let is_named = names::is(lead.split(':').next().unwrap_or(&lead), names::TOTAL);
            let is_series = || {
                (self.has_ids && self.filled(row).count() >= self.used)
                    || (start..row).rev().take(100_000).any(|other| self.lead(other) == lead)
            };
            is_named && self.key.is_none() && row > start && !is_series()
        };
        let is_apart = |row: usize| {
            row > start
                && (self.table.line(row) != self.table.line(row - 1).map(|line| line + 1)
                    || self.filled(row).next().is_none())
        };
        let rows = start..self.table.rows();
        let last =
            rows.clone().rev().find(|&row| self.is_data(row) && !is_total(row)).unwrap_or(start);
        let goes_on = |&row: &usize| {
            let is_blank = self.filled(row).next().is_none();
            let is_dated = self.key.is_some_and(|key| self.kind(row, key) == Kind::Date)
                && self.table.width(row) >= self.used;
            let has_numbers = self.key.is_none() && self.look(row).numbers > 0;
            !is_blank
                && (has_numbers || self.may_be_data(row))
                && !is_total(row)
                && (!is_apart(row)
                    || is_dated
                    || self.used == 1
                    || (has_numbers && self.may_be_data(row)))
        };
        (last + 1..rows.end)
            .take_while(goes_on)
            .last()
            .map_or(last + 1, |row| row + 1)
            .min(rows.end)
    }
}
