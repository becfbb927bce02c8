//! Arrow IPC and Parquet, a batch of rows at a time.

use std::io;
use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, Float64Builder, Int64Builder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef, TimeUnit};

use super::rows::{ColumnList, ColumnType, Encoder, Field};
use crate::base::{Error, Result};
use crate::data::{Clock, DAY};

const BATCH_ROWS: usize = 1 << 16;
const BATCH_BYTES: usize = 64 << 20;

enum ColumnBuilder {
    Text(StringBuilder),
    /// A time is stored as its ticks times `multiplier` over `divisor`.
    Integers {
        values: Int64Builder,
        multiplier: i64,
        divisor: i64,
    },
    Numbers(Float64Builder),
}

enum ArrowFile {
    Ipc(Box<FileWriter<Vec<u8>>>),
    #[cfg(feature = "parquet")]
    Parquet(Box<parquet::arrow::ArrowWriter<Vec<u8>>>),
}

pub(super) struct BatchEncoder {
    schema: SchemaRef,
    builders: Vec<ColumnBuilder>,
    rows: usize,
    text_bytes: usize,
    file: ArrowFile,
}

fn failed(error: impl Into<ArrowError>) -> Error {
    io::Error::other(error.into()).into()
}

fn data_type(kind: &ColumnType) -> DataType {
    let axis = match kind {
        ColumnType::Id | ColumnType::Text | ColumnType::Time(None) => return DataType::Utf8,
        ColumnType::Count => return DataType::Int64,
        ColumnType::Number => return DataType::Float64,
        ColumnType::Time(Some(axis)) => &axis.0,
    };
    match axis.clock {
        Clock::Integer => DataType::Int64,
        Clock::Real => DataType::Float64,
        Clock::Date => DataType::Date32,
        Clock::DateTime => DataType::Timestamp(TimeUnit::Microsecond, None),
        Clock::Utc => {
            let zone = axis.zone.as_ref().map_or("UTC".into(), zone_name);
            DataType::Timestamp(TimeUnit::Microsecond, Some(zone.into()))
        }
    }
}

/// A zone's IANA name, or else its offset.
fn zone_name(zone: &jiff::tz::TimeZone) -> String {
    if let Some(name) = zone.iana_name() {
        return name.into();
    }
    let minutes = zone.to_fixed_offset().map_or(0, |offset| offset.seconds() / 60);
    let sign = if minutes < 0 { '-' } else { '+' };
    format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
}

impl ColumnBuilder {
    fn new(data_type: &DataType) -> Self {
        match data_type {
            DataType::Utf8 => Self::Text(StringBuilder::new()),
            DataType::Float64 => Self::Numbers(Float64Builder::new()),
            DataType::Date32 => {
                Self::Integers { values: Int64Builder::new(), multiplier: 1, divisor: DAY }
            }
            DataType::Timestamp(..) => {
                Self::Integers { values: Int64Builder::new(), multiplier: 1_000_000, divisor: 1 }
            }
            _ => Self::Integers { values: Int64Builder::new(), multiplier: 1, divisor: 1 },
        }
    }

    fn push(&mut self, field: Field) {
        match (self, field) {
            (Self::Text(texts), Field::Text(text)) => texts.append_option(text),
            (Self::Text(texts), Field::Time(time)) => {
                texts.append_option(time.map(|time| time.to_string()))
            }
            (Self::Integers { values, .. }, Field::Count(count)) => {
                values.append_value(count as i64)
            }
            (Self::Integers { values, multiplier, divisor }, Field::Time(time)) => {
                let whole = |ticks: i64| ticks * *multiplier / *divisor;
                values.append_option(time.map(|time| whole(time.ticks) + i64::from(time.micros)))
            }
            (Self::Numbers(numbers), Field::Number(value)) => {
                numbers.append_option(value.is_finite().then_some(value))
            }
            (Self::Numbers(numbers), Field::Time(time)) => {
                numbers.append_option(time.map(|time| time.position()))
            }
            _ => unreachable!("a table's fields have the types of its columns"),
        }
    }

    fn take(&mut self) -> ArrayRef {
        match self {
            Self::Text(texts) => ArrayBuilder::finish(texts),
            Self::Integers { values, .. } => ArrayBuilder::finish(values),
            Self::Numbers(numbers) => ArrayBuilder::finish(numbers),
        }
    }
}

impl BatchEncoder {
    fn new(
        columns: &ColumnList,
        open: impl FnOnce(SchemaRef) -> Result<ArrowFile>,
    ) -> Result<Self> {
        let fields = columns
            .iter()
            .map(|(name, kind)| arrow_schema::Field::new(name, data_type(kind), true));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let builders =
            schema.fields().iter().map(|field| ColumnBuilder::new(field.data_type())).collect();
        Ok(Self { file: open(schema.clone())?, schema, builders, rows: 0, text_bytes: 0 })
    }

    pub fn ipc(columns: &ColumnList) -> Result<Self> {
        Self::new(columns, |schema| {
            FileWriter::try_new(Vec::new(), &schema)
                .map(|file| ArrowFile::Ipc(file.into()))
                .map_err(failed)
        })
    }

    #[cfg(feature = "parquet")]
    pub fn parquet(columns: &ColumnList) -> Result<Self> {
        use parquet::file::properties::WriterProperties;

        let properties = WriterProperties::builder()
            .set_compression(parquet::basic::Compression::SNAPPY)
            .build();
        Self::new(columns, |schema| {
            parquet::arrow::ArrowWriter::try_new(Vec::new(), schema, Some(properties))
                .map(|file| ArrowFile::Parquet(file.into()))
                .map_err(failed)
        })
    }

    fn flush(&mut self, out: &mut Vec<u8>) -> Result<(), ArrowError> {
        let arrays = self.builders.iter_mut().zip(self.schema.fields());
        let arrays =
            arrays.map(|(builder, field)| arrow_cast::cast(&builder.take(), field.data_type()));
        let batch = RecordBatch::try_new(self.schema.clone(), arrays.collect::<Result<_, _>>()?)?;
        self.rows = 0;
        self.text_bytes = 0;
        // Both writers count their bytes themselves, so what they have written can be taken away.
        out.append(match &mut self.file {
            ArrowFile::Ipc(file) => file.write(&batch).map(|()| file.get_mut())?,
            #[cfg(feature = "parquet")]
            ArrowFile::Parquet(file) => file.write(&batch).map(|()| file.inner_mut())?,
        });
        Ok(())
    }
}

impl Encoder for BatchEncoder {
    fn row(&mut self, fields: &[Field], out: &mut Vec<u8>) -> Result<()> {
        for (builder, &field) in self.builders.iter_mut().zip(fields) {
            builder.push(field);
            if let Field::Text(Some(text)) = field {
                self.text_bytes += text.len();
            }
        }
        self.rows += 1;
        if self.rows < BATCH_ROWS && self.text_bytes < BATCH_BYTES {
            Ok(())
        } else {
            self.flush(out).map_err(failed)
        }
    }

    fn finish(mut self: Box<Self>, out: &mut Vec<u8>) -> Result<()> {
        self.flush(out).map_err(failed)?;
        out.extend(match self.file {
            ArrowFile::Ipc(file) => file.into_inner().map_err(failed)?,
            #[cfg(feature = "parquet")]
            ArrowFile::Parquet(file) => file.into_inner().map_err(failed)?,
        });
        Ok(())
    }
}
