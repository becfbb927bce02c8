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

/// Whether the kernel between any two values of the window is in range, and f32 tells them apart.
pub(crate) fn holds_window(kernel: &Kernel, window: &Window) -> bool {
    let (size, spread) = (window.low.abs().max(window.high.abs()), window.high - window.low);
    // Radial kernels get their values in two parts.
    let resolution = if kernel.shape.is_radial() { 1e-6 } else { 1e-2 };
    holds_kernel(kernel)
        && holds(size)
        && spread >= resolution * size
        && holds(kernel.largest_excess(window.low, window.high))
}
