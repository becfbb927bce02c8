//! Parquet.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};

use super::arrow::Batches;
use super::{SourceTable, damaged};
use crate::base::Result;
use crate::io::limits;

const BATCH_ROWS: usize = 1 << 16;

pub(super) fn read(bytes: Vec<u8>) -> Result<SourceTable> {
    let bytes = Bytes::from(bytes);
    let stored = ArrowReaderMetadata::load(&bytes, ArrowReaderOptions::new()).map_err(damaged)?;
    let mut cells = 0usize;
    let mut unpacked = 0usize;
    let size = |declared: i64| declared.try_into().unwrap_or(usize::MAX);
    for group in stored.metadata().row_groups() {
        for chunk in group.columns() {
            cells = cells.saturating_add(size(chunk.num_values().max(group.num_rows())));
            unpacked = unpacked.saturating_add(size(chunk.uncompressed_size()));
            let start = size(chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset()));
            if start.saturating_add(size(chunk.compressed_size())) > bytes.len() {
                return Err(damaged("a column runs past the end"));
            }
        }
    }
    limits::check_declared(bytes.len(), cells, unpacked)?;

    // Views point into a page's dictionary, where plain strings would copy an id for every row.
    let fields = stored.schema().fields().iter().map(|field| match field.data_type() {
        DataType::Utf8 | DataType::LargeUtf8 => {
            Field::clone(field).with_data_type(DataType::Utf8View)
        }
        DataType::Binary | DataType::LargeBinary => {
            Field::clone(field).with_data_type(DataType::BinaryView)
        }
        _ => Field::clone(field),
    });
    let schema = Arc::new(Schema::new_with_metadata(
        fields.collect::<Vec<_>>(),
        stored.schema().metadata().clone(),
    ));
    let options = ArrowReaderOptions::new().with_schema(schema.clone());
    let viewed = ArrowReaderMetadata::try_new(stored.metadata().clone(), options).unwrap_or(stored);
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(bytes, viewed);
    let reader = builder.with_batch_size(BATCH_ROWS).build().map_err(damaged)?;
    Ok(SourceTable::new(Batches::new(&schema, reader)?, "Parquet"))
}
