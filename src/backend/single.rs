//! The range in which f32 arithmetic is safe. Drivers may hide overflow, so the host checks first.

use super::Window;
use crate::math::Kernel;
use crate::math::kernel::Shape;

/// The relative size of the disturbances that shadow fits get: four f32 ulps.
pub(crate) const JITTER: f64 = 4.0 * f32::EPSILON as f64;

/// Whether sums of many squares of `x` neither overflow nor underflow.
pub(crate) fn holds(x: f64) -> bool {
    x == 0.0 || (1e-12..1e12).contains(&x.abs())
}

pub(crate) fn holds_kernel(kernel: &Kernel) -> bool {
    [kernel.scale, kernel.offset, kernel.level()].into_iter().all(holds)
}

/// Whether one f32 per value is fine enough for the kernel between the window's lag vectors.
pub(crate) fn holds_lags(kernel: &Kernel, window: &Window) -> bool {
    let width = match kernel.shape {
        Shape::Gaussian | Shape::Laplacian => kernel.scale,
        Shape::Rational => kernel.scale.sqrt(),
        Shape::Multiquadric => kernel.offset.sqrt(),
        _ => f64::INFINITY,
    };
    holds_kernel(kernel)
        && resolves(window, 1e-2)
        && window.low.abs().max(window.high.abs()) < 100.0 * width
}

fn resolves(window: &Window, least_spread: f64) -> bool {
    let size = window.low.abs().max(window.high.abs());
    holds(size) && window.high - window.low >= least_spread * size
}

/// Radial kernels get their values in two parts.
fn tells_apart(kernel: &Kernel, window: &Window) -> bool {
    resolves(window, if kernel.shape.is_radial() { 1e-6 } else { 1e-2 })
}

/// Whether the kernel between any two values of the window is in range, and f32 tells them apart.
pub(crate) fn holds_window(kernel: &Kernel, window: &Window) -> bool {
    tells_apart(kernel, window)
        && holds_kernel(kernel)
        && holds(kernel.largest_excess(window.low, window.high))
}

/// [`holds_window`] for each of some windows, from the narrowest and from all together.
pub(crate) fn holds_windows(kernel: &Kernel, windows: &[Window]) -> bool {
    let mut narrowest = windows[0];
    let mut hull = windows[0];
    for window in windows {
        (hull.low, hull.high) = (hull.low.min(window.low), hull.high.max(window.high));
        narrowest = if window.high - window.low < narrowest.high - narrowest.low {
            *window
        } else {
            narrowest
        };
    }
    windows.iter().all(|window| tells_apart(kernel, window))
        && [narrowest, hull]
            .iter()
            .all(|window| !window.is_constant() && holds_window(kernel, window))
}
