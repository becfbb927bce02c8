//! CSV and its relatives, with true line numbers.
//!
//! This drives `csv-core` itself, since the `csv` crate hides blank lines and unclosed quotes. In a
//! file of one column a blank line is a missing value, and dropping it would shift every lag.

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::stream::Stream;
use super::{Sheet, Source, delimiter};
use crate::base::{Message, Result};
use crate::io::table::Origin;
use crate::io::{ReadOptions, at_line, limits};

/// The delimiter of a file of one column. No line holds it.
pub(super) const NONE: u8 = b'\n';

const SHORT_LINE: usize = 1 << 14;

pub(super) fn read(stream: Stream, options: &ReadOptions) -> Result<Source> {
    let delimiter = match options.delimiter {
        Some(delimiter) => delimiter as u8,
        None => delimiter::detect(stream.head(), options)?,
    };
    let mut sheet = Sheet::new(Origin::Delimited(delimiter));
    split(stream, delimiter, &mut sheet)?;
    let between = match delimiter {
        NONE => "one column".into(),
        b'\t' => "tabs".into(),
        b' ' => "spaces".into(),
        other => format!("'{}' between fields", char::from(other)),
    };
    finish(sheet, format!("text with {between}"))
}

/// A table with each whole line as a cell.
pub(super) fn lines(stream: Stream) -> Result<Source> {
    let mut sheet = Sheet::new(Origin::Cells);
    records(stream, 0xff, false, &mut sheet)?;
    finish(sheet, String::new())
}

fn finish(sheet: Sheet<Vec<u8>>, format: String) -> Result<Source> {
    let (sheet, guessed) = sheet.finish()?;
    let mut source = Source::new(sheet, format);
    if let Some(encoding) = guessed {
        let guess = format!("the text is not UTF-8, and was read as {}; ", encoding.name());
        source.notes.add(Message::from(guess).option("encoding").then(" names another"));
    }
    Ok(source)
}

pub(super) fn split(stream: Stream, delimiter: u8, sheet: &mut Sheet<Vec<u8>>) -> Result<()> {
    let delimiter = if delimiter == NONE { 0x1f } else { delimiter };
    // The parser takes a quote after a space as part of the text.
    if delimiter == b' ' || memchr::memmem::find(stream.head(), &[delimiter, b' ', b'"']).is_some()
    {
        let text = without_padding(&stream.into_bytes()?, delimiter);
        return records(Stream::new(&mut &text[..])?, delimiter, true, sheet);
    }
    records(stream, delimiter, true, sheet)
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

/// Splits a short line with no quote, twice as fast as the parser. Gives its size and its fields.
#[inline]
fn plain_line(
    input: &[u8],
    delimiter: u8,
    text: &mut [u8],
    ends: &mut [usize],
) -> Option<(usize, usize)> {
    let text = text.first_chunk_mut::<SHORT_LINE>()?;
    let ends = ends.first_chunk_mut::<SHORT_LINE>()?;
    let size = memchr::memchr3(b'\n', b'\r', b'"', &input[..input.len().min(SHORT_LINE)])
        .filter(|&end| input[end] != b'"')?;
    let mut fields = 0;
    for (place, &byte) in input[..size].iter().enumerate() {
        // No branch to mispredict: the next byte overwrites a delimiter.
        (text[(place - fields) % SHORT_LINE], ends[fields % SHORT_LINE]) = (byte, place - fields);
        fields += usize::from(byte == delimiter);
    }
    ends[fields] = size - fields;
    Some((size, fields + 1))
}

fn records(
    mut stream: Stream,
    delimiter: u8,
    has_fields: bool,
    sheet: &mut Sheet<Vec<u8>>,
) -> Result<()> {
    let mut parser = ReaderBuilder::new().delimiter(delimiter).quoting(has_fields).build();
    let mut text = vec![0; SHORT_LINE];
    let mut ends = vec![0; SHORT_LINE];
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
        if let Some((size, fields)) = plain_line(stream.head(), delimiter, &mut text, &mut ends) {
            let text = &text[..ends[fields - 1]];
            if fields > 1 || !text.trim_ascii().is_empty() {
                sheet.push(line, text, &ends[..fields])?;
            }
            (line, previous) = (line + 1, stream.head()[size]);
            stream.advance(size + 1);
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
            (taken, written, fields) = (taken + read, written + bytes, fields + cells);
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
            sheet.push(line, text, &ends[..fields])?;
        }
        line += 1 + if had_quotes { line_breaks(text) } else { 0 };
    }
}

#[cold]
fn check_size(line: u64, bytes: usize, ends: &[usize], has_fields: bool) -> Result<()> {
    limits::ROW_BYTES.check(format_args!("the size in bytes of line {line}"), bytes)?;
    limits::COLUMNS.check(format_args!("the number of columns in line {line}"), ends.len())?;
    let mut start = 0;
    for (column, &end) in (1..).zip(ends.iter().chain([&bytes])).filter(|_| has_fields) {
        let field = format_args!("the size in bytes of line {line}, column {column}");
        limits::FIELD_BYTES.check(field, end - std::mem::replace(&mut start, end))?;
    }
    Ok(())
}
