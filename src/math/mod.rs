//! Arithmetic on slices and matrices, on the CPU.

pub(crate) mod kernel;
pub(crate) mod lagged;
pub(crate) mod linalg;
pub(crate) mod simd;
pub(crate) mod statistics;

pub use kernel::Kernel;
