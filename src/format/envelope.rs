//! What every saved file begins with: its kind, version, length and checksum.

use std::io::{Read, Write};

use crate::base::{Error, Flaw, Result};

const MAGIC_BYTES: usize = 12;
const HEADER_BYTES: usize = MAGIC_BYTES + size_of::<u32>() + size_of::<u64>() + size_of::<u32>();

pub(super) struct FileKind {
    /// As in PNG, the line breaks show a transfer that took the file for text.
    pub magic: &'static [u8; MAGIC_BYTES],
    pub name: &'static str,
}

impl FileKind {
    fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::data(None, format!("the {} {problem}", self.name))
    }

    pub fn refusal(&self, flaw: Flaw) -> Error {
        match flaw {
            Flaw::Damaged { place, problem } if place.is_empty() => {
                self.error(format!("is damaged: it {problem}"))
            }
            Flaw::Damaged { place, problem } => {
                self.error(format!("is damaged: {} {problem}", place.join(".")))
            }
            Flaw::Unknown(thing) => {
                self.error(format!("has {thing}, which this kernelcast lacks; upgrade it"))
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Version {
    One = 1,
    Two = 2,
}

pub(super) struct Envelope {
    pub version: Version,
    pub body: Vec<u8>,
}

impl Envelope {
    pub fn write(&self, kind: &FileKind, mut out: impl Write) -> Result<()> {
        let header = header(kind, self.version as u32, self.body.len() as u64);
        for part in [&header[..], &checksum(&header, &self.body).to_le_bytes(), &self.body] {
            out.write_all(part)?;
        }
        Ok(out.flush()?)
    }

    pub fn read(kind: &FileKind, mut reader: impl Read) -> Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(HEADER_BYTES as u64).read_to_end(&mut start)?;
        if start.is_empty() || !kind.magic.starts_with(&start[..start.len().min(MAGIC_BYTES)]) {
            return Err(Error::data(None, format!("this is not a kernelcast {}", kind.name)));
        }
        let (number, length, sum) =
            header_numbers(&start).ok_or_else(|| kind.error("is cut short, within its header"))?;
        let newest = Version::Two as u32;
        let version = match number {
            0 => return Err(kind.error("is damaged: no release has format version 0")),
            1 => Version::One,
            2 => Version::Two,
            _ => {
                let problem = format!("newer than the {newest} that this kernelcast reads");
                return Err(
                    kind.error(format!("has format version {number}, {problem}; upgrade it"))
                );
            }
        };

        // A byte past the stated end is read too, and spoils the checksum.
        let mut body = Vec::new();
        reader.take(length.saturating_add(1)).read_to_end(&mut body)?;
        if (body.len() as u64) < length {
            return Err(
                kind.error(format!("is cut short: it has {} of {length} bytes", body.len()))
            );
        }
        if body.len() as u64 > length || sum != checksum(&header(kind, number, length), &body) {
            return Err(kind.error("is damaged: its checksum is wrong"));
        }
        Ok(Self { version, body })
    }
}

/// The part of the header that the checksum covers.
fn header(kind: &FileKind, version: u32, length: u64) -> Vec<u8> {
    [&kind.magic[..], &version.to_le_bytes(), &length.to_le_bytes()].concat()
}

/// The version, the body's length and the checksum, if the header is whole.
fn header_numbers(header: &[u8]) -> Option<(u32, u64, u32)> {
    let (version, rest) = header.get(MAGIC_BYTES..)?.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let sum = rest.first_chunk()?;
    Some((u32::from_le_bytes(*version), u64::from_le_bytes(*length), u32::from_le_bytes(*sum)))
}

fn checksum(header: &[u8], body: &[u8]) -> u32 {
    let mut sum = flate2::Crc::new();
    sum.update(header);
    sum.update(body);
    sum.sum()
}
