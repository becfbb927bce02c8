//! Series in memory.

mod calendar;

use std::sync::Arc;

pub use calendar::Time;
pub(crate) use calendar::{Calendar, Clock};
use ndarray::{ArrayView1, AsArray, Ix2};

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

#[derive(Clone, Debug, Default)]
struct Columns {
    values: Vec<f64>,
    ends: Vec<usize>,
    ids: Vec<String>,
    calendars: Vec<Calendar>,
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
        let Columns { values, ends, ids, calendars } = &*self.0;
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
