//! Writes panels and results as tables.

#[cfg(feature = "arrow")]
mod arrow;
mod tables;
mod text;

use std::fmt;
use std::io::Write;

use crate::base::{Error, Result};
use crate::data::{Time, TimeAxis};

/// A format to write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An id that a spreadsheet would run as a formula gets a leading apostrophe, which reading removes.
    #[default]
    Csv,
    /// As CSV, with tabs.
    Tsv,
    /// An object per line.
    JsonLines,
    /// An Arrow IPC file, also known as Feather.
    #[cfg(feature = "arrow")]
    Arrow,
    /// Compressed by Snappy.
    #[cfg(feature = "parquet")]
    Parquet,
}

impl Format {
    /// The format of a file name's extension, such as `jsonl`.
    pub fn from_extension(extension: &str) -> Result<Self> {
        let known = [
            ("csv", Self::Csv),
            ("txt", Self::Csv),
            ("tsv", Self::Tsv),
            ("jsonl", Self::JsonLines),
            ("ndjson", Self::JsonLines),
            #[cfg(feature = "parquet")]
            ("parquet", Self::Parquet),
            #[cfg(feature = "arrow")]
            ("arrow", Self::Arrow),
            #[cfg(feature = "arrow")]
            ("feather", Self::Arrow),
        ];
        let found = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(extension));
        found.map(|&(_, format)| format).ok_or_else(|| {
            Error::Argument(format!(
                "cannot write .{extension} files; use .{}",
                known.map(|(name, _)| name).join(", .")
            ))
        })
    }
}

/// These are `pub` only so that a public trait may name them; no path leads to them.
mod sealed {
    use super::{Result, Time, TimeAxis};

    #[derive(Clone, Debug, PartialEq)]
    pub enum Type {
        /// Text that came from a user.
        Id,
        Text,
        Count,
        Number,
        /// None if the series have different kinds of time.
        Time(Option<Box<Shown>>),
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Shown(pub(crate) TimeAxis);

    #[derive(Clone, Copy)]
    pub enum Field<'a> {
        Text(Option<&'a str>),
        Count(usize),
        /// Left empty unless it is finite.
        Number(f64),
        Time(Option<Time>),
    }

    pub type Columns = Vec<(String, Type)>;

    pub trait Rows {
        fn columns(&self) -> Columns;

        fn rows(&self, each: &mut dyn FnMut(&[Field]) -> Result<()>) -> Result<()>;
    }
}
use sealed::{Columns, Field, Rows, Shown, Type};

/// What can be written as a table, with the columns that the command writes.
///
/// | type | columns |
/// | --- | --- |
/// | [`Panel`](crate::Panel) | `unique_id, ds, y` |
/// | [`Forecasts`](crate::Forecasts) | `unique_id, ds, forecast, model, status`, then `lo-80, hi-80, …`; a backtest has `cutoff, y` after `ds` |
/// | [`Sweep`](crate::Sweep), [`Ranking`](crate::Ranking) | `unique_id, model, score, rank, status` |
/// | [`Scorecard`](crate::Scorecard) | a column per measure; a row per series, and then `overall` |
/// | an id and its [`Orders`](crate::Orders) | `unique_id, order, pacf, aic, bic` |
/// | [`Reading`](crate::Reading) | `unique_id, frequency, values, gaps, first, last, last_value, next` |
pub trait Tabular: Rows {
    /// Writes this as a whole table. A [`Writer`] takes one in parts.
    fn write(&self, out: impl Write, format: Format) -> Result<()>
    where
        Self: Sized,
    {
        let mut writer = Writer::new(out, format);
        writer.write(self)?;
        writer.finish().map(drop)
    }
}

impl<T: Rows> Tabular for T {}

/// Turns rows into the bytes of one format.
trait Encoder: Send {
    fn row(&mut self, fields: &[Field], out: &mut Vec<u8>) -> Result<()>;

    fn finish(self: Box<Self>, _out: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}

/// Writes one table in parts, such as each series' ranking as a sweep makes it.
///
/// ```
/// use kernelcast::{Engine, Format, Generator, Plan, Writer};
///
/// let (panel, grid) = (Generator::Sines.panel(3, 50, 0)?, "ar(order=1..4)".parse()?);
/// let mut writer = Writer::new(Vec::new(), Format::JsonLines);
/// Engine::new()?.sweep_each(&panel, &grid, &Plan::new(2), |ranking| writer.write(&ranking))?;
/// assert_eq!(String::from_utf8_lossy(&writer.finish()?).lines().count(), 12);
/// # Ok::<(), kernelcast::Error>(())
/// ```
pub struct Writer<W> {
    out: W,
    format: Format,
    encoder: Option<(Columns, Box<dyn Encoder>)>,
    bytes: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Nothing is written until the first part.
    pub fn new(out: W, format: Format) -> Self {
        Self { out, format, encoder: None, bytes: Vec::new() }
    }

    /// Adds the rows of a part, which must have the columns of the first.
    pub fn write(&mut self, part: &impl Tabular) -> Result<()> {
        let Self { out, format, encoder, bytes } = self;
        let columns = part.columns();
        let (first, encoder) = match encoder {
            Some(started) => started,
            None => encoder.insert((columns.clone(), start(*format, &columns, bytes)?)),
        };
        if *first != columns {
            return Err(Error::Argument(
                "this part has other columns than the table's first".into(),
            ));
        }
        let mut pass_on = |bytes: &mut Vec<u8>| out.write_all(bytes).map(|()| bytes.clear());
        part.rows(&mut |fields| {
            encoder.row(fields, bytes)?;
            if bytes.len() < 1 << 16 { Ok(()) } else { Ok(pass_on(bytes)?) }
        })?;
        Ok(pass_on(bytes)?)
    }

    /// Ends the table and gives back the output. A binary format is not whole without this.
    pub fn finish(mut self) -> Result<W> {
        if let Some((_, encoder)) = self.encoder {
            encoder.finish(&mut self.bytes)?;
        }
        self.out.write_all(&self.bytes)?;
        self.out.flush()?;
        Ok(self.out)
    }
}

fn start(format: Format, columns: &Columns, out: &mut Vec<u8>) -> Result<Box<dyn Encoder>> {
    Ok(match format {
        Format::Csv => Box::new(text::Delimited::start(columns, b',', out)),
        Format::Tsv => Box::new(text::Delimited::start(columns, b'\t', out)),
        Format::JsonLines => Box::new(text::JsonLines::new(columns)),
        #[cfg(feature = "arrow")]
        Format::Arrow => Box::new(arrow::Batcher::ipc(columns)?),
        #[cfg(feature = "parquet")]
        Format::Parquet => Box::new(arrow::Batcher::parquet(columns)?),
    })
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("format", &self.format).finish_non_exhaustive()
    }
}
