//! Square matrices that each thread reuses. Allocating one per fit costs page faults, and splinters
//! the heap until the process holds several times what it needs.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use faer::{Mat, MatRef};

/// The matrices that one thread may have waiting for reuse.
const MOST_CACHED: usize = 3;
/// Larger matrices go straight back to the system, and their arithmetic dwarfs the cost.
const LARGEST_CACHED: usize = 2_048;

thread_local! {
    static CACHE: RefCell<Vec<Mat<f64>>> = const { RefCell::new(Vec::new()) };
}

/// A square matrix that holds anything until it is written.
pub(crate) struct ScratchMatrix(Mat<f64>);

impl ScratchMatrix {
    pub fn new(size: usize) -> Self {
        let reused = CACHE.with_borrow_mut(|cache| {
            cache.retain(|matrix| matrix.nrows() == size);
            cache.pop()
        });
        Self(reused.unwrap_or_else(|| Mat::zeros(size, size)))
    }

    /// A matrix with a copy of the lower triangle of `a`.
    pub fn lower(a: MatRef<f64>) -> Self {
        let mut copy = Self::new(a.nrows());
        copy.copy_from_triangular_lower(a);
        copy
    }
}

impl Drop for ScratchMatrix {
    fn drop(&mut self) {
        CACHE.with_borrow_mut(|cache| {
            if cache.len() < MOST_CACHED && self.0.nrows() <= LARGEST_CACHED {
                cache.push(std::mem::replace(&mut self.0, Mat::new()));
            }
        });
    }
}

impl Deref for ScratchMatrix {
    type Target = Mat<f64>;

    fn deref(&self) -> &Mat<f64> {
        &self.0
    }
}

impl DerefMut for ScratchMatrix {
    fn deref_mut(&mut self) -> &mut Mat<f64> {
        &mut self.0
    }
}
