//! A panel read from a file, with what was understood of it.

use std::fmt;
use std::io::Read;

use super::read::{self, Found};
use super::{Layout, Note, ReadOptions, printable, source};
use crate::base::{Number, Result};
use crate::data::{Panel, Series};

const SERIES_SHOWN: usize = 20;

/// A [`Panel`] read from a file, and how it was understood. It prints as `kernelcast inspect` does.
///
/// The format, the layout and the spelling of numbers and dates are detected from the content.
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
    found: Found,
    format: String,
    notes: Vec<Note>,
    note_texts: Vec<String>,
}

impl Reading {
    /// Reads CSV or other delimited text, JSON Lines, Monash `.tsf`, Parquet, Arrow IPC or xlsx,
    /// gzipped or not. The last three need their cargo features.
    pub fn new(mut reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let mut source = source::open(&mut reader, options)?;
        let found = read::series(&mut source, options)?;
        let notes = source.notes.into_vec();
        let note_texts = notes.iter().map(Note::to_string).collect();
        Ok(Self { found, format: source.format, notes, note_texts })
    }

    /// The series.
    pub fn panel(&self) -> &Panel {
        &self.found.panel
    }

    /// How the table held them.
    pub fn layout(&self) -> Layout {
        self.found.layout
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
    pub fn read(reader: impl Read, options: &ReadOptions) -> Result<Self> {
        Ok(Reading::new(reader, options)?.found.panel)
    }
}

/// What `inspect` says of a series.
pub(super) struct Outline {
    /// The indices of the first and last known values.
    pub known: Option<(usize, usize)>,
    pub values: usize,
    pub missing: usize,
    pub last_value: f64,
}

impl Outline {
    pub fn of(series: &Series) -> Self {
        let all = series.values;
        let known =
            all.iter().position(|y| y.is_finite()).zip(all.iter().rposition(|y| y.is_finite()));
        let values = all.iter().filter(|y| y.is_finite()).count();
        let missing = all.len() - values - known.map_or(0, |(first, _)| first);
        Self { known, values, missing, last_value: known.map_or(f64::NAN, |(_, last)| all[last]) }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Found { panel, layout, ids, times, values, .. } = &self.found;
        let or =
            |text: &str, otherwise: &str| if text.is_empty() { otherwise } else { text }.to_owned();
        let facts = [
            ("format", self.format.clone()),
            ("layout", layout.to_string()),
            (
                "ids",
                or(ids, if *layout == Layout::Rows { "none" } else { "the names of the columns" }),
            ),
            ("times", or(times, "none, so they count from 1")),
            ("values", values.clone()),
            ("series", panel.len().to_string()),
        ];
        for (name, fact) in
            facts.into_iter().chain(self.notes.iter().map(|note| ("note", note.to_string())))
        {
            writeln!(f, "{name:<8}{fact}")?;
        }
        let mut rows = vec![
            ["series", "frequency", "values", "gaps", "first", "last", "last value", "next"]
                .map(String::from),
        ];
        for series in panel.iter().take(SERIES_SHOWN) {
            let outline = Outline::of(&series);
            let time = |index: Option<usize>| {
                index
                    .and_then(|index| series.time(index))
                    .map(|time| time.to_string())
                    .unwrap_or_default()
            };
            rows.push([
                printable(series.id().chars().take(40)),
                series.calendar.to_string(),
                outline.values.to_string(),
                outline.missing.to_string(),
                time(outline.known.map(|(first, _)| first)),
                time(outline.known.map(|(_, last)| last)),
                outline.known.map(|_| Number(outline.last_value).to_string()).unwrap_or_default(),
                time(Some(series.values.len())),
            ]);
        }
        let width =
            |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        for row in &rows {
            let cells =
                row.iter().enumerate().map(|(column, cell)| format!("{cell:<0$}", width(column)));
            write!(f, "\n{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        match panel.len().saturating_sub(SERIES_SHOWN) {
            0 => Ok(()),
            more => write!(f, "\nand {more} more"),
        }
    }
}
