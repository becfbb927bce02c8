//! How KEM's normal equations break into running sums that all orders share.
//!
//! Along row r of the Gram matrix let g(t) = G[r,t], d = Δg and s = Δ²g. Order p regresses s(t) on
//! g(t−1), d(t−1), s(t−1), …, s(t−p+2); order 1 regresses d(t) on g(t−1). These span the same space
//! as the lags g(t−1), …, g(t−p), but are far from parallel. Every entry of every order is then a
//! sum over t of one of these products, shifted in t:
//!
//! | index | product |
//! | --- | --- |
//! | 0, 1, 2, 3 | g(t−1)², g(t−1) d(t−1), d(t−1)², g(t−1) d(t) |
//! | 4 + 3l, 5 + 3l, 6 + 3l | g(t−1) s(t−l), d(t−1) s(t−l), s(t) s(t−l) |

/// The number of products that serve all orders up to `order`.
pub(crate) fn count(order: usize) -> usize {
    3 * order + 1
}

/// Cuts the products into bands of `lags` lags, each laid out as the first is. Gives a product's band,
/// and its index there.
pub(crate) fn in_bands(product: usize, lags: usize) -> (usize, usize) {
    let band = product.saturating_sub(count(1)) / (3 * lags);
    (band, product - 3 * lags * band)
}

/// One entry of `[A | b]`: for a window `start..end`, the sum of `product` over columns
/// `start + skip..end - trim`, and over rows by their weights.
#[derive(Clone, Copy)]
pub(crate) struct SumEntry {
    pub product: usize,
    pub skip: usize,
    pub trim: usize,
}

/// The number of [`entries`] of one order.
pub(crate) fn entry_count(order: usize) -> usize {
    order * (order + 3) / 2
}

/// The upper triangle of `[A | b]`, by rows.
pub(crate) fn entries(order: usize) -> impl Iterator<Item = SumEntry> {
    let entry = move |i: usize, j: usize| {
        let lag = |column: usize| if column == order { 0 } else { column - 1 };
        let (product, trim) = match (i, j) {
            (0, 1) if order == 1 => (3, 0),
            (_, 0 | 1) => (i + j, 0),
            (0 | 1, _) => (4 + i + 3 * lag(j), 0),
            _ => (6 + 3 * lag(i).abs_diff(lag(j)), lag(i).min(lag(j))),
        };
        SumEntry { product, skip: order - trim, trim }
    };
    (0..order).flat_map(move |i| (i..=order).map(move |j| entry(i, j)))
}

/// Turns coefficients of the difference basis into the part of α that depends on them.
pub(crate) fn to_lags(x: &mut [f64]) {
    for j in 0..x.len() {
        let at = |j: usize| x.get(j).copied().unwrap_or(0.0);
        x[j] = match j {
            0 => at(0) + at(1) + at(2),
            1 => -at(1) - 2.0 * at(2) + at(3),
            _ => at(j) - 2.0 * at(j + 1) + at(j + 2),
        };
    }
}

/// Adds the part of α that turns the differenced target back into g(t).
pub(crate) fn add_target(alpha: &mut [f64]) {
    match alpha {
        [only] => *only += 1.0,
        [first, second, ..] => {
            *first += 2.0;
            *second -= 1.0;
        }
        [] => {}
    }
}
