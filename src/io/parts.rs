//! Shares the rows of a table among threads, and keeps their order.
//!
//! Only the threads of the Rayon pool that we are called in are used. Outside one, the calling
//! thread does it all, so reading or writing never starts a thread.

use std::mem;
use std::ops::Range;

use rayon::prelude::*;

pub(super) use crate::base::cut;

/// The rows in a part: enough to repay the hand-over, and few enough to stay in cache.
pub(super) const PART_ROWS: usize = 2048;
/// The parts for each thread that are made ahead of their turn.
const PARTS_AHEAD: usize = 4;

/// Does what `parts.map(make).try_for_each(take)` does, but other threads make the next parts while
/// this one takes those before. So whatever depends on the order belongs in `take`.
pub(super) fn in_order<T: Send, E>(
    mut parts: impl ExactSizeIterator<Item = Range<usize>>,
    make: impl Fn(Range<usize>) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
    if threads == 1 || parts.len() <= 1 {
        return parts.map(make).try_for_each(take);
    }
    let mut made = Vec::new();
    while parts.len() > 0 {
        let next: Vec<_> = parts.by_ref().take(PARTS_AHEAD * threads).collect();
        let ready = mem::take(&mut made);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| made = next.into_par_iter().with_max_len(1).map(&make).collect());
            ready.into_iter().try_for_each(&mut take)
        })?;
    }
    made.into_iter().try_for_each(take)
}
