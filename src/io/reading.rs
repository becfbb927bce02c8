//! A panel read from a file, with what was understood of it.

use std::io::Read;

use super::read::{self, DescribedPanel};
use super::{Layout, Note, ReadOptions, source};
use crate::base::Result;
use crate::data::Panel;

/// A [`Panel`] read from a file, and how it was understood. It prints as `kernelcast inspect` does.
///
/// The format, the layout and the spelling of numbers and dates are detected from the content.
/// Reading starts no threads. Within a Rayon pool it uses those of the pool, with the same result.
///
/// ```
/// use kernelcast::{Layout, ReadOptions, Reading};
///
/// let file = "Sales by shop\n\nDatum;Nord;Süd\n31.01.2024;1.204,5;7\n29.02.2024;998,1;9\n";
/// let reading = Reading::new(file.as_bytes(), &ReadOptions::new())?;
/// assert_eq!(reading.layout(), Layout::Wide);
/// assert_eq!(reading.notes(), ["skipped line 1: 'Sales by shop'"]);
/// let north = reading.panel().get(0).unwrap();
/// assert_eq!(north.values().to_vec(), [1204.5, 998.1]);
/// assert_eq!(north.time(2).unwrap().to_string(), "2024-03-31");
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reading {
    pub(super) described: DescribedPanel,
    /// The file's format, in words.
    pub(super) format: String,
    notes: Vec<Note>,
    note_texts: Vec<String>,
}

impl Reading {
    /// Reads CSV or other delimited text, JSON, JSON Lines, Monash `.tsf`, Parquet, Arrow IPC or
    /// xlsx, gzipped or not. The last three need their cargo features.
    ///
    /// # Errors
    ///
    /// - [`Error::Argument`](crate::Error::Argument) if the options fail [`ReadOptions::check`].
    /// - [`Error::Data`](crate::Error::Data) if the file is damaged or of a format that this build
    ///   does not read; has no rows of data; lacks a column, sheet or line that the options name;
    ///   has a time or a number that cannot be read, or that can be read in two ways; or has a gap
    ///   or a duplicate that the options refuse; or has a column that cannot take the role it is
    ///   given, such as a static one that varies. It holds the line, if one is at fault.
    /// - [`Error::Limit`](crate::Error::Limit) if the file, a row, a field, what it unpacks to or
    ///   the count of values is past its limit.
    /// - [`Error::Io`](crate::Error::Io) if `reader` fails, or the file does not fit in memory.
    pub fn new(mut reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let mut source = source::open(&mut reader, options)?;
        let described = read::series(&mut source, options)?;
        let notes = source.notes.into_vec();
        let note_texts = notes.iter().map(Note::to_string).collect();
        Ok(Self { described, format: source.format, notes, note_texts })
    }

    /// The series.
    pub fn panel(&self) -> &Panel {
        &self.described.panel
    }

    /// How the table held them.
    pub fn layout(&self) -> Layout {
        self.described.layout
    }

    /// What was skipped, assumed or found missing. Show these to whoever gave the file.
    pub fn notes(&self) -> &[String] {
        &self.note_texts
    }

    /// The same as [`notes`](Self::notes), each with its kind and with the options that it names
    /// kept as data.
    pub fn typed_notes(&self) -> &[Note] {
        &self.notes
    }
}

impl Panel {
    /// Reads a file as [`Reading::new`] does, and drops the notes.
    ///
    /// # Errors
    ///
    /// The same as [`Reading::new`].
    pub fn read(reader: impl Read, options: &ReadOptions) -> Result<Self> {
        Ok(Reading::new(reader, options)?.described.panel)
    }
}
