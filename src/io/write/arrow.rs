//! Arrow IPC and Parquet, a batch of rows at a time.

use std::io;
use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, Float64Builder, Int64Builder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef, TimeUnit};

use super::{Columns, Encoder, Field, Shown, Type};
use crate::base::{Error, Result};
use crate::data::{Clock, DAY, TimeAxis};

const BATCH_ROWS: usize = 1 << 16;
const BATCH_BYTES: usize = 64 << 20;

enum Builder {
    Text(StringBuilder),
    /// Ticks are multiplied by one number and divided by another.
    Integers(Int64Builder, i64, i64),
    Numbers(Float64Builder),
}

enum File {
    Ipc(Box<FileWriter<Vec<u8>>>),
    #[cfg(feature = "parquet")]
    Parquet(Box<parquet::arrow::ArrowWriter<Vec<u8>>>),
}

pub(super) struct Batcher {
    schema: SchemaRef,
    builders: Vec<Builder>,
    rows: usize,
    text_bytes: usize,
    file: File,
}

fn failed(error: impl Into<ArrowError>) -> Error {
    io::Error::other(error.into()).into()
}

fn data_type(kind: &Type) -> DataType {
    let Type::Time(Some(shown)) = kind else {
        return match kind {
            Type::Count => DataType::Int64,
            Type::Number => DataType::Float64,
            _ => DataType::Utf8,
        };
    };
    let Shown(TimeAxis { clock, zone, .. }) = &**shown;
    let name = |zone: &jiff::tz::TimeZone| {
        let minutes = zone.to_fixed_offset().map_or(0, |offset| offset.seconds() / 60);
        let offset = format!(
            "{}{:02}:{:02}",
            if minutes < 0 { '-' } else { '+' },
            minutes.abs() / 60,
            minutes.abs() % 60
        );
        zone.iana_name().map_or(offset, String::from)
    };
    match clock {
        Clock::Integer => DataType::Int64,
        Clock::Real => DataType::Float64,
        Clock::Date => DataType::Date32,
        Clock::DateTime => DataType::Timestamp(TimeUnit::Microsecond, None),
        Clock::Utc => DataType::Timestamp(
            TimeUnit::Microsecond,
            Some(zone.as_ref().map_or("UTC".into(), name).into()),
        ),
    }
}

impl Builder {
    fn new(data_type: &DataType) -> Self {
        match data_type {
            DataType::Utf8 => Self::Text(StringBuilder::new()),
            DataType::Float64 => Self::Numbers(Float64Builder::new()),
            DataType::Date32 => Self::Integers(Int64Builder::new(), 1, DAY),
            DataType::Timestamp(..) => Self::Integers(Int64Builder::new(), 1_000_000, 1),
            _ => Self::Integers(Int64Builder::new(), 1, 1),
        }
    }

    fn push(&mut self, field: Field) {
        match (self, field) {
            (Self::Text(texts), Field::Text(text)) => texts.append_option(text),
            (Self::Text(texts), Field::Time(time)) => {
                texts.append_option(time.map(|time| time.to_string()))
            }
            (Self::Integers(integers, ..), Field::Count(count)) => {
                integers.append_value(count as i64)
            }
            (Self::Integers(integers, times, over), Field::Time(time)) => {
                integers.append_option(time.map(|time| time.ticks * *times / *over))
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
            Self::Integers(integers, ..) => ArrayBuilder::finish(integers),
            Self::Numbers(numbers) => ArrayBuilder::finish(numbers),
        }
    }
}

impl Batcher {
    fn new(columns: &Columns, open: impl FnOnce(SchemaRef) -> Result<File>) -> Result<Self> {
        let fields = columns
            .iter()
            .map(|(name, kind)| arrow_schema::Field::new(name, data_type(kind), true));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let builders =
            schema.fields().iter().map(|field| Builder::new(field.data_type())).collect();
        Ok(Self { file: open(schema.clone())?, schema, builders, rows: 0, text_bytes: 0 })
    }

    pub fn ipc(columns: &Columns) -> Result<Self> {
        Self::new(columns, |schema| {
            FileWriter::try_new(Vec::new(), &schema)
                .map(|file| File::Ipc(file.into()))
                .map_err(failed)
        })
    }

    #[cfg(feature = "parquet")]
    pub fn parquet(columns: &Columns) -> Result<Self> {
        use parquet::file::properties::WriterProperties;

        let properties = WriterProperties::builder()
            .set_compression(parquet::basic::Compression::SNAPPY)
            .build();
        Self::new(columns, |schema| {
            parquet::arrow::ArrowWriter::try_new(Vec::new(), schema, Some(properties))
                .map(|file| File::Parquet(file.into()))
                .map_err(failed)
        })
    }

    fn flush(&mut self, out: &mut Vec<u8>) -> Result<(), ArrowError> {
        let arrays = self.builders.iter_mut().zip(self.schema.fields());
        let arrays =
            arrays.map(|(builder, field)| arrow_cast::cast(&builder.take(), field.data_type()));
        let batch = RecordBatch::try_new(self.schema.clone(), arrays.collect::<Result<_, _>>()?)?;
        (self.rows, self.text_bytes) = (0, 0);
        // Both writers count their bytes themselves, so what they have written can be taken away.
        out.append(match &mut self.file {
            File::Ipc(file) => file.write(&batch).map(|()| file.get_mut())?,
            #[cfg(feature = "parquet")]
            File::Parquet(file) => file.write(&batch).map(|()| file.inner_mut())?,
        });
        Ok(())
    }
}

impl Encoder for Batcher {
    fn row(&mut self, fields: &[Field], out: &mut Vec<u8>) -> Result<()> {
        for (builder, &field) in self.builders.iter_mut().zip(fields) {
            builder.push(field);
            self.text_bytes += if let Field::Text(Some(text)) = field { text.len() } else { 0 };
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
            File::Ipc(file) => file.into_inner().map_err(failed)?,
            #[cfg(feature = "parquet")]
            File::Parquet(file) => file.into_inner().map_err(failed)?,
        });
        Ok(())
    }
}
