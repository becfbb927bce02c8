//! Arrow IPC, as a file (Feather) or as a stream.

use std::io::Cursor;

use arrow_ipc::reader::{FileReader, StreamReader};

use super::arrow::Batches;
use super::{SourceTable, damaged};
use crate::base::Result;
use crate::io::{limits, quote, unreadable};

/// What newer writers put before the size of each message.
const CONTINUATION: [u8; 4] = [0xff; 4];
/// The bytes after a file's footer: its size, and `ARROW1`.
const TRAILER: usize = 10;

pub(super) fn read(bytes: &[u8]) -> Result<SourceTable> {
    let is_file = bytes.starts_with(b"ARROW1");
    let (cells, unpacked) =
        declared_sizes(bytes, is_file).ok_or_else(|| damaged("a message runs past the end"))?;
    limits::check_declared(bytes.len(), cells, unpacked)?;
    if let Some((name, bits)) = too_wide_column(bytes, is_file) {
        let problem = format!("column {} has integers of {bits} bits", quote(name));
        return Err(unreadable(problem + ", which cannot be read; cast it to 64 bits, or drop it"));
    }
    let batches = if is_file {
        let reader = FileReader::try_new(Cursor::new(bytes), None).map_err(damaged)?;
        Batches::new(&reader.schema(), reader)
    } else {
        let reader = StreamReader::try_new(bytes, None).map_err(damaged)?;
        Batches::new(&reader.schema(), reader)
    };
    Ok(SourceTable::new(batches?, "Arrow IPC"))
}

fn bytes_at<const SIZE: usize>(bytes: &[u8], at: usize) -> Option<[u8; SIZE]> {
    bytes.get(at..)?.first_chunk().copied()
}

fn footer(bytes: &[u8]) -> Option<arrow_ipc::Footer<'_>> {
    let end = bytes.len().checked_sub(TRAILER)?;
    let size = usize::try_from(i32::from_le_bytes(bytes_at(bytes, end)?)).ok()?;
    arrow_ipc::root_as_footer(&bytes[end.checked_sub(size)?..end]).ok()
}

/// The name and bits of a column of such integers as polars writes, but Arrow's reader lacks.
fn too_wide_column(bytes: &[u8], is_file: bool) -> Option<(&str, i32)> {
    let schema = if is_file {
        footer(bytes)?.schema()
    } else {
        // The first message follows the continuation and its own size.
        arrow_ipc::root_as_message(bytes.get(8..)?).ok()?.header_as_schema()
    };
    schema?.fields()?.iter().find_map(|field| {
        let bits = field.type_as_int()?.bitWidth();
        (bits > 64).then_some((field.name()?, bits))
    })
}

/// The cells and the unpacked bytes that the messages declare, which the readers would allocate.
fn declared_sizes(bytes: &[u8], is_file: bool) -> Option<(usize, usize)> {
    let mut cells = 0usize;
    let mut unpacked = 0usize;
    // Adds up the message at `start`, and gives where the next one is, or 0 after the last.
    let mut add = |start: usize| {
        let start = start + if bytes_at(bytes, start)? == CONTINUATION { 4 } else { 0 };
        let size = usize::try_from(i32::from_le_bytes(bytes_at(bytes, start)?)).ok()?;
        if size == 0 {
            return Some(0);
        }
        let (header, rest) = bytes[start + 4..].split_at_checked(size)?;
        let message = arrow_ipc::root_as_message(header).ok()?;
        let body = rest.get(..message.bodyLength().try_into().ok()?)?;
        let dictionary = || message.header_as_dictionary_batch()?.data();
        if let Some(batch) = message.header_as_record_batch().or_else(dictionary) {
            for length in batch.nodes()?.iter().map(|node| node.length()) {
                cells = cells.saturating_add(length.try_into().ok()?);
            }
            let is_compressed = batch.compression().is_some();
            for buffer in
                batch.buffers()?.iter().filter(|buffer| is_compressed && buffer.length() > 0)
            {
                let declared =
                    i64::from_le_bytes(bytes_at(body, buffer.offset().try_into().ok()?)?);
                unpacked = unpacked.saturating_add(declared.try_into().unwrap_or(0));
            }
        }
        Some(start + 4 + size + body.len())
    };
    if is_file {
        let footer = footer(bytes)?;
        for block in footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten() {
            let start = block.offset().try_into().ok()?;
            let body = usize::try_from(block.bodyLength()).ok()?;
            bytes
                .get(start..)?
                .get(usize::try_from(block.metaDataLength()).ok()?..)?
                .get(..body)?;
            add(start)?;
        }
    } else {
        let mut start = add(0)?;
        while start != 0 && start < bytes.len() {
            start = add(start)?;
        }
    }
    Some((cells, unpacked))
}
