//! Splits text into rows and fields, with true line numbers.
//!
//! This drives `csv-core` itself, since the `csv` crate hides blank lines and unclosed quotes. In a
//! file of one column a blank line is a missing value, and dropping it would shift every lag.

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::TextTable;
use super::plain_lines::PlainLines;
use super::stream::Stream;
use crate::base::Result;
use crate::io::{at_line, limits};

/// The delimiter of a file of one column. No line holds it.
pub(super) const NO_DELIMITER: u8 = b'\n';
/// What the parser gets in place of [`NO_DELIMITER`]: ASCII's unit separator, which nobody types.
const UNIT_SEPARATOR: u8 = 0x1f;
/// A byte that no UTF-8 holds.
const NOT_UTF8: u8 = 0xff;
/// The bytes and the fields that the parser has room for at first.
const FIRST_ROOM: usize = 1 << 10;

/// Adds a row for each line, with all of the line as its one cell.
pub(super) fn whole_lines(stream: Stream, table: &mut TextTable<Vec<u8>>) -> Result<()> {
    records(stream, NOT_UTF8, false, table)
}

/// Adds a row for each record, which quotes may carry over several lines.
pub(super) fn split(stream: Stream, delimiter: u8, table: &mut TextTable<Vec<u8>>) -> Result<()> {
    let delimiter = if delimiter == NO_DELIMITER { UNIT_SEPARATOR } else { delimiter };
    // The parser takes a quote after a space as part of the text.
    if delimiter == b' ' || memchr::memmem::find(stream.head(), &[delimiter, b' ', b'"']).is_some()
    {
        let text = without_padding(&stream.into_bytes()?, delimiter);
        return records(Stream::new(&mut &text[..])?, delimiter, true, table);
    }
    records(stream, delimiter, true, table)
}

/// Drops the spaces that start a field.
fn without_padding(text: &[u8], delimiter: u8) -> Vec<u8> {
    let mut kept = Vec::new();
    let mut at_start = true;
    let mut in_quotes = false;
    let mut was_quoted = false;
    for &byte in text {
        let byte = if delimiter == b' ' && byte == b'\t' && !in_quotes { b' ' } else { byte };
        if at_start && byte == b' ' {
            continue;
        }
        was_quoted = if at_start { byte == b'"' } else { was_quoted };
        in_quotes ^= was_quoted && byte == b'"';
        // The # before a header is no column.
        let is_hash = at_start && (delimiter, byte) == (b' ', b'#');
        at_start = is_hash || (!in_quotes && [delimiter, b'\n', b'\r'].contains(&byte));
        kept.push(byte);
    }
    kept
}

fn line_breaks(text: &[u8]) -> u64 {
    let is_break = |&place: &usize| text[place] == b'\n' || text.get(place + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', text).filter(is_break).count() as u64
}

fn records(
    mut stream: Stream,
    delimiter: u8,
    has_fields: bool,
    table: &mut TextTable<Vec<u8>>,
) -> Result<()> {
    let mut parser = ReaderBuilder::new().delimiter(delimiter).quoting(has_fields).build();
    let mut text = vec![0; FIRST_ROOM];
    let mut ends = vec![0; FIRST_ROOM];
    let mut line = 1;
    let mut previous = 0;
    loop {
        while let Some(&byte @ (b'\r' | b'\n')) = stream.fill()?.first() {
            line += u64::from((previous, byte) != (b'\r', b'\n'));
            previous = byte;
            stream.advance(1);
        }
        if stream.head().is_empty() {
            return Ok(());
        }
        if let Some(lines @ PlainLines(bytes)) = PlainLines::leading(stream.head()) {
            lines.add_to(table, delimiter, &mut line)?;
            previous = bytes[bytes.len() - 1];
            stream.advance(bytes.len());
            continue;
        }
        let mut taken = 0;
        let mut written = 0;
        let mut fields = 0;
        loop {
            // A last line may lack its break. If one does not end the record, a quote is open.
            let at_end = stream.fill()?.is_empty();
            let input = if at_end { b"\n" } else { stream.head() };
            let (state, read, bytes, cells) =
                parser.read_record(input, &mut text[written..], &mut ends[fields..]);
            previous = input[..read].last().copied().unwrap_or(previous);
            stream.advance(if at_end { 0 } else { read });
            taken += read;
            written += bytes;
            fields += cells;
            if written + fields > limits::FIELD_BYTES.most {
                check_size(line, written, &ends[..fields], has_fields)?;
            }
            match state {
                ReadRecordResult::Record | ReadRecordResult::End => break,
                ReadRecordResult::OutputFull => text.resize(written + written / 2, 0),
                ReadRecordResult::OutputEndsFull => ends.resize(2 * fields, 0),
                ReadRecordResult::InputEmpty if at_end => {
                    return Err(at_line(
                        line,
                        format!("column {}: a quote is never closed", fields + 1),
                    ));
                }
                ReadRecordResult::InputEmpty => {}
            }
        }
        let text = &text[..written];
        let had_quotes = taken > written + fields;
        if fields > 1 || had_quotes || !text.trim_ascii().is_empty() {
            table.push(line, text, &ends[..fields])?;
        }
        line += 1 + if had_quotes { line_breaks(text) } else { 0 };
    }
}

#[cold]
fn check_size(line: u64, bytes: usize, ends: &[usize], has_fields: bool) -> Result<()> {
    limits::ROW_BYTES.check(format_args!("the size in bytes of line {line}"), bytes)?;
    limits::COLUMNS.check(format_args!("the number of columns in line {line}"), ends.len())?;
    if !has_fields {
        return Ok(());
    }
    let mut start = 0;
    for (column, &end) in (1..).zip(ends.iter().chain([&bytes])) {
        let field = format_args!("the size in bytes of line {line}, column {column}");
        limits::FIELD_BYTES.check(field, end - start)?;
        start = end;
    }
    Ok(())
}
