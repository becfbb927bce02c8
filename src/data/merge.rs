//! Adds new rows to the series that a state holds.

use std::collections::HashMap;
use std::fmt;

use super::{Calendar, Gaps, Panel, ReadSettings, Series, Slot, Time};
use crate::base::{Error, Random, Result};

/// The absent steps that one update may bring. More is a mistyped time.
const MOST_MISSING: usize = 20_000_000;
/// A new series of up to this many values says too little of its step, and takes that of the others.
const FEW_VALUES: usize = 3;

/// What became of the values given to [`Engine::update`](crate::Engine::update).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Update {
    /// Values after the end of their series, those of new series included.
    pub appended: usize,
    /// Values that were already there. They change nothing.
    pub seen: usize,
    /// Values before their series' start. They are left out.
    pub too_early: usize,
    /// Values that replace another, or a gap. They serve as lags, but only a refit learns from them.
    pub revised: usize,
    /// Steps that were passed over, and are gaps.
    pub missing: usize,
    /// Series that were not there before.
    pub new_series: usize,
}

impl fmt::Display for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "values appended: {}", self.appended)?;
        let others = [
            ("already seen", self.seen),
            ("left out, as before their series' start", self.too_early),
            ("revised", self.revised),
            ("missing", self.missing),
            ("new series", self.new_series),
        ];
        others
            .into_iter()
            .filter(|(_, count)| *count > 0)
            .try_for_each(|(what, count)| write!(f, "; {what}: {count}"))
    }
}

pub(crate) struct Merged {
    pub panel: Panel,
    pub update: Update,
    /// A hash of the rows that came without times.
    pub untimed_hash: u64,
}

/// Adds `rows` to `old`. `untimed_hash` is what the merge before this gave.
pub(crate) fn merge(old: &Panel, rows: &Panel, untimed_hash: u64) -> Result<Merged> {
    let mut unplaced: HashMap<_, _> = rows.iter().map(|series| (series.id(), series)).collect();
    if unplaced.len() < rows.len() {
        return Err(Error::Argument("two of the series in the new rows have one id".into()));
    }
    let hash = hash_of_untimed(rows);
    let gaps = rows
        .read_settings()
        .get(ReadSettings::GAPS)
        .or(old.read_settings().get(ReadSettings::GAPS));
    let longest = old.iter().max_by_key(|series| series.values.len());
    let longest = longest.filter(|series| series.values.len() > 1);
    let mut merger = Merger {
        update: Update::default(),
        gaps: gaps.unwrap_or_default(),
        is_repeat: hash == untimed_hash,
        knows_step: longest.is_some(),
    };

    let mut panel = Panel::new().with_read_settings(old.read_settings().clone());
    for series in old.iter() {
        let mut values = series.values.to_vec();
        let mut calendar = series.calendar.clone();
        if let Some(new) = unplaced.remove(series.id()) {
            merger.add(&mut values, &mut calendar, new)?;
        }
        panel.push_timed(series.id().into(), values, calendar);
    }
    for series in rows.iter().filter(|series| unplaced.contains_key(series.id())) {
        let (values, calendar) = merger.begin(series, longest)?;
        panel.push_timed(series.id().into(), values, calendar);
    }
    Ok(Merged { panel, update: merger.update, untimed_hash: hash })
}

/// Without times, only being the same as last time shows that rows were seen.
fn hash_of_untimed(rows: &Panel) -> u64 {
    let untimed = rows.iter().filter(|series| series.calendar.is_counted());
    Random::hash(untimed.flat_map(|series| {
        series.id().bytes().map(u64::from).chain(series.values.iter().map(|value| value.to_bits()))
    }))
}

struct Merger {
    update: Update,
    gaps: Gaps,
    /// Whether the rows without times are those of the update before.
    is_repeat: bool,
    /// Whether a series of one value has had its step from another.
    knows_step: bool,
}

/// One of the new values.
struct NewRow {
    /// Its index among the new values of its series.
    index: usize,
    time: Time,
    value: f64,
}

fn refusal(series: Series, problem: String) -> Error {
    Error::data(None, format!("series '{}' {problem}", series.id()))
}

impl Merger {
    /// A new series. If it is very short, it takes the step of the `longest` where that fits.
    fn begin(&mut self, new: Series, longest: Option<Series>) -> Result<(Vec<f64>, Calendar)> {
        let stepped = longest.and_then(|longest| self.stepped_like(new, longest));
        let (mut values, calendar) =
            stepped.unwrap_or_else(|| (new.values.to_vec(), new.calendar.clone()));
        let start = values.iter().position(|value| value.is_finite()).unwrap_or(values.len());
        let missing = self.treat_gaps(&mut values[start..], new, None)?;
        self.update.new_series += 1;
        self.update.appended += values.len() - start - missing;
        Ok((values, calendar))
    }

    fn stepped_like(&self, new: Series, other: Series) -> Option<(Vec<f64>, Calendar)> {
        if !(1..=FEW_VALUES).contains(&new.values.len()) {
            return None;
        }
        let mut values = vec![new.values[0]];
        let mut calendar = new.calendar.stepped_like(other.calendar)?;
        let mut uncounted = Self { update: Update::default(), gaps: Gaps::Fill, ..*self };
        uncounted.add(&mut values, &mut calendar, new).ok()?;
        Some((values, calendar))
    }

    /// Counts and treats the gaps among `values`, which reach up to the time `by` if that is known.
    fn treat_gaps(
        &mut self,
        values: &mut [f64],
        series: Series,
        by: Option<Time>,
    ) -> Result<usize> {
        let missing = self.gaps.apply(values).map_err(|_| {
            let place = by.map(|time| format!(" by {time}")).unwrap_or_default();
            Error::data(None, Gaps::refusal(format!("series '{}' has a gap{place}", series.id())))
        })?;
        self.update.missing += missing;
        Ok(missing)
    }

    fn add(&mut self, values: &mut Vec<f64>, calendar: &mut Calendar, new: Series) -> Result<()> {
        if new.calendar.is_counted() && self.is_repeat {
            self.update.seen += new.values.iter().filter(|value| value.is_finite()).count();
            return Ok(());
        }
        let rows = new_rows(new);
        let slots = if new.calendar.is_counted() {
            let first = if restates(new, values, calendar) { 0 } else { values.len() };
            rows.iter().map(|row| Slot::At(first + row.index)).collect()
        } else {
            let times: Vec<_> = rows.iter().map(|row| row.time).collect();
            calendar.admit(&times, values.len(), self.knows_step)
        };
        for (row, slot) in rows.into_iter().zip(slots) {
            match slot {
                Slot::At(index) if index >= values.len() => self.append(values, index, row, new)?,
                _ if !row.value.is_finite() => {}
                Slot::At(index) => self.revise(&mut values[index], row.value),
                Slot::Before => self.update.too_early += 1,
                Slot::Off => {
                    let next = calendar.time(values.len()).map(|next| next.to_string());
                    let calendar = format!("step: {calendar}; next: {}", next.unwrap_or_default());
                    return Err(refusal(
                        new,
                        format!(
                            "has a row at {}, which is not on its calendar ({calendar})",
                            row.time
                        ),
                    ));
                }
            }
        }
        Ok(())
    }

    fn revise(&mut self, old: &mut f64, value: f64) {
        if *old == value {
            self.update.seen += 1;
        } else {
            self.update.revised += 1;
        }
        *old = value;
    }

    /// Puts `row` at an `index` past the end of `values`.
    fn append(
        &mut self,
        values: &mut Vec<f64>,
        index: usize,
        row: NewRow,
        series: Series,
    ) -> Result<()> {
        let end = values.len();
        if self.update.missing.saturating_add(index - end) > MOST_MISSING {
            return Err(refusal(
                series,
                format!(
                    "has a row at {}, which leaves over {MOST_MISSING} steps missing",
                    row.time
                ),
            ));
        }
        values.resize(index + 1, f64::NAN);
        if row.value.is_finite() {
            values[index] = row.value;
            self.update.appended += 1;
        }
        self.treat_gaps(&mut values[end..], series, Some(row.time)).map(drop)
    }
}

/// The known values, and the last in any case. The gaps between them follow from their times.
fn new_rows(new: Series) -> Vec<NewRow> {
    let matters =
        |&(index, value): &(usize, &f64)| value.is_finite() || index + 1 == new.values.len();
    let rows = new.values.iter().enumerate().filter(matters);
    rows.map_while(|(index, &value)| Some(NewRow { index, time: new.time(index)?, value }))
        .collect()
}

/// Whether rows without times start with all the `old` values, rather than follow them.
fn restates(new: Series, old: &[f64], calendar: &Calendar) -> bool {
    let is_same = |(a, b): (&f64, &f64)| a == b || !(a.is_finite() || b.is_finite());
    calendar.is_counted()
        && old.len() > 1
        && new.values.len() >= old.len()
        && old.iter().zip(new.values).all(is_same)
}
