//! The range in which f32 arithmetic is safe. Drivers may hide overflow, so the host checks first.

use std::ops::Range;

use super::Window;
use crate::math::Kernel;
use crate::math::kernel::Shape;

/// The widest error bound allowed on a forecast, in standard deviations of its training window.
pub(crate) const FORECAST_TOLERANCE: f64 = 5e-4;
/// The widest error bound allowed on a score, relative to it.
pub(crate) const SCORE_TOLERANCE: f64 = 5e-4;
/// The relative size of the disturbances that shadow fits get: four f32 ulps.
pub(crate) const JITTER: f64 = 4.0 * f32::EPSILON as f64;

/// Magnitudes whose squares leave some 14 powers of ten to spare at either end of f32's range.
const SAFE_MAGNITUDES: Range<f64> = 1e-12..1e12;
/// The least spread of a window, as a share of its values' size, with one f32 per value. Five of
/// f32's seven digits then survive a difference.
const LEAST_SPREAD: f64 = 1e-2;
/// The least spread of a window whose values are sent as two f32s each.
const LEAST_SPREAD_IN_TWO_PARTS: f64 = 1e-6;
/// Values further from zero than this many of a kernel's widths are rounded too coarsely for it.
const MOST_WIDTHS: f64 = 100.0;

/// Whether sums of many squares of `x` neither overflow nor underflow.
pub(crate) fn covers(x: f64) -> bool {
    x == 0.0 || SAFE_MAGNITUDES.contains(&x.abs())
}

/// Whether f32 [`covers`] the constants of the kernel.
pub(crate) fn covers_kernel(kernel: &Kernel) -> bool {
    [kernel.scale, kernel.offset, kernel.level()].into_iter().all(covers)
}

/// A value as its nearest f32 and the remainder.
pub(crate) fn in_two_parts(value: f64) -> [f32; 2] {
    let nearest = value as f32;
    [nearest, (value - f64::from(nearest)) as f32]
}

/// The distance over which a radial kernel changes by about its level.
pub(crate) fn width(kernel: &Kernel) -> f64 {
    match kernel.shape {
        Shape::Gaussian | Shape::Laplacian => kernel.scale,
        Shape::Rational => kernel.scale.sqrt(),
        Shape::Multiquadric => kernel.offset.sqrt(),
        _ => f64::INFINITY,
    }
}

/// Whether one f32 per value is fine enough for the kernel between the window's lag vectors.
pub(crate) fn covers_lags(kernel: &Kernel, window: &Window) -> bool {
    covers_kernel(kernel)
        && resolves(window, LEAST_SPREAD)
        && window.low.abs().max(window.high.abs()) < MOST_WIDTHS * width(kernel)
}

fn resolves(window: &Window, least_spread: f64) -> bool {
    let size = window.low.abs().max(window.high.abs());
    covers(size) && window.high - window.low >= least_spread * size
}

/// Whether f32 tells the window's values apart. Radial kernels get them in two parts.
fn tells_apart(kernel: &Kernel, window: &Window) -> bool {
    resolves(
        window,
        if kernel.shape.is_radial() { LEAST_SPREAD_IN_TWO_PARTS } else { LEAST_SPREAD },
    )
}

/// Whether the kernel between any two values of the window is in range, and f32 tells them apart.
pub(crate) fn covers_window(kernel: &Kernel, window: &Window) -> bool {
    tells_apart(kernel, window)
        && covers_kernel(kernel)
        && covers(kernel.largest_excess(window.low, window.high))
}

/// [`covers_window`] for each of some windows, from the narrowest and from all together.
pub(crate) fn covers_windows(kernel: &Kernel, windows: &[Window]) -> bool {
    let mut narrowest = windows[0];
    let mut hull = windows[0];
    for window in windows {
        hull.low = hull.low.min(window.low);
        hull.high = hull.high.max(window.high);
        if window.high - window.low < narrowest.high - narrowest.low {
            narrowest = *window;
        }
    }
    windows.iter().all(|window| tells_apart(kernel, window))
        && [narrowest, hull]
            .iter()
            .all(|window| !window.is_constant() && covers_window(kernel, window))
}
