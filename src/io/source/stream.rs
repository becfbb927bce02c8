//! Bytes whose start can be looked at, and whose size is bounded.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

use crate::base::{Error, Result};
use crate::io::{limits, unreadable};

const BLOCK: usize = 1 << 20;

pub(super) struct Stream<'a> {
    reader: &'a mut dyn Read,
    block: Vec<u8>,
    taken: usize,
    total: usize,
}

/// Takes out an error of ours that had to travel as an `io::Error`.
fn recover_error(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Io)
}

impl<'a> Stream<'a> {
    pub fn new(reader: &'a mut dyn Read) -> Result<Self> {
        let mut stream = Self { reader, block: Vec::new(), taken: 0, total: 0 };
        stream.fill()?;
        Ok(stream)
    }

    /// What has been read but not taken: at first a megabyte, or all there is.
    pub fn head(&self) -> &[u8] {
        &self.block[self.taken..]
    }

    pub fn after(mut self, count: usize) -> Self {
        self.advance(count);
        self
    }

    pub fn advance(&mut self, count: usize) {
        self.taken += count;
    }

    /// The head, which is empty only at the end.
    #[inline]
    pub fn fill(&mut self) -> Result<&[u8]> {
        if self.taken == self.block.len() {
            self.block.clear();
            self.taken = 0;
            self.total += self
                .reader
                .take(BLOCK as u64)
                .read_to_end(&mut self.block)
                .map_err(recover_error)?;
            limits::BYTES.check("the input's size in bytes", self.total)?;
        }
        Ok(self.head())
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while !self.fill()?.is_empty() {
            bytes.try_reserve(self.head().len()).map_err(io::Error::from)?;
            bytes.extend_from_slice(self.head());
            self.taken = self.block.len();
        }
        Ok(bytes)
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill().map_err(io::Error::other)?.read(out)?;
        self.advance(count);
        Ok(count)
    }
}

/// Stops once the output is out of all proportion to the input so far.
pub(super) struct Gunzip<'a> {
    decoder: MultiGzDecoder<BufReader<Stream<'a>>>,
    unpacked: usize,
}

impl<'a> Gunzip<'a> {
    pub fn new(stream: Stream<'a>) -> Self {
        Self { decoder: MultiGzDecoder::new(BufReader::new(stream)), unpacked: 0 }
    }
}

impl Read for Gunzip<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.get_mut().fill_buf()?;
        let count = self.decoder.read(out).map_err(|error| {
            io::Error::other(match recover_error(error) {
                Error::Io(error) => {
                    unreadable(format!("the gzip data is damaged or cut short ({error})"))
                }
                ours => ours,
            })
        })?;
        self.unpacked += count;
        let packed = self.decoder.get_ref().get_ref();
        limits::unpacked(packed.total - packed.head().len())
            .check("the size in bytes unpacked so far", self.unpacked)
            .map_err(io::Error::other)?;
        Ok(count)
    }
}
