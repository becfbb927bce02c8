//! The range in which f32 arithmetic is safe. Drivers may hide overflow, so the host checks first.

use super::Window;
use crate::Kernel;

/// The relative size of the disturbances that shadow fits get: four f32 ulps.
pub(crate) const JITTER: f64 = 4.0 * f32::EPSILON as f64;

/// Whether sums of many squares of `x` neither overflow nor underflow.
pub(crate) fn holds(x: f64) -> bool {
    x == 0.0 || (1e-12..1e12).contains(&x.abs())
}

pub(crate) fn holds_kernel(kernel: &Kernel) -> bool {
    [kernel.scale, kernel.offset, kernel.level()].into_iter().all(holds)
}

/// Whether the window's values are in range, and one f32 each tells them apart.
pub(crate) fn holds_values(window: &Window) -> bool {
    resolves(window, 1e-2)
}

fn resolves(window: &Window, least_spread: f64) -> bool {
    let size = window.low.abs().max(window.high.abs());
    holds(size) && window.high - window.low >= least_spread * size
}

/// Whether the kernel between any two values of the window is in range, and f32 tells them apart.
pub(crate) fn holds_window(kernel: &Kernel, window: &Window) -> bool {
    // Radial kernels get their values in two parts.
    let apart =
        if kernel.shape.is_radial() { resolves(window, 1e-6) } else { holds_values(window) };
    apart && holds_kernel(kernel) && holds(kernel.largest_excess(window.low, window.high))
}
