//! Writes panels and results as tables.
//!
//! `tables` gives the columns and rows of each result, in the terms of `rows`. The `writer` passes
//! them to the encoder for a format, from `text` or `arrow`.

#[cfg(feature = "arrow")]
mod arrow;
mod format;
mod rows;
mod tables;
mod text;
mod writer;

pub use format::Format;
pub use writer::{Tabular, Writer};
