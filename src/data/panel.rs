//! Series in memory.

use std::sync::Arc;

use jiff::tz::Offset;

use ndarray::{ArrayView1, AsArray, Ix2};

use super::{Calendar, Clock, CovariateTable, ReadSettings, Time, TimeAxis};
use crate::base::{Error, Result};

/// Differences of times up to this size, and their squares, stay finite.
const LARGEST_TIME: f64 = 1e100;

/// Many series of any lengths, in one flat buffer. Cloning is cheap.
///
/// NaN or an infinity marks a missing value.
///
/// ```
/// let mut panel = kernelcast::Panel::new();
/// panel.push("north", &[3.0, 4.0, 6.0]);
/// panel.push("south", &ndarray::array![1.0, f64::NAN]);
/// assert_eq!(panel.iter().map(|series| series.values().len()).sum::<usize>(), 5);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Panel {
    columns: Arc<Columns>,
    /// Apart from the rest, so that another future copies no series.
    covariates: Arc<CovariateTable>,
}

#[derive(Clone, Debug, Default)]
struct Columns {
    values: Vec<f64>,
    ends: Vec<usize>,
    ids: Vec<String>,
    calendars: Vec<Calendar>,
    settings: ReadSettings,
}

/// One series of a [`Panel`].
#[derive(Clone, Copy, Debug)]
pub struct Series<'a> {
    id: &'a str,
    pub(crate) values: &'a [f64],
    pub(crate) calendar: &'a Calendar,
}

impl Panel {
    /// A panel of no series.
    pub fn new() -> Self {
        Self::default()
    }

    /// A series per row, named `0`, `1` and so on. For a series per column, pass `array.t()`.
    pub fn from_rows<'a>(rows: impl AsArray<'a, f64, Ix2>) -> Self {
        let mut panel = Self::new();
        for (index, row) in rows.into().rows().into_iter().enumerate() {
            panel.push(index.to_string(), row);
        }
        panel
    }

    /// Adds a series whose times count from 1.
    pub fn push<'a>(&mut self, id: impl Into<String>, values: impl AsArray<'a, f64>) {
        self.push_timed(id.into(), values.into().iter().copied(), Calendar::default());
    }

    /// Adds a series with a time for each value. They must rise, but need not be evenly spaced; the
    /// future goes on at their median spacing. To forecast other times, add them with missing values
    /// and backtest.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] unless there is one finite time per value, and they rise.
    pub fn push_at<'a, 'b>(
        &mut self,
        id: impl Into<String>,
        times: impl AsArray<'a, f64>,
        values: impl AsArray<'b, f64>,
    ) -> Result<()> {
        let id = id.into();
        let times = times.into();
        let values = values.into();
        let ticks: Vec<_> = times.iter().map(|&time| Time::real(time).ticks).collect();
        if times.len() != values.len()
            || !times.iter().all(|time| time.abs() < LARGEST_TIME)
            || !ticks.is_sorted_by(|a, b| a < b)
        {
            return Err(Error::Argument(format!(
                "series '{id}' needs {} finite, rising times",
                values.len()
            )));
        }
        let calendar = match ticks[..] {
            [] => Calendar::default(),
            _ => Calendar::listed(Clock::Real.into(), &ticks),
        };
        self.push_timed(id, values.iter().copied(), calendar);
        Ok(())
    }

    /// Adds a series with a date or time for each value. Its calendar is found as that of a file of
    /// one series is: it gives the season and the future times, and a step with no value is a gap.
    ///
    /// Instants that share one offset keep it, and others print in UTC. So give daily and slower
    /// series as dates, which daylight saving does not move.
    ///
    /// ```
    /// use kernelcast::{Panel, Time};
    ///
    /// let months = [1, 2, 3, 5].map(|month| Time::from_date(2024, month, 1).unwrap());
    /// let mut panel = Panel::new();
    /// panel.push_dated("north", months, &[3.0, 4.0, 6.0, 5.0])?;
    /// let north = panel.get(0).unwrap();
    /// assert!(north.values()[3].is_nan());
    /// assert_eq!(north.time(5).unwrap().date(), Some((2024, 6, 1)));
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] unless there is one time per value, they are of one kind, and they rise.
    /// The panel is then as it was.
    pub fn push_dated<'a>(
        &mut self,
        id: impl Into<String>,
        times: impl IntoIterator<Item = Time>,
        values: impl AsArray<'a, f64>,
    ) -> Result<()> {
        let id = id.into();
        let times: Vec<_> = times.into_iter().collect();
        let values = values.into();
        let refuse = |problem: String| Error::Argument(format!("series '{id}' {problem}"));
        if times.len() != values.len() {
            return Err(refuse(format!("has {} times for {} values", times.len(), values.len())));
        }
        if times.is_empty() {
            self.push(id, values);
            return Ok(());
        }
        let axis = axis_of(&times)
            .map_err(|other| refuse(format!("has times of two kinds: {} and {other}", times[0])))?;
        let ticks: Vec<_> = times.iter().filter_map(|&time| axis.ticks(time)).collect();
        if let Some(index) = ticks.windows(2).position(|pair| pair[0] >= pair[1]) {
            return Err(refuse(format!(
                "has {} after {}; its times must rise",
                times[index + 1],
                times[index]
            )));
        }
        let (calendar, indices) = Calendar::inferred(axis, &ticks);
        let mut placed = vec![f64::NAN; indices[indices.len() - 1] + 1];
        for (index, value) in indices.into_iter().zip(values) {
            placed[index] = *value;
        }
        self.push_timed(id, placed, calendar);
        Ok(())
    }

    /// A panel of the series at `indices`, in that order, with their ids, times and covariates.
    ///
    /// ```
    /// let panel = kernelcast::Generator::Sines.panel(5, 30, 0)?;
    /// let ids: Vec<_> = panel.select([4, 0])?.iter().map(|one| one.id().to_owned()).collect();
    /// assert_eq!(ids, ["s5", "s1"]);
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] for an index past the last series.
    pub fn select(&self, indices: impl IntoIterator<Item = usize>) -> Result<Self> {
        let mut selected = Self::new().with_read_settings(self.read_settings().clone());
        let mut sources = Vec::new();
        for index in indices {
            let Series { id, values, calendar } = self.require(index)?;
            selected.push_timed(id.to_owned(), values.iter().copied(), calendar.clone());
            sources.push((index, values.len()));
        }
        Ok(selected.with_covariate_table(self.covariates.select(sources.into_iter())))
    }

    /// The lists have one item per series, and `ends` rise to the number of `values`.
    pub(crate) fn from_columns(
        ids: Vec<String>,
        ends: Vec<usize>,
        values: Vec<f64>,
        calendars: Vec<Calendar>,
    ) -> Self {
        let columns = Columns { values, ends, ids, calendars, settings: ReadSettings::default() };
        Self { columns: columns.into(), covariates: Arc::default() }
    }

    pub(crate) fn push_timed(
        &mut self,
        id: String,
        values: impl IntoIterator<Item = f64>,
        calendar: Calendar,
    ) {
        let columns = Arc::make_mut(&mut self.columns);
        let start = columns.values.len();
        columns.values.extend(values);
        columns.ends.push(columns.values.len());
        columns.ids.push(id);
        columns.calendars.push(calendar);
        if !self.covariates.columns.is_empty() {
            for column in &mut Arc::make_mut(&mut self.covariates).columns {
                column.push(Arc::default(), columns.values.len() - start);
            }
        }
    }

    pub(super) fn set_calendar(&mut self, index: usize, calendar: Calendar) {
        Arc::make_mut(&mut self.columns).calendars[index] = calendar;
    }

    pub(crate) fn covariate_table(&self) -> &CovariateTable {
        &self.covariates
    }

    pub(crate) fn covariate_table_mut(&mut self) -> &mut CovariateTable {
        Arc::make_mut(&mut self.covariates)
    }

    /// The `table` must have been made for these series.
    pub(crate) fn with_covariate_table(self, table: CovariateTable) -> Self {
        Self { covariates: table.into(), ..self }
    }

    pub(crate) fn read_settings(&self) -> &ReadSettings {
        &self.columns.settings
    }

    pub(crate) fn with_read_settings(mut self, settings: ReadSettings) -> Self {
        Arc::make_mut(&mut self.columns).settings = settings;
        self
    }

    pub(crate) fn ids_mut(&mut self) -> &mut [String] {
        &mut Arc::make_mut(&mut self.columns).ids
    }

    /// The length of each series, if those that end before another on the same calendar are padded.
    fn padded_lengths(&self) -> impl Iterator<Item = usize> {
        let longest = self.iter().max_by_key(|series| series.values.len());
        self.iter().map(move |series| {
            longest
                .filter(|longest| longest.calendar == series.calendar)
                .unwrap_or(series)
                .values
                .len()
        })
    }

    pub(crate) fn is_padded(&self) -> bool {
        self.iter().map(|series| series.values.len()).eq(self.padded_lengths())
    }

    /// Pads with missing values each series that ends before another on the same calendar.
    pub(crate) fn padded(&self) -> Self {
        let mut panel = Self::new().with_read_settings(self.read_settings().clone());
        for (Series { id, values, calendar }, length) in self.iter().zip(self.padded_lengths()) {
            let values = values.iter().copied().chain(std::iter::repeat(f64::NAN));
            panel.push_timed(id.to_owned(), values.take(length), calendar.clone());
        }
        let table = self.covariates.select(panel.iter().map(|own| own.values.len()).enumerate());
        panel.with_covariate_table(table)
    }

    /// The number of series.
    pub fn len(&self) -> usize {
        self.columns.ids.len()
    }

    /// Whether there are no series.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The series at `index`.
    pub fn get(&self, index: usize) -> Option<Series<'_>> {
        (index < self.len()).then(|| self.series(index))
    }

    /// The series, in the order they were added.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Series<'_>> + Clone {
        (0..self.len()).map(|index| self.series(index))
    }

    pub(super) fn require(&self, index: usize) -> Result<Series<'_>> {
        self.get(index).ok_or_else(|| {
            Error::Argument(format!("a panel of {} series has none at index {index}", self.len()))
        })
    }

    pub(crate) fn series(&self, index: usize) -> Series<'_> {
        let Columns { values, ends, ids, calendars, .. } = &*self.columns;
        let start = index.checked_sub(1).map_or(0, |previous| ends[previous]);
        Series { id: &ids[index], values: &values[start..ends[index]], calendar: &calendars[index] }
    }
}

/// The axis that holds one or more `times`, or else the first of them that is of another kind.
fn axis_of(times: &[Time]) -> Result<TimeAxis, Time> {
    let clock = times
        .iter()
        .try_fold(times[0].clock, |clock, &time| clock.common(time.clock).ok_or(time))?;
    let offset = times[0].offset;
    let is_shared = offset != 0 && times.iter().all(|time| time.offset == offset);
    let zone = Offset::from_seconds(offset).ok().filter(|_| is_shared).map(Offset::to_time_zone);
    let is_fine = times.iter().any(|time| time.micros != 0);
    Ok(TimeAxis { clock, is_wall: zone.is_some(), zone, is_fine })
}

impl<'a> Series<'a> {
    /// The name in the `unique_id` column.
    pub fn id(&self) -> &'a str {
        self.id
    }

    /// The values, oldest first.
    pub fn values(&self) -> ArrayView1<'a, f64> {
        self.values.into()
    }

    /// The time of the value at `index`, which may lie in the future. None after the year 9999.
    pub fn time(&self, index: usize) -> Option<Time> {
        self.calendar.time(index)
    }
}
