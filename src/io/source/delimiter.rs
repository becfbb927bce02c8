//! Finds what lies between the fields: whatever leaves the most text readable as numbers and dates.

use super::TextTable;
use super::records::{NO_DELIMITER, split};
use super::stream::Stream;
use crate::base::{Message, Result};
use crate::io::table::{Structure, Table};
use crate::io::text::{date, number};
use crate::io::{ReadOptions, at_line};

const SAMPLE_LINES: usize = 500;
const SAMPLE_COLUMNS: usize = 40;
/// The rows above the first values among which the header is expected.
const HEADER_ROWS: usize = 3;

/// The start of a file, split one way.
struct Split {
    delimiter: u8,
    table: TextTable,
    /// The rows that are split and have a value, and the bytes of those values.
    rows: Vec<usize>,
    bytes: usize,
}

impl Split {
    fn new(mut sample: &[u8], delimiter: u8) -> Result<Self> {
        let mut table = TextTable::new(Structure::Cells);
        // The sample may end inside quotes.
        let _ = split(Stream::new(&mut sample)?, delimiter, &mut table);
        let table = table.finish()?.0;
        let mut rows = Vec::new();
        let mut bytes = 0;
        let comment = if delimiter == b' ' { "#" } else { "# " };
        for row in
            (0..table.rows()).filter(|&row| table.width(row) > 1 || delimiter == NO_DELIMITER)
        {
            let cells = (0..table.width(row).min(SAMPLE_COLUMNS))
                .map(|column| table.cell(row, column).text());
            let values = cells.filter(|text| {
                number::parse(text).is_some() || (delimiter != NO_DELIMITER && date::is_date(text))
            });
            let size: usize = values.map(|text| text.len()).sum();
            if size > 0 && !table.cell(row, 0).text().starts_with(comment) {
                rows.push(row);
                bytes += size;
            }
        }
        Ok(Self { delimiter, table, rows, bytes })
    }

    /// Whether the row above the first values is split too, if there is one.
    fn splits_header(&self) -> bool {
        self.rows.first().is_some_and(|&first| {
            (first.saturating_sub(HEADER_ROWS)..first).any(|row| self.table.width(row) > 1)
                || first == 0
        })
    }
}

pub(super) fn detect(head: &[u8], options: &ReadOptions) -> Result<u8> {
    // Excel lets a first line such as `sep=;` declare the delimiter.
    if let [b's', b'e', b'p', b'=', declared, b'\r' | b'\n', ..] = *head
        && !matches!(declared, b'"' | b'\r' | 0x80..)
    {
        return Ok(declared);
    }
    let end = memchr::memchr2_iter(b'\n', b'\r', head).nth(2 * SAMPLE_LINES);
    let sample = &head[..end.unwrap_or(head.len())];
    let mut splits = Vec::new();
    // The last wins a tie.
    for delimiter in [b',', b'|', b';', b'\t'].into_iter().filter(|byte| sample.contains(byte)) {
        splits.push(Split::new(sample, delimiter)?);
    }
    let best = splits
        .into_iter()
        .max_by_key(|split| (split.splits_header(), split.bytes, split.table.cells()));
    let split_rows = best.as_ref().map_or(0, |best| best.rows.len());
    let whole = Split::new(sample, NO_DELIMITER)?;
    let whole_rows = whole.rows.len();
    match best {
        Some(commas) if commas.delimiter == b',' && split_rows > 0 && whole_rows >= split_rows => {
            comma_in_numbers(&commas, &whole, options)
        }
        _ if whole_rows > 2 * split_rows && 2 * whole_rows >= whole.table.rows() => {
            Ok(NO_DELIMITER)
        }
        _ if sample.contains(&b' ')
            && Split::new(sample, b' ')?.rows.len() > 2 * split_rows + whole_rows =>
        {
            Ok(b' ')
        }
        Some(best)
            if 2 * split_rows >= whole_rows
                || best.table.cells() > best.table.rows() && best.table.width(0) > 1 =>
        {
            Ok(best.delimiter)
        }
        _ => Ok(NO_DELIMITER),
    }
}

/// Lines such as `1,5` are two columns or one.
fn comma_in_numbers(commas: &Split, whole: &Split, options: &ReadOptions) -> Result<u8> {
    let table = &commas.table;
    let first = commas.rows[0].min(whole.rows[0]);
    let leads: Vec<_> =
        commas.rows.iter().map(|&row| table.cell(row, 0).text().parse::<i64>().ok()).collect();
    if first > 0 && table.width(first - 1) > 1 {
        Ok(b',')
    } else if first > 0 || whole.rows.len() > commas.rows.len() || options.decimal == Some(',') {
        Ok(NO_DELIMITER)
    } else if options.decimal.is_some()
        || leads.windows(2).all(|pair| pair[0].and_then(|lead| lead.checked_add(1)) == pair[1])
    {
        Ok(b',')
    } else {
        let problem = Message::from("cannot tell whether this is two columns or one number; say ")
            .option_set("delimiter", ',')
            .then(" for two, or ")
            .option_set("decimal", ',')
            .then(" for one");
        Err(at_line(table.line(first).unwrap_or(1), problem))
    }
}
