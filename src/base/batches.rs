//! Cuts a stream of work into pieces of about one size.

use std::ops::Range;

/// Cuts `items` into batches, each ending once its weights reach `capacity`.
pub(crate) fn batches<T>(
    mut items: impl Iterator<Item = T>,
    capacity: f64,
    weight: impl Fn(&T) -> f64,
) -> impl Iterator<Item = Vec<T>> {
    std::iter::from_fn(move || {
        let first = items.next()?;
        let mut total = weight(&first);
        let mut batch = vec![first];
        while total < capacity
            && let Some(item) = items.next()
        {
            total += weight(&item);
            batch.push(item);
        }
        Some(batch)
    })
}

/// Cuts `all` into ranges of `size`, and the rest.
pub(crate) fn cut(
    all: Range<usize>,
    size: usize,
) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
    all.clone().step_by(size).map(move |start| start..all.end.min(start + size))
}
