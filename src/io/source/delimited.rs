//! CSV and its relatives, and text that is read line by line.

use super::records::{self, NO_DELIMITER};
use super::stream::Stream;
use super::{SourceTable, TextTable, delimiter};
use crate::base::{Message, Result};
use crate::io::ReadOptions;
use crate::io::table::Structure;

pub(super) fn read(stream: Stream, options: &ReadOptions) -> Result<SourceTable> {
    let delimiter = match options.delimiter {
        Some(delimiter) => delimiter as u8,
        None => delimiter::detect(stream.head(), options)?,
    };
    let mut table = TextTable::new(Structure::Delimited(delimiter));
    records::split(stream, delimiter, &mut table)?;
    let between = match delimiter {
        NO_DELIMITER => "one column".into(),
        b'\t' => "tabs".into(),
        b' ' => "spaces".into(),
        other => format!("'{}' between fields", char::from(other)),
    };
    finish(table, format!("text with {between}"))
}

/// A table with each whole line as a cell.
pub(super) fn lines(stream: Stream) -> Result<SourceTable> {
    let mut table = TextTable::new(Structure::Cells);
    records::whole_lines(stream, &mut table)?;
    finish(table, String::new())
}

fn finish(table: TextTable<Vec<u8>>, format: String) -> Result<SourceTable> {
    let (table, guessed) = table.finish()?;
    let mut source = SourceTable::new(table, format);
    if let Some(encoding) = guessed {
        let guess = format!("the text is not UTF-8, and was read as {}; ", encoding.name());
        source.notes.add(Message::from(guess).option("encoding").then(" names another"));
    }
    Ok(source)
}
