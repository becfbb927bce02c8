//! What `kernelcast inspect` says of a file and of each of its series.

use std::fmt;

use super::read::DescribedPanel;
use super::{Layout, Reading, printable, quote_list};
use crate::base::Number;
use crate::data::{Panel, Role, Series, Time};

const SERIES_SHOWN: usize = 20;
const ID_CHARACTERS_SHOWN: usize = 40;
const HEADINGS: [&str; 8] =
    ["series", "frequency", "values", "gaps", "first", "last", "last value", "next"];

pub(super) struct SeriesSummary {
    /// How many values are known.
    pub values: usize,
    /// How many are missing after the first known one.
    pub gaps: usize,
    /// The times of the first and last known values.
    pub first: Option<Time>,
    pub last: Option<Time>,
    pub last_value: Option<f64>,
    /// The time of the first forecast.
    pub next: Option<Time>,
}

impl SeriesSummary {
    pub fn of(series: &Series) -> Self {
        let all = series.values;
        let first = all.iter().position(|y| y.is_finite());
        let last = all.iter().rposition(|y| y.is_finite());
        let values = all.iter().filter(|y| y.is_finite()).count();
        Self {
            values,
            gaps: all.len() - values - first.unwrap_or(0),
            first: first.and_then(|index| series.time(index)),
            last: last.and_then(|index| series.time(index)),
            last_value: last.map(|index| all[index]),
            next: series.time(all.len()),
        }
    }
}

/// The cells under [`HEADINGS`].
fn series_row(series: Series) -> [String; 8] {
    let summary = SeriesSummary::of(&series);
    let time = |time: Option<Time>| time.map(|time| time.to_string()).unwrap_or_default();
    [
        printable(series.id().chars().take(ID_CHARACTERS_SHOWN)),
        series.calendar.to_string(),
        summary.values.to_string(),
        summary.gaps.to_string(),
        time(summary.first),
        time(summary.last),
        summary.last_value.map(|value| Number(value).to_string()).unwrap_or_default(),
        time(summary.next),
    ]
}

/// The columns of each role, how far the known ones reach, and the holidays.
fn covariate_facts(panel: &Panel) -> Vec<(&'static str, String)> {
    let table = panel.covariate_table();
    let mut facts = Vec::new();
    for role in Role::ALL {
        let columns = table.columns.iter().filter(|column| column.role == role);
        let names: Vec<_> = columns.map(|column| &*column.name).collect();
        if !names.is_empty() {
            facts.push((role.name(), quote_list(names.into_iter())));
        }
    }
    let steps_ahead = table.known().flat_map(|column| {
        let all = panel.iter().enumerate();
        all.map(|(index, series)| column.filled(index).len() - series.values.len())
    });
    facts.extend(
        steps_ahead.min().map(|steps| ("future", format!("steps that every series has: {steps}"))),
    );
    facts.extend(table.holidays.map(|holidays| ("country", holidays.to_string())));
    facts
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let DescribedPanel { panel, layout, ids, times, values, .. } = &self.described;
        let no_ids = if *layout == Layout::Rows { "none" } else { "the names of the columns" };
        let mut fact = |name: &str, fact: &str| writeln!(f, "{name:<8}{fact}");
        fact("format", &self.format)?;
        fact("layout", &layout.to_string())?;
        fact("ids", ids.as_deref().unwrap_or(no_ids))?;
        fact("times", times.as_deref().unwrap_or("none, so they count from 1"))?;
        fact("values", values)?;
        if let Some(own) = &panel.read_settings().aggregation {
            fact("every", &format!("{}, by {}", own.periods.every, own.aggregate))?;
        }
        for (name, words) in covariate_facts(panel) {
            fact(name, &words)?;
        }
        fact("series", &panel.len().to_string())?;
        for note in self.notes() {
            fact("note", note)?;
        }

        let mut rows = vec![HEADINGS.map(String::from)];
        rows.extend(panel.iter().take(SERIES_SHOWN).map(series_row));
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
