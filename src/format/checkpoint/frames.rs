//! A file that is only added to: a header, and then frames that each have a checksum.
//!
//! A kill or a full disk can tear only the last frame. Reading stops at the first that is not whole.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::base::{Error, Flaw, Message, Result};
use crate::format::envelope::FileKind;

const KIND: FileKind = FileKind { magic: b"\x89KCSWEEP\r\n\x1a\n", name: "checkpoint" };
const VERSION: u32 = 1;
/// A frame starts with its kind, the length of its body, and the checksum of those and the body.
const SUMMED_BYTES: usize = size_of::<u8>() + size_of::<u64>();
const START_BYTES: usize = SUMMED_BYTES + size_of::<u32>();

pub(super) struct Frame {
    pub kind: u8,
    pub body: Vec<u8>,
}

impl Frame {
    fn start(&self) -> Vec<u8> {
        let summed = [&[self.kind][..], &(self.body.len() as u64).to_le_bytes()].concat();
        let sum = checksum([&summed[..], &self.body]);
        [&summed[..], &sum.to_le_bytes()].concat()
    }
}

#[derive(Debug)]
pub(super) struct Frames {
    file: File,
    /// The file's name as it was given, for messages.
    path: PathBuf,
    /// The end of the last whole frame that was read or written.
    end: u64,
}

impl Frames {
    pub fn new(file: File, path: &Path) -> Self {
        Self { file, path: path.to_owned(), end: 0 }
    }

    pub fn is_blank(&self) -> bool {
        self.file.metadata().is_ok_and(|metadata| metadata.len() == 0)
    }

    /// Checks the header, as far as there is one, and goes to the first frame.
    pub fn rewind(&mut self) -> Result<()> {
        let header = header();
        let found = self.bytes_at(0, header.len())?;
        self.end = header.len() as u64;
        match found.strip_prefix(KIND.magic).and_then(<[u8]>::first_chunk) {
            _ if header.starts_with(&found) => Ok(()),
            Some(&number) if u32::from_le_bytes(number) > VERSION => {
                let number = u32::from_le_bytes(number);
                Err(self.flawed(Flaw::Unknown(format!("format version {number}"))))
            }
            _ => Err(foreign(&self.path)),
        }
    }

    /// The next frame, unless it is torn or there is none.
    pub fn read(&mut self) -> Result<Option<Frame>> {
        let start = self.bytes_at(self.end, START_BYTES)?;
        let Some((&kind, Some(&length))) = start.split_first().map(|(a, b)| (a, b.first_chunk()))
        else {
            return Ok(None);
        };
        let (length, place) = (u64::from_le_bytes(length), self.end + START_BYTES as u64);
        let size = self.file.metadata().map_err(|error| self.failure("read", error))?.len();
        if length > size.saturating_sub(place) {
            return Ok(None);
        }
        let frame = Frame { kind, body: self.bytes_at(place, length as usize)? };
        if frame.start() != start {
            return Ok(None);
        }
        self.end = place + length;
        Ok(Some(frame))
    }

    /// Writes the header and the `first` frame. What is there must be no more than a start at those.
    pub fn begin(&mut self, first: &Frame) -> Result<()> {
        let bytes = [&header()[..], &first.start(), &first.body].concat();
        if !bytes.starts_with(&self.bytes_at(0, bytes.len() + 1)?) {
            return Err(self.flawed(Flaw::damaged("does not say which sweep it is of")));
        }
        self.end = 0;
        self.append(&[&bytes])
    }

    /// Drops whatever follows the frames that have been read.
    pub fn cut(&mut self) -> Result<()> {
        self.file.set_len(self.end).map_err(|error| self.failure("write", error))
    }

    /// It does not wait for the disk: the system keeps what a killed process wrote, and what a power
    /// cut loses is redone.
    pub fn write(&mut self, frame: &Frame) -> Result<()> {
        self.append(&[&frame.start(), &frame.body])
    }

    fn append(&mut self, parts: &[&[u8]]) -> Result<()> {
        let mut file = &self.file;
        let written = file.seek(SeekFrom::Start(self.end));
        let written = written.and_then(|_| parts.iter().try_for_each(|part| file.write_all(part)));
        written.map_err(|error| self.failure("write", error))?;
        self.end += parts.iter().map(|part| part.len() as u64).sum::<u64>();
        Ok(())
    }

    /// As many of `count` bytes as there are.
    fn bytes_at(&self, place: u64, count: usize) -> Result<Vec<u8>> {
        let mut file = &self.file;
        let mut bytes = Vec::new();
        let read = file.seek(SeekFrom::Start(place));
        let read = read.and_then(|_| file.take(count as u64).read_to_end(&mut bytes));
        read.map_err(|error| self.failure("read", error))?;
        Ok(bytes)
    }

    pub fn failure(&self, action: &str, error: io::Error) -> Error {
        failure(&self.path, action, error)
    }

    pub fn flawed(&self, flaw: Flaw) -> Error {
        self.refusal(KIND.refusal(flaw).message())
    }

    pub fn refusal(&self, problem: Message) -> Error {
        Error::data(None, Message::from(format!("{}: ", self.path.display())).then(problem))
    }
}

/// A child process may hold a copy of the file, which would keep it locked.
impl Drop for Frames {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

fn header() -> Vec<u8> {
    [&KIND.magic[..], &VERSION.to_le_bytes()].concat()
}

/// The CRC-32 of the `parts`, end to end.
pub(super) fn checksum<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> u32 {
    let mut sum = flate2::Crc::new();
    parts.into_iter().for_each(|part| sum.update(part));
    sum.sum()
}

pub(super) fn failure(path: &Path, action: &str, error: io::Error) -> Error {
    let text = format!("cannot {action} the checkpoint {}: {error}", path.display());
    io::Error::new(error.kind(), text).into()
}

pub(super) fn foreign(path: &Path) -> Error {
    let problem = "is not a kernelcast checkpoint, and is left as it is; name another file";
    Error::data(None, format!("{} {problem}", path.display()))
}
