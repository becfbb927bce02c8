//! What the caller says about a table, in place of what would be detected.

use std::fmt;
use std::str::FromStr;

use super::text::{DateFormat, zone_named};
use crate::base::{Error, Result, choose};
use crate::data::{Aggregate, Aggregation, Every, Gaps, Holidays, Panel, Role};

/// In place of a column of times, this says to count the rows.
pub(super) const NO_TIME_COLUMN: &str = "none";

/// How a table holds its series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// A row per series and time.
    Long,
    /// A column per series.
    Wide,
    /// A row per series.
    Rows,
}

/// What becomes of several values for one series and time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// They are an error that names both lines.
    #[default]
    Error,
    /// Their sum.
    Sum,
    /// Their mean.
    Mean,
}

impl FromStr for Layout {
    type Err = Error;

    /// # Errors
    ///
    /// [`Error::Argument`] unless the name is `long`, `wide` or `rows`.
    fn from_str(name: &str) -> Result<Self> {
        choose("layout", name, &[("long", Self::Long), ("wide", Self::Wide), ("rows", Self::Rows)])
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Long => "long",
            Self::Wide => "wide",
            Self::Rows => "rows",
        })
    }
}

impl fmt::Display for Duplicates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Error => "error",
            Self::Sum => "sum",
            Self::Mean => "mean",
        })
    }
}

impl FromStr for Duplicates {
    type Err = Error;

    /// # Errors
    ///
    /// [`Error::Argument`] unless the name is `error`, `sum` or `mean`.
    fn from_str(name: &str) -> Result<Self> {
        let choices = [("error", Self::Error), ("sum", Self::Sum), ("mean", Self::Mean)];
        choose("treatment of duplicates", name, &choices)
    }
}

/// Overrides for what reading a table detects. They are checked when it starts.
///
/// ```
/// use kernelcast::{Gaps, ReadOptions};
///
/// let options = ReadOptions::new().id("shop").id("item").value("sold").na("-1").gaps(Gaps::Zero);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) ids: Vec<String>,
    pub(super) times: Vec<String>,
    pub(super) values: Vec<String>,
    pub(super) covariates: Vec<(String, Role)>,
    pub(super) holidays: Option<Holidays>,
    pub(super) missing: Vec<String>,
    pub(super) layout: Option<Layout>,
    pub(super) gaps: Option<Gaps>,
    pub(super) duplicates: Option<Duplicates>,
    pub(super) every: Option<Every>,
    pub(super) aggregate: Option<Aggregate>,
    pub(super) date_format: Option<String>,
    pub(super) time_zone: Option<String>,
    pub(super) decimal: Option<char>,
    pub(super) delimiter: Option<char>,
    pub(super) encoding: Option<String>,
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
    pub(super) sheet: Option<String>,
    pub(super) header: Option<usize>,
    /// The panel that these rows go on from.
    pub(super) earlier: Option<Panel>,
}

impl ReadOptions {
    /// Detect everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of series ids. Several are joined by `/`.
    pub fn id(mut self, column: impl Into<String>) -> Self {
        self.ids.push(column.into());
        self
    }

    /// Adds a column of times: one, a date and then a time of day, or a year and then its parts.
    /// `none` counts the rows instead.
    pub fn time(mut self, column: impl Into<String>) -> Self {
        self.times.push(column.into());
        self
    }

    /// Adds a column of values. With several, and ids too, a series is named `id/column`.
    pub fn value(mut self, column: impl Into<String>) -> Self {
        self.values.push(column.into());
        self
    }

    /// Adds a column that is no series, but helps to forecast them. If any is [`Role::Known`], the rows
    /// after a series' last value are its future.
    pub fn covariate(mut self, column: impl Into<String>, role: Role) -> Self {
        self.covariates.push((column.into(), role));
        self
    }

    /// Gives the series the holidays of a country.
    pub fn holidays(self, holidays: Holidays) -> Self {
        Self { holidays: Some(holidays), ..self }
    }

    /// Adds a word or a number that means missing.
    pub fn na(mut self, marker: impl Into<String>) -> Self {
        self.missing.push(marker.into());
        self
    }

    /// Says how the table holds its series.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout: Some(layout), ..self }
    }

    /// Default: [`Gaps::Fill`].
    pub fn gaps(self, gaps: Gaps) -> Self {
        Self { gaps: Some(gaps), ..self }
    }

    /// Default: [`Duplicates::Error`].
    pub fn duplicates(self, duplicates: Duplicates) -> Self {
        Self { duplicates: Some(duplicates), ..self }
    }

    /// Gathers the rows, which may be events or a finer series, into periods of their own time zone. A
    /// first or last period that they clearly cover only in part is left out, with a note.
    ///
    /// ```
    /// use kernelcast::{Panel, ReadOptions};
    ///
    /// let orders = "at,total\n2024-05-01 09:12,20\n2024-05-01 16:40,5\n2024-05-03 11:03,8\n";
    /// let panel = Panel::read(orders.as_bytes(), &ReadOptions::new().every("day".parse()?))?;
    /// assert_eq!(panel.get(0).unwrap().values().to_vec(), [25.0, 0.0, 8.0]);
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    pub fn every(self, period: Every) -> Self {
        Self { every: Some(period), ..self }
    }

    /// How [`every`](Self::every) combines the values of a period. Default: [`Aggregate::Sum`].
    pub fn aggregate(self, aggregate: Aggregate) -> Self {
        Self { aggregate: Some(aggregate), ..self }
    }

    /// `dmy`, `mdy` or `ymd`; `serial`, `unix` or `number` for numbers; `iso-week` or `epi-week` for
    /// numbered weeks; or a pattern such as `%d%b%Y`.
    pub fn date_format(self, format: impl Into<String>) -> Self {
        Self { date_format: Some(format.into()), ..self }
    }

    /// The zone, such as `Europe/Berlin`, of times that have no offset, and of the times written.
    pub fn time_zone(self, name: impl Into<String>) -> Self {
        Self { time_zone: Some(name.into()), ..self }
    }

    /// The decimal mark: a point or a comma.
    pub fn decimal(self, mark: char) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// The character between fields. A space stands for any run of spaces.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// The encoding of text that has no byte-order mark, such as `windows-1250`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// The sheet of a workbook.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// The line that names the columns, counting from 1; 0 if there is none.
    pub fn header(self, line: usize) -> Self {
        Self { header: Some(line), ..self }
    }

    /// Checks the options now rather than when reading starts.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] for an unknown time zone, encoding or date format; a decimal mark other
    /// than a point or a comma; a delimiter that is a quote, a line break or not ASCII; or a column
    /// that the layout has no use for: ids in [`Layout::Wide`], times or values in [`Layout::Rows`].
    pub fn check(&self) -> Result<()> {
        self.zone()?;
        self.text_encoding()?;
        self.parsed_date_format()?;
        let problem = if self.decimal.is_some_and(|mark| !['.', ','].contains(&mark)) {
            "the decimal mark must be '.' or ','"
        } else if self.delimiter.is_some_and(|c| !c.is_ascii() || ['"', '\n', '\r'].contains(&c)) {
            "the delimiter must be an ASCII character other than a quote or a line break"
        } else if self.layout == Some(Layout::Wide) && !self.ids.is_empty() {
            "the wide layout has no column of ids"
        } else if self.layout == Some(Layout::Rows) && self.times.len() + self.values.len() > 0 {
            "the rows layout has no column of times or of values"
        } else {
            return Ok(());
        };
        Err(Error::Argument(problem.into()))
    }

    /// How the earlier rows were gathered into periods, if they were.
    pub(super) fn earlier_aggregation(&self) -> Option<&Aggregation> {
        self.earlier.as_ref()?.read_settings().aggregation.as_deref()
    }

    pub(super) fn refuses_duplicates(&self) -> bool {
        self.duplicates.unwrap_or_default() == Duplicates::Error
    }

    pub(super) fn parsed_date_format(&self) -> Result<DateFormat<'_>> {
        self.date_format.as_deref().map_or(Ok(DateFormat::Detected), DateFormat::parse)
    }

    pub(super) fn zone(&self) -> Result<Option<jiff::tz::TimeZone>> {
        let Some(name) = &self.time_zone else { return Ok(None) };
        zone_named(name).map(Some).ok_or_else(|| {
            Error::Argument(format!("unknown time zone '{name}'; use a name like Europe/Berlin"))
        })
    }

    pub(super) fn text_encoding(&self) -> Result<Option<&'static encoding_rs::Encoding>> {
        let Some(label) = &self.encoding else { return Ok(None) };
        let named = |label: &str| encoding_rs::Encoding::for_label(label.as_bytes());
        named(label).or_else(|| named(&label.replace(['-', '_'], ""))).map(Some).ok_or_else(|| {
            Error::Argument(format!("unknown encoding '{label}'; use a name like windows-1252"))
        })
    }
}
