//! Puts a table's rows in the order of their series and times.
//!
//! Each column is moved once, as it is read. To fetch a series' rows from all over a large table
//! would take several times as long.

use std::convert::Infallible;
use std::ops::Range;

use crate::base::pages;
use crate::io::read::groups::Groups;

pub(in crate::io::read) struct RowOrder {
    /// Where each row goes, among those of its group and in the table's order.
    places: Vec<u32>,
    /// The places of each group.
    pub groups: Vec<Range<usize>>,
    /// For each group whose times do not rise: where it starts, and its rows by rising time.
    unsorted: Vec<(usize, Vec<u32>)>,
}

impl RowOrder {
    /// Also puts the `ticks` in that order.
    pub fn new(groups: Groups, ticks: &mut Vec<i64>) -> Self {
        let starts = groups.starts();
        let mut ends = starts.clone();
        let mut places = groups.of_row;
        for place in &mut places {
            let end = &mut ends[*place as usize];
            *place = *end as u32;
            *end += 1;
        }
        let groups = starts.into_iter().zip(ends).map(|(start, end)| start..end).collect();
        let mut order = Self { places, groups, unsorted: Vec::new() };
        let is_falling = ticks.first() > ticks.last();
        *ticks = order.arranged(ticks);
        for rows in &order.groups {
            let own = &mut ticks[rows.clone()];
            let rising: Vec<_> = if is_falling && own.is_sorted_by(|a, b| a >= b) {
                // The newest come first, even among rows of one time.
                own.reverse();
                (0..own.len() as u32).rev().collect()
            } else if own.is_sorted() {
                continue;
            } else {
                let mut pairs: Vec<_> = own.iter().copied().zip(0..).collect();
                pairs.sort_by_key(|&(ticks, _)| ticks);
                own.iter_mut().zip(&pairs).for_each(|(own, pair)| *own = pair.0);
                pairs.iter().map(|pair| pair.1).collect()
            };
            order.unsorted.push((rows.start, rising));
        }
        order
    }

    pub fn arranged<T: bytemuck::Pod>(&self, by_row: &[T]) -> Vec<T> {
        let Ok(arranged) = self.arrange::<T, Infallible>(|put| {
            by_row.iter().copied().for_each(put);
            Ok(())
        });
        arranged
    }

    /// The values that `read` gives row by row, in this order.
    pub fn arrange<T: bytemuck::Pod, E>(
        &self,
        read: impl FnOnce(&mut dyn FnMut(T)) -> Result<(), E>,
    ) -> Result<Vec<T>, E> {
        let mut arranged = pages::zeros(self.places.len());
        let mut row = 0;
        read(&mut |value| {
            arranged[self.places[row] as usize] = value;
            row += 1;
        })?;
        for (start, rows) in &self.unsorted {
            let own = &mut arranged[*start..][..rows.len()];
            let sorted: Vec<_> = rows.iter().map(|&row| own[row as usize]).collect();
            own.copy_from_slice(&sorted);
        }
        Ok(arranged)
    }
}
