//! CSV records with their true line numbers, blank lines included.
//!
//! The `csv` crate skips blank lines, but in a file of one column a blank line is a missing value,
//! and dropping it would shift every lag.

use std::io::{BufRead, BufReader, Read};

use csv_core::ReadRecordResult;

use crate::{Error, Result};

const MOST_RECORD_BYTES: usize = 16 << 20;

pub(super) struct Records<R> {
    input: BufReader<R>,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Line breaks read so far, and whether the last byte was a carriage return.
    breaks: u64,
    after_return: bool,
}

pub(super) struct Record<'a> {
    pub line: u64,
    /// Blank lines just before it.
    pub blanks: u64,
    bytes: &'a [u8],
    ends: &'a [usize],
}

impl<'a> Record<'a> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn text(&self, index: usize) -> Result<&'a str, String> {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        std::str::from_utf8(&self.bytes[start..self.ends[index]])
            .map_err(|_| format!("field {} is not UTF-8 text; save the file as UTF-8", index + 1))
    }
}

impl<R: Read> Records<R> {
    pub fn new(input: R) -> Self {
        let (input, parser) = (BufReader::with_capacity(1 << 16, input), csv_core::Reader::new());
        Self {
            input,
            parser,
            bytes: vec![0; 256],
            ends: vec![0; 16],
            breaks: 0,
            after_return: false,
        }
    }

    fn consume(&mut self, count: usize) {
        for &byte in &self.input.buffer()[..count] {
            self.breaks += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_return));
            self.after_return = byte == b'\r';
        }
        self.input.consume(count);
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>> {
        let before = self.breaks;
        while let Some(b'\r' | b'\n') = self.input.fill_buf()?.first() {
            self.consume(1);
        }
        let (line, blanks) = (self.breaks + 1, self.breaks - before);
        let (mut written, mut fields) = (0, 0);
        loop {
            let (state, read, bytes, ends) = self.parser.read_record(
                self.input.fill_buf()?,
                &mut self.bytes[written..],
                &mut self.ends[fields..],
            );
            self.consume(read);
            (written, fields) = (written + bytes, fields + ends);
            if written + fields > MOST_RECORD_BYTES {
                let problem = format!(
                    "the row is over the limit of {MOST_RECORD_BYTES} bytes; look for an unclosed quote"
                );
                return Err(Error::Data { line: Some(line), problem });
            }
            match state {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * written, 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * fields, 0),
                ReadRecordResult::End => return Ok(None),
                ReadRecordResult::Record => {
                    return Ok(Some(Record {
                        line,
                        blanks,
                        bytes: &self.bytes,
                        ends: &self.ends[..fields],
                    }));
                }
            }
        }
    }
}
