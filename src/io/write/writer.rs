//! Writes a table, whole or in parts.

use std::fmt;
use std::io::Write;
use std::ops::Range;

#[cfg(feature = "arrow")]
use super::arrow::BatchEncoder;
use super::rows::{ColumnList, Encoder, Rows};
use super::{Format, text};
use crate::base::{Error, Result};
use crate::io::parts::{cut, in_order};

/// The bytes that are gathered before they go to the output.
const BUFFER_BYTES: usize = 1 << 16;

/// What can be written as a table, with the columns that the command writes.
///
/// | type | columns |
/// | --- | --- |
/// | [`Panel`](crate::Panel) | `unique_id, ds, y` |
/// | [`Forecasts`](crate::Forecasts) | `unique_id, ds, forecast, model, status`, then `lo-80, hi-80, …`; a backtest has `cutoff, y` after `ds` |
/// | [`Sweep`](crate::Sweep), [`Ranking`](crate::Ranking) | `unique_id, model, score, rank, status` |
/// | [`Scorecard`](crate::Scorecard) | a column per measure; a row per series, and then `overall`; several models add `model, rank`, and have a row each |
/// | an id and its [`Orders`](crate::Orders) | `unique_id, order, pacf, aic, bic` |
/// | [`Reading`](crate::Reading) | `unique_id, frequency, values, gaps, first, last, last_value, next` |
pub trait Tabular: Rows {
    /// Writes this as a whole table. A [`Writer`] takes one in parts.
    ///
    /// # Errors
    ///
    /// - [`Error::Argument`] if a series or its forecast runs past the last time that can be written.
    /// - [`Error::Io`] if `out` fails, or the Arrow or Parquet encoder does.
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

/// Writes one table in parts, such as each series' ranking as a sweep makes it.
///
/// It starts no threads. Within a Rayon pool, those of the pool share the text of many forecasts.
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
    /// The columns of the first part, and their encoder.
    encoder: Option<(ColumnList, Box<dyn Encoder>)>,
    bytes: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Nothing is written until the first part.
    pub fn new(out: W, format: Format) -> Self {
        Self { out, format, encoder: None, bytes: Vec::new() }
    }

    /// Adds the rows of a part, which must have the columns of the first.
    ///
    /// # Errors
    ///
    /// - [`Error::Argument`] if the part has other columns than the first, or if a series or its
    ///   forecast runs past the last time that can be written.
    /// - [`Error::Io`] if the output fails, or the Arrow or Parquet encoder does.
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
        if part.pieces() > 1 && matches!(format, Format::Csv | Format::Tsv | Format::JsonLines) {
            // A line of text owes nothing to those before it.
            let encode = |piece: Range<usize>| -> Result<Vec<u8>> {
                let mut encoder = start(*format, &columns, &mut Vec::new())?;
                let mut text = Vec::new();
                part.rows(piece.start, &mut |fields| encoder.row(fields, &mut text))?;
                Ok(text)
            };
            pass_on(bytes)?;
            return in_order(cut(0..part.pieces(), 1), encode, |text| Ok(pass_on(&mut text?)?));
        }
        for piece in 0..part.pieces() {
            part.rows(piece, &mut |fields| {
                encoder.row(fields, bytes)?;
                if bytes.len() < BUFFER_BYTES { Ok(()) } else { Ok(pass_on(bytes)?) }
            })?;
        }
        Ok(pass_on(bytes)?)
    }

    /// Ends the table and gives back the output. A binary format is not whole without this.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if the output fails, or the Arrow or Parquet encoder does.
    pub fn finish(mut self) -> Result<W> {
        if let Some((_, encoder)) = self.encoder {
            encoder.finish(&mut self.bytes)?;
        }
        self.out.write_all(&self.bytes)?;
        self.out.flush()?;
        Ok(self.out)
    }
}

fn start(format: Format, columns: &ColumnList, out: &mut Vec<u8>) -> Result<Box<dyn Encoder>> {
    Ok(match format {
        Format::Csv => Box::new(text::Delimited::start(columns, b',', out)),
        Format::Tsv => Box::new(text::Delimited::start(columns, b'\t', out)),
        Format::JsonLines => Box::new(text::JsonLines::new(columns)),
        #[cfg(feature = "arrow")]
        Format::Arrow => Box::new(BatchEncoder::ipc(columns)?),
        #[cfg(feature = "parquet")]
        Format::Parquet => Box::new(BatchEncoder::parquet(columns)?),
    })
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("format", &self.format).finish_non_exhaustive()
    }
}
