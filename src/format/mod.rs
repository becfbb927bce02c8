//! Saved files. `docs/format.md` describes them.
//!
//! A file is an `envelope` round a body. Any version of the body is first read as a
//! [`Record`] of sections: `v2` holds just that, and `v1` is migrated to it. `contents` then makes the
//! live types of the record, and checks it as it does. A `checkpoint` grows as a sweep goes on, and so has
//! a layout of its own.

mod checkpoint;
mod contents;
mod envelope;
#[cfg(test)]
mod tests;
mod v1;
mod v2;

use std::io::{Read, Write};

pub use checkpoint::Checkpoint;
use envelope::{Envelope, FileKind, Version};

use crate::base::{Loaded, Record, Result};
use crate::job::State;
use crate::schedule::Pooled;

/// Something that has a file of its own.
trait Saved: Sized {
    const KIND: FileKind;
    /// The sections that this release knows.
    const SECTIONS: &'static [&'static str];

    fn to_sections(&self) -> Record;

    fn from_sections(sections: &mut Record) -> Loaded<Self>;

    fn sections_of_v1(body: &[u8]) -> Loaded<Record>;
}

impl Saved for State {
    const KIND: FileKind = FileKind { magic: b"\x89KCSTATE\r\n\x1a\n", name: "state file" };
    const SECTIONS: &'static [&'static str] =
        &["plan", "grid", "panel", "covariates", "aggregation", "fits", "pools"];

    fn to_sections(&self) -> Record {
        contents::save_state(self)
    }

    fn from_sections(sections: &mut Record) -> Loaded<Self> {
        contents::load_state(sections)
    }

    fn sections_of_v1(body: &[u8]) -> Loaded<Record> {
        v1::state_sections(body)
    }
}

impl Saved for Pooled {
    const KIND: FileKind = FileKind { magic: b"\x89KCPOOLS\r\n\x1a\n", name: "pools file" };
    const SECTIONS: &'static [&'static str] = &["pools"];

    fn to_sections(&self) -> Record {
        Record::new().with("pools", contents::save_pools(self))
    }

    fn from_sections(sections: &mut Record) -> Loaded<Self> {
        sections.part("pools", contents::load_pools)
    }

    fn sections_of_v1(body: &[u8]) -> Loaded<Record> {
        v1::pools_sections(body)
    }
}

fn save<T: Saved>(value: &T, out: impl Write) -> Result<()> {
    let body = v2::encode(value.to_sections()).map_err(std::io::Error::other)?;
    Envelope { version: Version::Two, body }.write(&T::KIND, out)
}

fn load<T: Saved>(reader: impl Read) -> Result<T> {
    let sections = match Envelope::read(&T::KIND, reader)? {
        Envelope { version: Version::One, body } => T::sections_of_v1(&body),
        Envelope { version: Version::Two, body } => v2::decode(&body, T::SECTIONS),
    };
    sections
        .and_then(|sections| sections.read(T::from_sections))
        .map_err(|flaw| T::KIND.refusal(flaw))
}

impl State {
    /// Writes a state file, which this and every later release can load.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) if writing fails.
    pub fn save(&self, out: impl Write) -> Result<()> {
        save(self, out)
    }

    /// Reads what this or any earlier release saved.
    ///
    /// # Errors
    ///
    /// [`Error::Data`](crate::Error::Data) if the file is of another kind, cut short or damaged, or has
    /// a version, section, model or recipe that this release lacks; the message says which.
    /// [`Error::Io`](crate::Error::Io) if reading fails.
    pub fn load(reader: impl Read) -> Result<Self> {
        load(reader)
    }
}

impl Pooled {
    /// Writes a pools file, which this and every later release can load.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) if writing fails.
    pub fn save(&self, out: impl Write) -> Result<()> {
        save(self, out)
    }

    /// Reads what [`Self::save`] wrote, in this or any earlier release.
    ///
    /// # Errors
    ///
    /// Those of [`State::load`].
    pub fn load(reader: impl Read) -> Result<Self> {
        load(reader)
    }
}
