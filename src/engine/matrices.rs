//! The engine's kernel matrices, for users who build on them.

use ndarray::{Array2, AsArray, Ix2};

use super::Engine;
use crate::base::Result;
use crate::job::{self, KemBlocks};
use crate::math::Kernel;

impl Engine {
    /// The matrix of `kernel` between each row of `a` and each row of `b`. On a GPU it has the
    /// precision of [`Self::gram_f32`], and is cut into blocks to fit the device.
    ///
    /// ```
    /// use kernelcast::{Engine, Kernel};
    ///
    /// let points = ndarray::array![[0.0, 0.0], [3.0, 4.0]];
    /// let gram = Engine::new()?.gram(&points, &points, Kernel::laplacian(5.0))?;
    /// assert!((gram[[0, 1]] - (-1.0f64).exp()).abs() < 1e-15);
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Argument`](crate::Error::Argument) if the kernel's parameters are out of range, or the
    /// points differ in their columns or are not finite. [`Error::Limit`](crate::Error::Limit) for 2³¹
    /// entries or more, and [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn gram<'a, 'b>(
        &self,
        a: impl AsArray<'a, f64, Ix2>,
        b: impl AsArray<'b, f64, Ix2>,
        kernel: Kernel,
    ) -> Result<Array2<f64>> {
        job::gram(&self.machine, a.into(), b.into(), kernel)
    }

    /// [`Self::gram`] in f32 on either device, which takes half the memory and less time.
    ///
    /// A kernel of the distance is within about 2e-6 of the larger of its value and its value at zero,
    /// wherever the points lie, and equal points are at a distance of exactly zero. For the other
    /// kernels, a·b is within about 1e-6 |a| |b|. Both errors can near 1e-5 if a point has hundreds of
    /// equal coordinates. If the points or the kernel lie outside f32's range, the CPU works in f64
    /// and rounds; an entry too large for f32 is then infinite.
    ///
    /// ```
    /// use kernelcast::{Engine, Kernel};
    ///
    /// let points = ndarray::array![[0.0, 0.0], [3.0, 4.0]];
    /// let gram = Engine::new()?.gram_f32(&points, &points, Kernel::laplacian(5.0))?;
    /// assert!((gram[[0, 1]] - (-1.0f32).exp()).abs() < 1e-6);
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Self::gram`].
    pub fn gram_f32<'a, 'b>(
        &self,
        a: impl AsArray<'a, f64, Ix2>,
        b: impl AsArray<'b, f64, Ix2>,
        kernel: Kernel,
    ) -> Result<Array2<f32>> {
        job::gram_f32(&self.machine, a.into(), b.into(), kernel)
    }

    /// The blocks whose least-squares fit gives `kem` its coefficients, for the values as given.
    ///
    /// # Errors
    ///
    /// Those of [`Self::gram`], and [`Error::Argument`](crate::Error::Argument) for an order of 0 or of
    /// the whole length.
    pub fn kem_blocks<'a>(
        &self,
        values: impl AsArray<'a, f64>,
        order: usize,
        kernel: Kernel,
    ) -> Result<KemBlocks> {
        job::kem_blocks(&self.machine, values.into(), order, kernel)
    }
}
