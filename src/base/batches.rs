//! Cuts a stream of work into pieces of about one size.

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
