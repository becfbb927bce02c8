//! Sizes past which a task stays on the CPU.

use std::fmt;

/// The most of something that a GPU takes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GpuLimit {
    what: &'static str,
    most: usize,
}

impl GpuLimit {
    /// Gives the limit if `size` is past it.
    pub fn check(what: &'static str, size: usize, most: usize) -> Result<(), Self> {
        if size <= most { Ok(()) } else { Err(Self { what, most }) }
    }
}

impl fmt::Display for GpuLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} over {}", self.what, self.most)
    }
}
