//! Rows grouped into series by their labels.

use std::borrow::Cow;
use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::Range;

use foldhash::fast::RandomState;
use unicode_normalization::UnicodeNormalization;

use super::Frame;
use crate::io::formula_guard::unguard;
use crate::io::parts::{PART_ROWS, cut, in_order};
use crate::io::table::{Structure, TableCell};

/// Numbered in order of first appearance.
#[derive(Clone)]
pub(in crate::io) struct Groups {
    /// The group of each row.
    pub of_row: Vec<u32>,
    pub names: Vec<String>,
}

/// The rows of each group, in their own order.
pub(in crate::io) struct Members {
    rows: Vec<u32>,
    ends: Vec<usize>,
}

impl Groups {
    /// By the labels in all of `columns`, joined by `/`.
    pub fn by(frame: &Frame, columns: &[usize]) -> Self {
        let each = columns.iter().map(|&column| Self::by_one(frame, column));
        each.reduce(|groups, other| groups.split(&other)).unwrap_or_else(|| Self::one(frame.len()))
    }

    /// So many rows, all in one group.
    pub fn one(rows: usize) -> Self {
        Self { of_row: vec![0; rows], names: vec![String::new()] }
    }

    fn by_one(frame: &Frame, column: usize) -> Self {
        let mut known = HashMap::<Cow<str>, u32>::new();
        let mut names = Vec::new();
        let is_exact = frame.table.structure() == Structure::Schema;
        let mut group_of = |cell| {
            let name: Cow<str> = match cell {
                TableCell::Text(text) => if is_exact { text } else { unguard(text) }.into(),
                other => other.text(),
            };
            // An accent may be a character of its own, and look the same.
            let key = if is_exact || name.is_ascii() { name.clone() } else { name.nfc().collect() };
            *known.entry(key).or_insert_with(|| {
                names.push(name.into_owned());
                names.len() as u32 - 1
            })
        };
        // Where ids take turns, every row is looked up, so that goes by the cell as it stands.
        let mut texts = HashMap::<&str, u32, RandomState>::default();
        let mut integers = HashMap::<i64, u32, RandomState>::default();
        let mut of_row = Vec::with_capacity(frame.len());
        let runs = |part: Range<usize>| runs_of(part.map(|index| frame.cell(index, column)));
        let Ok(()) = in_order::<_, Infallible>(cut(0..frame.len(), PART_ROWS), runs, |runs| {
            for (cell, count) in runs {
                let group = match cell {
                    TableCell::Text(text) => *texts.entry(text).or_insert_with(|| group_of(cell)),
                    TableCell::Integer(own) => {
                        *integers.entry(own).or_insert_with(|| group_of(cell))
                    }
                    _ => group_of(cell),
                };
                of_row.resize(of_row.len() + count, group);
            }
            Ok(())
        });
        let mut groups = Self { of_row, names };
        if !is_exact {
            groups.fill_down();
        }
        groups
    }

    /// A pivot table or a merged cell has each label once, above blanks.
    fn fill_down(&mut self) {
        let Some(blank @ 1..) =
            self.names.iter().position(String::is_empty).map(|blank| blank as u32)
        else {
            return;
        };
        let labelled = self.of_row.iter().filter(|&&group| group != blank).count();
        if labelled == self.names.len() - 1 && 2 * labelled <= self.of_row.len() {
            self.names.remove(blank as usize);
            let mut latest = 0;
            for group in &mut self.of_row {
                latest = if *group == blank { latest } else { *group - u32::from(*group > blank) };
                *group = latest;
            }
        }
    }

    /// The groups of rows that share a group both here and in `other`.
    pub fn split(&self, other: &Self) -> Self {
        let mut known = HashMap::new();
        let mut names = Vec::new();
        let mut previous = None;
        let of_row = self.of_row.iter().zip(&other.of_row).map(|pair| {
            let group = previous.filter(|&(same, _)| same == pair).map(|(_, group)| group);
            let group = group.unwrap_or_else(|| {
                *known.entry(pair).or_insert_with(|| {
                    let first = &self.names[*pair.0 as usize];
                    let second = &other.names[*pair.1 as usize];
                    let between = if first.is_empty() || second.is_empty() { "" } else { "/" };
                    names.push(format!("{first}{between}{second}"));
                    names.len() as u32 - 1
                })
            });
            previous = Some((pair, group));
            group
        });
        Self { of_row: of_row.collect(), names }
    }

    /// Where each group's rows would start, if they were put side by side.
    pub fn starts(&self) -> Vec<usize> {
        let mut starts = vec![0; self.names.len()];
        for &group in &self.of_row {
            starts[group as usize] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += std::mem::replace(start, total);
        }
        starts
    }

    pub fn members(&self) -> Members {
        // Each group's start moves to its end as the rows are placed.
        let mut ends = self.starts();
        let mut rows = vec![0; self.of_row.len()];
        for (row, &group) in (0..).zip(&self.of_row) {
            rows[ends[group as usize]] = row;
            ends[group as usize] += 1;
        }
        Members { rows, ends }
    }

    /// How many rows have the time of another in their group.
    pub fn repeats(&self, ticks: &[i64]) -> usize {
        let repeats = |rows: &[u32]| {
            let mut own: Vec<_> = rows.iter().map(|&row| ticks[row as usize]).collect();
            own.sort_unstable();
            own.windows(2).filter(|pair| pair[0] == pair[1]).count()
        };
        self.members().iter().map(repeats).sum()
    }

    /// The distances between the distinct times of each group, from the least to the greatest.
    pub fn sorted_gaps(&self, ticks: &[i64]) -> Vec<i64> {
        let mut gaps = Vec::new();
        for rows in self.members().iter() {
            let mut own: Vec<_> = rows.iter().map(|&row| ticks[row as usize]).collect();
            own.sort_unstable();
            gaps.extend(own.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0));
        }
        gaps.sort_unstable();
        gaps
    }

    /// Two names that may be one with a slip of the keyboard.
    pub fn look_alike(&self) -> Option<[&str; 2]> {
        let mut seen = HashMap::new();
        self.names.iter().find_map(|name| {
            let plain = if name.is_ascii() {
                name.to_ascii_lowercase()
            } else {
                name.nfkc().flat_map(char::to_lowercase).collect()
            };
            Some([seen.insert(plain.trim_end_matches('.').to_owned(), &**name)?, name])
        })
    }

    /// How many stretches of one group the rows make.
    pub fn runs(&self) -> usize {
        self.of_row.chunk_by(|a, b| a == b).count()
    }
}

/// Each run of equal cells, and its length.
fn runs_of<'a>(cells: impl Iterator<Item = TableCell<'a>>) -> Vec<(TableCell<'a>, usize)> {
    let mut runs = Vec::with_capacity(cells.size_hint().0);
    for cell in cells {
        match runs.last_mut() {
            Some((same, count)) if *same == cell => *count += 1,
            _ => runs.push((cell, 1)),
        }
    }
    runs
}

impl Members {
    /// Those of each group's rows that `keep(group, row)` accepts.
    pub fn filtered(&self, keep: impl Fn(usize, usize) -> bool) -> Self {
        let mut kept = Self { rows: Vec::new(), ends: Vec::new() };
        for (group, rows) in self.iter().enumerate() {
            kept.rows.extend(rows.iter().filter(|&&row| keep(group, row as usize)));
            kept.ends.push(kept.rows.len());
        }
        kept
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        [&0].into_iter()
            .chain(&self.ends)
            .zip(&self.ends)
            .map(|(&start, &end)| &self.rows[start..end])
    }
}
