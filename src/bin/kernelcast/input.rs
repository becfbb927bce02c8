//! Input from a file or from standard input, with its name in any error.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::panic;
use std::path::Path;

use anyhow::{Context, Result};
use clap::Args;
use kernelcast::{Aggregate, Duplicates, Every, Gaps, Layout, Panel, ReadOptions, Reading};

use crate::covariates::CovariateArgs;
use crate::exit::Usage;
use crate::messages::tell;
use crate::options::{Builder, is_standard_stream};

#[derive(Args)]
#[command(next_help_heading = "Reading (all detected by default; see `kernelcast inspect`)")]
pub struct InputArgs {
    /// The column of series ids, by name or number; may repeat
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// The column of times; repeat it for a date and a time of day; none counts the rows
    #[arg(long, value_name = "COLUMN")]
    time: Vec<String>,
    /// A column of values; may repeat
    #[arg(long, value_name = "COLUMN")]
    value: Vec<String>,
    /// long (a row per series and time), wide (a column per series) or rows (a row per series)
    #[arg(long)]
    layout: Option<Layout>,
    /// A word or number that means missing, such as -200; may repeat
    #[arg(long, value_name = "MARKER", allow_hyphen_values = true)]
    na: Vec<String>,
    /// Missing values and absent steps: fill (from the past), zero or error [default: fill]
    #[arg(long, value_name = "HOW")]
    gaps: Option<Gaps>,
    /// A time that comes twice in a series: error, sum or mean [default: error]
    #[arg(long, value_name = "HOW")]
    duplicates: Option<Duplicates>,
    /// Gather events or a finer series into periods: 15min, hour, day, week, month, quarter or year
    #[arg(long, value_name = "PERIOD")]
    every: Option<Every>,
    /// The value of each such period: sum, mean, last or count [default: sum]
    #[arg(long, value_name = "HOW")]
    aggregate: Option<Aggregate>,
    /// dmy, mdy or ymd; serial, unix or number; iso-week or epi-week; or a pattern such as %d%b%Y
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<String>,
    /// The zone of local times, such as Europe/Berlin
    #[arg(long, value_name = "ZONE", alias = "timezone", allow_hyphen_values = true)]
    time_zone: Option<String>,
    /// The decimal mark: . or ,
    #[arg(long, value_name = "MARK")]
    decimal: Option<char>,
    /// The character between fields, or tab or space
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The encoding of text, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The sheet of a workbook [default: the first with data]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The line that names the columns; 0 for none
    #[arg(long, value_name = "LINE")]
    header: Option<usize>,

    #[command(flatten)]
    covariates: CovariateArgs,
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "expected one character, tab or space"),
    }
}

impl InputArgs {
    pub fn options(&self) -> Result<ReadOptions, Usage> {
        let options = self
            .covariates
            .apply(ReadOptions::new())
            .add_each(ReadOptions::id, &self.id)
            .add_each(ReadOptions::time, &self.time)
            .add_each(ReadOptions::value, &self.value)
            .add_each(ReadOptions::na, &self.na)
            .set(ReadOptions::layout, self.layout)
            .set(ReadOptions::gaps, self.gaps)
            .set(ReadOptions::duplicates, self.duplicates)
            .set(ReadOptions::every, self.every)
            .set(ReadOptions::aggregate, self.aggregate)
            .set(ReadOptions::date_format, self.date_format.as_ref())
            .set(ReadOptions::time_zone, self.time_zone.as_ref())
            .set(ReadOptions::decimal, self.decimal)
            .set(ReadOptions::delimiter, self.delimiter)
            .set(ReadOptions::encoding, self.encoding.as_ref())
            .set(ReadOptions::sheet, self.sheet.as_ref())
            .set(ReadOptions::header, self.header);
        options.check()?;
        Ok(options)
    }

    pub fn reading(&self, path: &Path) -> Result<Reading> {
        let options = self.options()?;
        read_with(path, |reader| Reading::new(reader, &options))
    }

    pub fn panel(&self, path: &Path) -> Result<Panel> {
        read_panel(path, &self.options()?)
    }
}

/// Reads the series, and says what was skipped or assumed.
pub fn read_panel(path: &Path, options: &ReadOptions) -> Result<Panel> {
    let reading = read_with(path, |reader| Reading::new(reader, options))?;
    tell_notes(path, reading.notes());
    Ok(reading.panel().clone())
}

pub fn tell_notes(path: &Path, notes: &[impl Display]) {
    for note in notes {
        tell(format_args!("note: {}: {note}", name(path)));
    }
}

/// What a message calls the file.
pub fn name(path: &Path) -> String {
    if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() }
}

/// Opens `path` for `parse`, and puts its name in any error.
pub fn read_with<T>(
    path: &Path,
    parse: impl FnOnce(&mut dyn Read) -> kernelcast::Result<T>,
) -> Result<T> {
    let mut reader: Box<dyn Read> = if is_standard_stream(path) {
        Box::new(io::stdin().lock())
    } else {
        Box::new(File::open(path).with_context(|| format!("cannot read {}", name(path)))?)
    };
    // Where another crate panics on a damaged file, the library makes an error of it. The hook would
    // still print that panic, so it is off meanwhile.
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = panic::catch_unwind(panic::AssertUnwindSafe(|| parse(&mut reader)));
    panic::set_hook(hook);
    result
        .unwrap_or_else(|_| panic!("a bug stopped the reading of {}", name(path)))
        .with_context(|| name(path))
}
