//! Splits lines that have no quotes. That is faster than the parser, and can start at any line, so
//! threads can share it.

use std::ops::Range;

use super::TextTable;
use crate::base::Result;
use crate::io::parts::{cut, in_order};
use crate::io::table::Structure;

/// About the bytes in one part.
const PART_BYTES: usize = 1 << 14;
/// The bytes that are searched at once, with a bit for each.
const BLOCK: usize = u64::BITS as usize;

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
    let ends = cell_ends(input, delimiter);
    let mut table = TextTable::new(Structure::Cells);
    table.reserve(ends.len(), ends.len(), input.len())?;
    let mut lines = 0;
    let mut line_start = 0;
    let mut start = 0;
    for end in ends.into_iter().map(|end| end as usize) {
        if input[end] == delimiter {
            table.push_cell(&input[start..], end - start);
        } else {
            lines += u64::from(!input[..=end].ends_with(b"\r\n"));
            if start > line_start || !input[start..end].trim_ascii().is_empty() {
                table.push_cell(&input[start..], end - start);
                table.end_row(lines);
            }
            line_start = end + 1;
        }
        start = end + 1;
    }
    Ok((table, lines))
}

/// The place of each delimiter and line break.
fn cell_ends(input: &[u8], delimiter: u8) -> Vec<u32> {
    let ends_cell = |byte| (byte == delimiter) | (byte == b'\n') | (byte == b'\r');
    let mut ends = Vec::with_capacity(input.len());
    for (first, block) in (0..).step_by(BLOCK).zip(input.chunks(BLOCK)) {
        let mut bits = bit_per_byte(block, ends_cell);
        while bits != 0 {
            ends.push(first + bits.trailing_zeros());
            bits &= bits - 1;
        }
    }
    ends
}

/// Which bytes of a block `matches`, with the first as the lowest bit. It compiles to vector code.
#[inline]
fn bit_per_byte(block: &[u8], matches: impl Fn(u8) -> bool) -> u64 {
    /// A product with this has the lowest bit of each of eight bytes in its highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; BLOCK];
    flags.iter_mut().zip(block).for_each(|(flag, &byte)| *flag = u8::from(matches(byte)));
    let gather = |&eight: &[u8; 8]| u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::io::table::{Table, TableCell};
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn rows_and_lines_are_those_of_splitting_twice(
            piece in "([a1 ]{0,3}[,\r\n]|\r\n|x{14,18}){1,40}",
        ) {
            let text = piece.repeat(3 * PART_BYTES / piece.len()) + "\n";
            let mut table = TextTable::new(Structure::Cells);
            let mut next_line = 1;
            PlainLines(text.as_bytes()).add_to(&mut table, b',', &mut next_line).unwrap();
            let table = table.finish().unwrap().0;

            let text = text.replace("\r\n", "\n").replace('\r', "\n");
            prop_assert_eq!(next_line, 1 + text.lines().count() as u64);
            let filled = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
            prop_assert_eq!(table.rows(), filled.clone().count());
            for (row, (number, line)) in filled.enumerate() {
                prop_assert_eq!(table.line(row), Some(number));
                let cells = (0..table.width(row)).map(|column| table.cell(row, column));
                prop_assert!(cells.eq(line.split(',').map(TableCell::Text)), "{line:?}");
            }
        }
    }
}
