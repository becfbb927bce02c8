//! A Gram matrix as a product in f32, in the cheapest form that is accurate.

use super::matrix::{Matrix, Store};
use super::product::{Product, STRETCH};
use super::{Backend, Fault, Points, single};
use crate::base::cut;
use crate::base::pages;
use crate::math::Kernel;
use crate::math::kernel::Shape;

/// The most that the error in a distance may move a radial kernel, as a share of its level.
const MOST_ERROR: f64 = 2e-6;
/// The relative error of rounding to f32.
const ROUNDING: f64 = f32::EPSILON as f64 / 2.0;
/// Drivers may hide an overflow, so no entry may come near one.
const LARGEST_ENTRY: f64 = 1e30;

/// The operands of a Gram matrix.
pub(crate) struct Gram {
    kernel: Kernel,
    a: Matrix,
    /// None if it equals `a`.
    b: Option<Matrix>,
    in_two_parts: bool,
}

impl Gram {
    /// Fails if f32 cannot give this matrix.
    pub fn new(kernel: Kernel, a: Points, b: Points) -> Result<Self, Fault> {
        // Distances are the same from any origin, and lose the fewest digits from the middle.
        let origin = if kernel.shape.is_radial() { mean(a, b) } else { vec![0.0; a.dimension] };
        let [a_radius, b_radius] = [a, b].map(|points| radius(points, &origin));
        let (is_covered, in_two_parts) = if kernel.shape.is_radial() {
            let reach = a_radius + b_radius;
            let widths = reach / single::width(&kernel);
            let is_resolved = ROUNDING * ROUNDING * widths <= MOST_ERROR;
            let cancels = error_by_products(kernel, widths, a.dimension) > MOST_ERROR;
            (is_resolved && single::covers(reach.max(1.0)), cancels)
        } else {
            let root = (a_radius * b_radius).sqrt();
            let is_moderate = kernel.largest_excess(-root, root) < LARGEST_ENTRY;
            (is_moderate && single::covers(largest(a)) && single::covers(largest(b)), false)
        };
        if !(is_covered && single::covers_kernel(&kernel)) {
            return Err(Fault::device("the values or the kernel lie outside f32's range"));
        }
        let operand = |points| operand(points, &origin, in_two_parts);
        let b = (a.values != b.values).then(|| operand(b));
        Ok(Self { kernel, a: operand(a), b, in_two_parts })
    }

    pub fn product(&self) -> Product<'_> {
        let Self { kernel, ref a, ref b, in_two_parts } = *self;
        Product { kernel, in_two_parts, ..Product::plain(a.view(), b.as_ref().unwrap_or(a).view()) }
    }
}

/// The Gram matrix by rows. What f32 cannot give is computed in f64, some rows at a time, and rounded.
pub(crate) fn gram_in_f32(
    backend: &dyn Backend,
    kernel: Kernel,
    a: Points,
    b: Points,
) -> Result<Vec<f32>, Fault> {
    const ENTRIES_AT_A_TIME: usize = 1 << 20;
    if let Ok(gram) = Gram::new(kernel, a, b) {
        let mut out = Matrix::zeros(a.count(), b.count());
        backend.product(&gram.product(), out.view_mut())?;
        return out.into_values();
    }
    let mut out = pages::zeros(a.count() * b.count());
    let mut doubles = Vec::new();
    for rows in cut(0..a.count(), ENTRIES_AT_A_TIME.div_ceil(b.count())) {
        let values = &a.values[rows.start * a.dimension..rows.end * a.dimension];
        doubles.resize(rows.len() * b.count(), 0.0);
        backend.gram(kernel, Points { values, ..a }, b, &mut doubles)?;
        let out = &mut out[rows.start * b.count()..];
        out.iter_mut().zip(&doubles).for_each(|(out, &x)| *out = x as f32);
    }
    Ok(out)
}

/// How far |a|² + |b|² − 2 a·b may move the kernel, if |a| + |b| is within so many of its widths.
/// Roundings add up like a random walk, and this is about five of its deviations.
fn error_by_products(kernel: Kernel, widths: f64, dimension: usize) -> f64 {
    // The steepest slope in d², with the width as the unit.
    let slope = match kernel.shape {
        Shape::Gaussian | Shape::Multiquadric => 0.5,
        Shape::Rational => 1.0,
        // The Laplacian takes a root, which is vertical at zero.
        _ => return f64::INFINITY,
    };
    slope * widths * widths * ROUNDING * (1.0 + (dimension.min(STRETCH) as f64).sqrt())
}

fn mean(a: Points, b: Points) -> Vec<f64> {
    let share = 1.0 / (a.count() + b.count()) as f64;
    let mut mean = vec![0.0; a.dimension];
    for point in a.iter().chain(b.iter()) {
        mean.iter_mut().zip(point).for_each(|(mean, x)| *mean += share * x);
    }
    mean
}

fn radius(points: Points, origin: &[f64]) -> f64 {
    let square = |point: &[f64]| point.iter().zip(origin).map(|(x, o)| (x - o) * (x - o)).sum();
    points.iter().map(square).fold(0.0, f64::max).sqrt()
}

fn largest(points: Points) -> f64 {
    points.values.iter().fold(0.0, |most, x| x.abs().max(most))
}

fn operand(points: Points, origin: &[f64], in_two_parts: bool) -> Matrix {
    let parts = if in_two_parts { 2 } else { 1 };
    let mut values = Vec::with_capacity(parts * points.values.len());
    for (x, origin) in points.iter().flat_map(|point| point.iter().zip(origin)) {
        values.extend(single::in_two_parts(x - origin).into_iter().take(parts));
    }
    Matrix::new(Store::Host(values), points.count(), parts * points.dimension)
}

#[test]
fn differences_are_taken_only_where_products_would_cancel() {
    let values: Vec<_> = (0..320).map(|i| 1e6 + f64::from(i).sin()).collect();
    let points = Points { values: &values, dimension: 16 };
    let takes_differences = |kernel| Gram::new(kernel, points, points).unwrap().in_two_parts;
    assert!(!takes_differences(Kernel::gaussian(3.0)) && !takes_differences(Kernel::linear()));
    assert!(takes_differences(Kernel::gaussian(0.3)) && takes_differences(Kernel::laplacian(30.0)));
    assert!(Gram::new(Kernel::linear(), points, points).unwrap().product().is_symmetric());
}
