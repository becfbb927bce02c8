//! The coefficients of many fits, in one buffer.

use rayon::prelude::*;

use crate::model::{Place, Task};

/// A task's coefficients, each set with one extra number that its model needs for a forecast.
///
/// After f32 work there are also shadows: copies solved from sums that were disturbed by more than
/// their rounding. How far their forecasts stray shows how far the real one can be trusted.
pub(super) struct Coefficients {
    pub orders: Vec<usize>,
    pub copies: usize,
    stride: usize,
    /// By window, copy and member. NaN where there is no solution.
    values: Vec<f64>,
}

/// The part of a [`Coefficients`] for one window.
pub(super) struct Slots<'a> {
    pub orders: &'a [usize],
    pub copies: usize,
    stride: usize,
    values: &'a mut [f64],
}

impl Slots<'_> {
    pub fn top_order(&self) -> usize {
        self.stride - 1
    }

    pub fn get(&mut self, copy: usize, member: usize) -> &mut [f64] {
        &mut self.values[(copy * self.orders.len() + member) * self.stride..][..self.orders[member]]
    }

    /// Sets the extra number of a member's real copy.
    pub fn set_extra(&mut self, member: usize, extra: f64) {
        self.values[(member + 1) * self.stride - 1] = extra;
    }

    /// Sets every extra number.
    pub fn set_extras(&mut self, extra: f64) {
        self.values.chunks_exact_mut(self.stride).for_each(|slot| slot[slot.len() - 1] = extra);
    }
}

impl Coefficients {
    /// Calls `solve` with the index of each window of `task` that is not constant.
    pub fn solve<W: Default>(
        task: &Task,
        copies: usize,
        solve: impl Fn(&mut W, usize, Slots) + Sync,
    ) -> Self {
        let orders = super::orders(task);
        let windows = task.windows();
        let stride = orders.iter().max().map_or(1, |order| order + 1);
        let per_window = copies * orders.len() * stride;
        let mut values = vec![f64::NAN; windows.len() * per_window];
        let parts = values.par_chunks_mut(per_window).enumerate().with_min_len(64);
        parts.for_each_init(W::default, |workspace, (index, values)| {
            if !windows[index].is_constant() {
                solve(workspace, index, Slots { orders: &orders, copies, stride, values });
            }
        });
        Self { orders, copies, stride, values }
    }

    /// One set of coefficients, with its extra number.
    pub fn single(mut values: Vec<f64>, extra: f64) -> Self {
        let order = values.len();
        values.push(extra);
        Self { orders: vec![order], copies: 1, stride: order + 1, values }
    }

    pub fn get(&self, place: Place, copy: usize) -> (&[f64], f64) {
        let index = (place.window * self.copies + copy) * self.orders.len() + place.member;
        let slot = &self.values[index * self.stride..][..self.stride];
        (&slot[..self.orders[place.member]], slot[self.stride - 1])
    }

    pub fn is_solved(&self, place: Place) -> bool {
        self.get(place, 0).0.iter().all(|value| value.is_finite())
    }
}
