//! The body of format version 1, which is read and no longer written.

mod fits;
mod migrate;
mod spec;
pub(super) mod types;

use serde::de::DeserializeOwned;

use crate::base::{Flaw, Loaded, Record, require};

pub(super) fn decode<T: DeserializeOwned>(body: &[u8]) -> Loaded<T> {
    let (value, rest) =
        postcard::take_from_bytes(body).map_err(|_| Flaw::damaged("cannot be decoded"))?;
    require(rest.is_empty(), "has bytes after its end")?;
    Ok(value)
}

/// The sections that version 2 has for the same state.
pub(super) fn state_sections(body: &[u8]) -> Loaded<Record> {
    migrate::state(decode(body)?)
}

pub(super) fn pools_sections(body: &[u8]) -> Loaded<Record> {
    Ok(Record::new().with("pools", migrate::pools(decode(body)?)?))
}
