//! Overlapping windows that share one pass over their Gram matrix.
//!
//! All windows of a segment contain one column, the pivot. Along each row, sums run outwards from
//! it and are noted at the windows' edges, so a window's sum is a left part plus a right part.
//! Nothing is subtracted: a value outside a window cannot reach its result even by rounding.

use std::ops::Range;

use super::kem_terms;
use crate::base::Status;
use crate::math::Kernel;

/// Bounds a segment's running sums per row, so that they stay in cache.
const MOST_SUMS: usize = 32_768;

/// A training window, with its smallest and largest value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub start: usize,
    pub end: usize,
    pub low: f64,
    pub high: f64,
}

impl Window {
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    pub fn len(&self) -> usize {
        self.end - self.start
    }

    pub fn is_constant(&self) -> bool {
        self.low == self.high
    }

    /// That of a forecast which cannot fail.
    pub fn status(&self) -> Status {
        if self.is_constant() { Status::Constant } else { Status::Ok }
    }
}

/// Windows of one series, with the kernel and the orders to sum for.
#[derive(Clone, Copy)]
pub(crate) struct Segment<'a> {
    pub values: &'a [f64],
    pub kernel: Kernel,
    /// At least one; starts and ends never fall, and each is at least twice the top order long.
    pub windows: &'a [Window],
    /// KEM's orders, rising. Empty for row means.
    pub orders: &'a [usize],
}

impl<'a> Segment<'a> {
    /// Cuts any run of windows into the segments that the back ends take.
    pub fn split(mut self) -> impl Iterator<Item = Segment<'a>> {
        let order = self.top_order();
        let entries = self.entry_count();
        std::iter::from_fn(move || {
            let first = self.windows.first()?;
            let mut sums = 0;
            let joins = |pair: &&[Window]| {
                let new_stops = (pair[1].start - pair[0].start).min(order + 1)
                    + (pair[1].end - pair[0].end).min(order + 1);
                sums += new_stops * kem_terms::count(order) + entries;
                pair[1].start + order + self.trim() <= first.end && sums <= MOST_SUMS
            };
            let count = 1 + self.windows.windows(2).take_while(joins).count();
            let (windows, rest) = self.windows.split_at(count);
            self.windows = rest;
            Some(Segment { windows, ..self })
        })
    }

    pub fn top_order(&self) -> usize {
        self.orders.last().copied().unwrap_or(0)
    }

    /// The most columns that an entry leaves off a window's end.
    pub fn trim(&self) -> usize {
        self.top_order().saturating_sub(2)
    }

    /// KEM's sums per window.
    pub fn entry_count(&self) -> usize {
        self.orders.iter().map(|&order| kem_terms::entry_count(order)).sum()
    }

    /// The length of this segment's result: its sums, or with no orders its row means.
    pub fn output_len(&self) -> usize {
        match self.orders {
            [] => self.windows.iter().map(Window::len).sum(),
            _ => self.windows.len() * self.entry_count(),
        }
    }

    /// The values that some window holds.
    pub fn span(&self) -> Range<usize> {
        self.windows[0].start..self.windows[self.windows.len() - 1].end
    }

    /// The windows that hold some of `rows`.
    pub fn touching(&self, rows: Range<usize>) -> Range<usize> {
        let first = self.windows.partition_point(|window| window.end <= rows.start);
        first..self.windows.partition_point(|window| window.start < rows.end)
    }
}

/// The column boundaries at which a segment's running sums are noted. A slot is an index of one.
#[derive(Default)]
pub(crate) struct Stops {
    pub columns: Vec<usize>,
    pub pivot: usize,
    /// The slots of each window's start and end. The next boundaries inwards, as many as the top
    /// order can need, have the next slots.
    pub edges: Vec<[usize; 2]>,
}

impl Stops {
    /// Plans for `segment`, with stops at most `gap` apart.
    pub fn plan(&mut self, segment: &Segment, gap: usize) {
        let order = segment.top_order();
        let trim = segment.trim();
        let windows = segment.windows;
        self.columns.clear();
        self.edges.clear();
        for window in windows {
            let slot = self.add(window.start..window.start + order + 1, gap) - order;
            self.edges.push([slot, 0]);
        }
        self.pivot = self.columns.len() - 1;
        for (index, window) in windows.iter().enumerate() {
            self.edges[index][1] = self.add(window.end - trim..window.end + 1, gap);
        }
    }

    /// Adds those of `columns` that lie past the last stop, and returns the last slot.
    fn add(&mut self, columns: Range<usize>, gap: usize) -> usize {
        let next = self.columns.last().map_or(0, |last| last + 1);
        for column in columns.start.max(next)..columns.end {
            while let Some(&last) = self.columns.last().filter(|&&last| last < column) {
                self.columns.push(column.min(last.saturating_add(gap)));
            }
            if self.columns.is_empty() {
                self.columns.push(column);
            }
        }
        self.columns.len() - 1
    }
}
