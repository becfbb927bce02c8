//! Saved files.

mod envelope;
pub(crate) mod stored;

pub(crate) use envelope::Content;
