//! Arrow's record batches as a table.

use std::cell::Cell;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringViewArray};
use arrow_cast::{CastOptions, cast, cast_with_options};
use arrow_schema::{ArrowError, DataType, Field, Schema, TimeUnit};
use jiff::tz::TimeZone;

use super::damaged;
use crate::base::Result;
use crate::data::{Clock, DAY, MonthDay, Pattern, Time, WEEK};
use crate::io::table::{Structure, Table, TableCell};
use crate::io::text::zone_named;

pub(super) struct Batches {
    names: Vec<String>,
    zones: Vec<Option<TimeZone>>,
    are_labels: Vec<bool>,
    batches: Vec<Vec<ArrowColumn>>,
    /// Per batch, the row after its last. Row 0 is the names.
    ends: Vec<usize>,
}

thread_local! {
    /// The batch that this thread last used, which is nearly always the next one's too.
    static LATEST: Cell<usize> = const { Cell::new(0) };
}

enum ArrowColumn {
    Text(StringViewArray),
    Integers(Int64Array),
    Numbers(Float64Array),
    /// The ticks are the values times `multiplier` over `divisor`.
    Times {
        values: Int64Array,
        clock: Clock,
        multiplier: i64,
        divisor: i64,
    },
    /// A column of a type that holds no series, such as lists.
    Other,
}

impl ArrowColumn {
    /// pandas stores a period as a count from 1970, and names its length beside the type.
    fn of_field(array: &ArrayRef, field: &Field) -> Result<Self, ArrowError> {
        if field.extension_type_name() != Some("pandas.period") {
            return Self::new(array);
        }
        let details = serde_json::from_str::<serde_json::Value>(
            field.extension_type_metadata().unwrap_or_default(),
        )
        .unwrap_or_default();
        let months =
            |step| Pattern::Months { step, phase: 12 * 1970, day: MonthDay::Number(1), second: 0 };
        let (pattern, clock) = match details["freq"].as_str().unwrap_or_default() {
            "Y-DEC" | "A-DEC" => (months(12), Clock::Date),
            "Q-DEC" => (months(3), Clock::Date),
            "M" => (months(1), Clock::Date),
            // Week 0 starts on Monday 1969-12-22.
            "W-SUN" => (Pattern::Ticks { step: WEEK, phase: -10 * DAY, slack: 0 }, Clock::Date),
            "D" => (Pattern::through(0, DAY), Clock::Date),
            "h" | "H" => (Pattern::through(0, 3600), Clock::DateTime),
            "min" | "T" => (Pattern::through(0, 60), Clock::DateTime),
            other => {
                return Err(ArrowError::NotYetImplemented(format!(
                    "periods of '{other}'; use to_timestamp()"
                )));
            }
        };
        let counts = cast(array, &DataType::Int64)?;
        let values = counts.as_primitive::<Int64Type>().unary_opt(|count| pattern.ticks(count));
        Ok(Self::Times { values, clock, multiplier: 1, divisor: 1 })
    }

    fn new(array: &ArrayRef) -> Result<Self, ArrowError> {
        let strict = CastOptions { safe: false, ..CastOptions::default() };
        let integers = || {
            cast_with_options(array, &DataType::Int64, &strict)
                .map(|array| array.as_primitive().clone())
        };
        let text = |array: &ArrayRef| {
            cast(array, &DataType::Utf8View).map(|array| Self::Text(array.as_string_view().clone()))
        };
        Ok(match array.data_type() {
            DataType::Dictionary(_, values) if !values.is_string() => {
                Self::new(&cast(array, values)?)?
            }
            DataType::Date32 => {
                Self::Times { values: integers()?, clock: Clock::Date, multiplier: DAY, divisor: 1 }
            }
            DataType::Date64 => Self::Times {
                values: integers()?,
                clock: Clock::Date,
                multiplier: 1,
                divisor: 1000,
            },
            DataType::Timestamp(unit, zone) => {
                let in_second = match unit {
                    TimeUnit::Second => 1,
                    TimeUnit::Millisecond => 1000,
                    TimeUnit::Microsecond => 1_000_000,
                    TimeUnit::Nanosecond => 1_000_000_000,
                };
                let clock = if zone.is_some() { Clock::Utc } else { Clock::DateTime };
                Self::Times { values: integers()?, clock, multiplier: 1, divisor: in_second }
            }
            // An id may be past the largest signed number.
            other if other.is_integer() => {
                integers().map(Self::Integers).or_else(|_| text(array))?
            }
            other if other.is_numeric() => {
                Self::Numbers(cast(array, &DataType::Float64)?.as_primitive().clone())
            }
            other if other.is_nested() => Self::Other,
            _ => text(array).unwrap_or(Self::Other),
        })
    }

    fn cell(&self, row: usize) -> TableCell<'_> {
        match self {
            Self::Text(array) if array.is_valid(row) => TableCell::Text(array.value(row)),
            Self::Integers(array) if array.is_valid(row) => TableCell::Integer(array.value(row)),
            Self::Numbers(array) if array.is_valid(row) => TableCell::Number(array.value(row)),
            Self::Times { values, clock, multiplier, divisor } if values.is_valid(row) => {
                let ticks = (values.value(row) * multiplier)
                    .saturating_add(divisor / 2)
                    .div_euclid(*divisor);
                TableCell::Time(Time::new(*clock, ticks))
            }
            Self::Other => TableCell::Text("(not a number or text)"),
            _ => TableCell::EMPTY,
        }
    }
}

impl Batches {
    pub fn new(
        schema: &Schema,
        reader: impl Iterator<Item = Result<RecordBatch, ArrowError>>,
    ) -> Result<Self> {
        let mut batches = Vec::new();
        let mut ends = Vec::<usize>::new();
        for batch in reader {
            let batch = batch.map_err(damaged)?;
            let arrays = batch.columns().iter().zip(schema.fields());
            let columns = arrays.map(|(array, field)| ArrowColumn::of_field(array, field));
            batches.push(columns.collect::<Result<_, _>>().map_err(damaged)?);
            ends.push(ends.last().unwrap_or(&1) + batch.num_rows());
        }
        let zones = schema.fields().iter().map(|field| match field.data_type() {
            DataType::Timestamp(_, Some(zone)) => zone_named(zone),
            _ => None,
        });
        // pandas stores an index with no name as `__index_level_0__`.
        let names = schema.fields().iter().map(|field| match field.name() {
            name if name.starts_with("__index_level_") => String::new(),
            name => name.clone(),
        });
        let are_labels = schema.fields().iter().map(|field| {
            field.data_type().is_string() || matches!(field.data_type(), DataType::Dictionary(..))
        });
        let are_labels = are_labels.collect();
        Ok(Self { names: names.collect(), zones: zones.collect(), are_labels, batches, ends })
    }

    fn start(&self, batch: usize) -> usize {
        batch.checked_sub(1).map_or(1, |before| self.ends[before])
    }

    fn batch_of(&self, row: usize) -> usize {
        let latest = LATEST.get();
        if self.ends.get(latest).is_none_or(|&end| !(self.start(latest)..end).contains(&row)) {
            LATEST.set(self.ends.partition_point(|&end| end <= row));
        }
        LATEST.get()
    }
}

impl Table for Batches {
    fn structure(&self) -> Structure {
        Structure::Schema
    }

    fn rows(&self) -> usize {
        self.start(self.ends.len())
    }

    fn cells(&self) -> usize {
        self.rows().saturating_mul(self.names.len())
    }

    fn width(&self, _row: usize) -> usize {
        self.names.len()
    }

    fn cell(&self, row: usize, column: usize) -> TableCell<'_> {
        let Some(name) = self.names.get(column) else { return TableCell::EMPTY };
        if row == 0 {
            return TableCell::Text(name);
        }
        let batch = self.batch_of(row);
        self.batches[batch][column].cell(row - self.start(batch))
    }

    fn line(&self, _row: usize) -> Option<u64> {
        None
    }

    fn declares_labels(&self, column: usize) -> bool {
        self.are_labels.get(column) == Some(&true)
    }

    fn zone(&self, column: usize) -> Option<TimeZone> {
        self.zones.get(column)?.clone()
    }
}
