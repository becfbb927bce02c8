//! Splits lines that have no quotes. That is faster than the parser, and can start at any line, so
//! threads can share it.

use std::ops::Range;

use super::TextTable;
use crate::base::Result;
use crate::io::parts::{cut, in_order};
use crate::io::table::Structure;

/// About the bytes in one part.
const PART_BYTES: usize = 1 << 14;

/// Whole lines with no quote in them.
pub(super) struct PlainLines<'a>(pub &'a [u8]);

impl<'a> PlainLines<'a> {
    /// Those that `text` starts with, if any.
    #[inline]
    pub fn leading(text: &'a [u8]) -> Option<Self> {
        let unquoted = &text[..memchr::memchr(b'"', text).unwrap_or(text.len())];
        Some(Self(&text[..=memchr::memrchr2(b'\n', b'\r', unquoted)?]))
    }

    /// Adds a row for each that is not blank. The first is on `line`, which moves past the last.
    pub fn add_to(
        &self,
        table: &mut TextTable<Vec<u8>>,
        delimiter: u8,
        line: &mut u64,
    ) -> Result<()> {
        let split = |part: Range<usize>| {
            split(&self.0[self.boundary(part.start)..self.boundary(part.end)], delimiter)
        };
        in_order(cut(0..self.0.len(), PART_BYTES), split, |part| {
            let (rows, lines) = part?;
            table.append(&rows, *line)?;
            *line += lines;
            Ok(())
        })
    }

    /// The first place from `place` on that is not inside a line or its break.
    fn boundary(&self, place: usize) -> usize {
        let Some(before) = place.checked_sub(1) else { return 0 };
        let end = before + memchr::memchr2(b'\n', b'\r', &self.0[before..]).unwrap_or(0);
        end + if self.0[end..].starts_with(b"\r\n") { 2 } else { 1 }
    }
}

/// The rows of some plain lines, and the number of those lines.
fn split(input: &[u8], delimiter: u8) -> Result<(TextTable<Vec<u8>>, u64)> {
    let (text, ends) = cells(input, delimiter);
    let mut table = TextTable::new(Structure::Cells);
    table.reserve(ends.len(), ends.len(), text.len())?;
    let mut lines = 0;
    let mut first_cell = 0;
    let mut start = 0;
    for (cell, end) in ends.iter().map(|&end| end as usize).enumerate() {
        // Each cell before this one has lost the byte that ended it.
        let place = end + cell;
        if input[place] == delimiter {
            continue;
        }
        lines += u64::from(!input[..=place].ends_with(b"\r\n"));
        let row = &text[start..end];
        if cell > first_cell || !row.trim_ascii().is_empty() {
            table.push(
                lines,
                row,
                ends[first_cell..=cell].iter().map(|&end| end as usize - start),
            )?;
        }
        first_cell = cell + 1;
        start = end;
    }
    Ok((table, lines))
}

/// The text less its delimiters and line breaks, and where each of those was in it.
fn cells(input: &[u8], delimiter: u8) -> (Vec<u8>, Vec<u32>) {
    let mut text = vec![0; input.len()];
    let mut ends = vec![0; input.len()];
    let mut count = 0;
    for (place, &byte) in input.iter().enumerate() {
        // No branch to mispredict: the next byte overwrites one that ends a cell.
        text[place - count] = byte;
        ends[count] = (place - count) as u32;
        count += usize::from((byte == delimiter) | (byte == b'\n') | (byte == b'\r'));
    }
    text.truncate(input.len() - count);
    ends.truncate(count);
    (text, ends)
}
