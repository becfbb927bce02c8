//! An amount that threads claim parts of, and wait for.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::base::threads::lock;

pub(super) struct Quota {
    whole: usize,
    free: Mutex<usize>,
    returned: Condvar,
}

/// A part of a quota, until it is dropped.
pub(super) struct Claim<'a> {
    quota: &'a Quota,
    amount: usize,
}

impl Quota {
    pub fn new(whole: usize) -> Self {
        Self { whole, free: whole.into(), returned: Condvar::new() }
    }

    /// Waits until `amount` is free, or the whole if that is less.
    pub fn claim(&self, amount: usize) -> Claim<'_> {
        let amount = amount.min(self.whole);
        let free = self.returned.wait_while(lock(&self.free), |free| *free < amount);
        *free.unwrap_or_else(PoisonError::into_inner) -= amount;
        Claim { quota: self, amount }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        *lock(&self.quota.free) += self.amount;
        self.quota.returned.notify_all();
    }
}
