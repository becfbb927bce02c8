//! The values of options, and their way into the library's builders.

use std::num::NonZeroUsize;
use std::path::Path;

pub type Count = NonZeroUsize;

pub fn count(text: &str) -> Result<Count, &'static str> {
    text.parse().map_err(|_| "expected a whole number from 1")
}

/// Whether a path is `-`, which stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Calls a builder's setter according to what the command line holds.
pub trait Builder: Sized {
    /// Calls `setter` if its option was given.
    fn set<T>(self, setter: fn(Self, T) -> Self, value: Option<T>) -> Self {
        match value {
            Some(value) => setter(self, value),
            None => self,
        }
    }

    fn set_count(self, setter: fn(Self, usize) -> Self, count: Option<Count>) -> Self {
        self.set(setter, count.map(Count::get))
    }

    /// Calls `adder` for each time that its option was given.
    fn add_each<'a, T>(self, adder: fn(Self, &'a T) -> Self, values: &'a [T]) -> Self {
        values.iter().fold(self, adder)
    }
}

impl Builder for kernelcast::EngineBuilder {}
impl Builder for kernelcast::Plan {}
impl Builder for kernelcast::ReadOptions {}
impl Builder for kernelcast::Scorer<'_> {}
