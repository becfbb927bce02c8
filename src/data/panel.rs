//! Series in memory.

use std::sync::Arc;

use ndarray::{ArrayView1, AsArray, Ix2};
use serde::{Deserialize, Serialize};

use super::{Calendar, Clock, ReadSettings, Time};
use crate::base::{Error, Result};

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
pub struct Panel(Arc<Columns>);

/// How a [`Panel`] is saved.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Panel")]
pub(crate) struct StoredPanel(Arc<Columns>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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
            || !times.iter().all(|time| time.abs() < 1e100)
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

    pub(crate) fn push_timed(
        &mut self,
        id: String,
        values: impl IntoIterator<Item = f64>,
        calendar: Calendar,
    ) {
        let columns = Arc::make_mut(&mut self.0);
        columns.values.extend(values);
        columns.ends.push(columns.values.len());
        columns.ids.push(id);
        columns.calendars.push(calendar);
    }

    pub(crate) fn read_settings(&self) -> &ReadSettings {
        &self.0.settings
    }

    pub(crate) fn with_read_settings(mut self, settings: ReadSettings) -> Self {
        Arc::make_mut(&mut self.0).settings = settings;
        self
    }

    pub(crate) fn ids_mut(&mut self) -> &mut [String] {
        &mut Arc::make_mut(&mut self.0).ids
    }

    /// Pads with missing values each series that ends before another on the same calendar.
    pub(crate) fn padded(&self) -> Self {
        let Some(longest) = self.iter().max_by_key(|series| series.values.len()) else {
            return Self::new();
        };
        let mut panel = Self::new().with_read_settings(self.read_settings().clone());
        for Series { id, values, calendar } in self.iter() {
            let length = if calendar == longest.calendar { longest.values } else { values }.len();
            let values = values.iter().copied().chain([f64::NAN].into_iter().cycle());
            panel.push_timed(id.to_owned(), values.take(length), calendar.clone());
        }
        panel
    }

    /// The number of series.
    pub fn len(&self) -> usize {
        self.0.ids.len()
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

    pub(crate) fn series(&self, index: usize) -> Series<'_> {
        let Columns { values, ends, ids, calendars, .. } = &*self.0;
        let start = index.checked_sub(1).map_or(0, |previous| ends[previous]);
        Series { id: &ids[index], values: &values[start..ends[index]], calendar: &calendars[index] }
    }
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
