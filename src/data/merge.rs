//! Adds new rows to the series that a state holds.

use std::collections::HashMap;
use std::fmt;

use super::merge_covariates::{CovariateMerger, Sources};
use super::{Calendar, Gaps, Panel, ReadSettings, Role, Series, Slot, Spacing, Time};
use crate::base::{Error, Random, Result};

/// The absent steps that one update may bring. More is a mistyped time.
const MOST_MISSING: usize = 20_000_000;
/// A row that lies further than this into the future is left out. It may follow a stored future, but
/// its time may also be mistyped.
const MOST_STEPS_SKIPPED: usize = 1000;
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
    let mut unplaced: HashMap<_, _> = rows.iter().map(|series| series.id()).zip(0..).collect();
    if unplaced.len() < rows.len() {
        return Err(Error::Argument("two of the series in the new rows have one id".into()));
    }
    let old = &old.reopened_for(|id| Some(rows.series(*unplaced.get(id)?)));
    let hash = hash_of_untimed(rows);
    let gaps = rows
        .read_settings()
        .get(ReadSettings::GAPS)
        .or(old.read_settings().get(ReadSettings::GAPS));
    let longest = old.iter().max_by_key(|series| series.values.len());
    let longest = longest.filter(|series| series.values.len() > 1);
    let mut covariates = CovariateMerger::new(old, rows)?;
    let mut settings = old.read_settings().clone();
    settings.aggregation = rows.read_settings().aggregation.clone().or(settings.aggregation);
    let mut merger = Merger {
        rows,
        update: Update::default(),
        gaps: gaps.unwrap_or_default(),
        is_repeat: hash == untimed_hash,
        knows_step: longest.is_some() || old.read_settings().aggregation.is_some(),
    };

    let mut panel = Panel::new().with_read_settings(settings);
    for (index, series) in old.iter().enumerate() {
        let mut values = series.values.to_vec();
        let mut calendar = series.calendar.clone();
        let added = match unplaced.remove(series.id()) {
            Some(new) => merger.add(&mut values, &mut calendar, new)?,
            None => Sources::default(),
        };
        panel.push_timed(series.id().into(), values, calendar);
        covariates.add(panel.series(index), &Sources { old: Some(index), ..added })?;
    }
    for (new, series) in rows.iter().enumerate().filter(|(_, own)| unplaced.contains_key(own.id()))
    {
        let (values, calendar, sources) = merger.begin(new, longest)?;
        panel.push_timed(series.id().into(), values, calendar);
        covariates.add(panel.series(panel.len() - 1), &sources)?;
    }
    let panel = panel.with_covariate_table(covariates.finish());
    Ok(Merged { panel, update: merger.update, untimed_hash: hash })
}

/// Without times, only being the same as last time shows that rows were seen.
fn hash_of_untimed(rows: &Panel) -> u64 {
    let untimed = rows.iter().enumerate().filter(|(_, series)| series.calendar.is_counted());
    Random::hash(untimed.flat_map(|(index, series)| {
        let values = series.values.iter().chain(covariates_by_row(rows, index).flatten());
        series.id().bytes().map(u64::from).chain(values.map(|value| value.to_bits()))
    }))
}

/// A series' values of each covariate that is not static.
fn covariates_by_row(panel: &Panel, index: usize) -> impl Iterator<Item = &[f64]> + Clone {
    let columns = panel.covariate_table().columns.iter();
    columns.filter(|column| column.role != Role::Static).map(move |column| &**column.given(index))
}

struct Merger<'a> {
    /// The new rows. Each method takes the index of one series among them.
    rows: &'a Panel,
    update: Update,
    gaps: Gaps,
    /// Whether the rows without times are those of the update before.
    is_repeat: bool,
    /// Whether a series of one value has had its step from another.
    knows_step: bool,
}

/// One of the new values, or a row that has only covariates.
struct NewRow {
    /// Its index among the new values of its series. It is past their end if it lies in the future.
    index: usize,
    time: Time,
    value: f64,
}

/// The values and calendar of a new series, and where its rows have gone.
type Begun = (Vec<f64>, Calendar, Sources);

fn refusal(series: Series, problem: String) -> Error {
    Error::data(None, format!("series '{}' {problem}", series.id()))
}

impl Merger<'_> {
    /// A new series. It takes the calendar of the `longest` where that fits, if it is very short or if
    /// the two differ only in skipping holidays.
    fn begin(&mut self, index: usize, longest: Option<Series>) -> Result<Begun> {
        let new = self.rows.series(index);
        let stepped = longest.and_then(|longest| self.stepped_like(index, longest));
        let (mut values, calendar, sources) = stepped.unwrap_or_else(|| {
            let rows = covariates_by_row(self.rows, index).map(<[_]>::len).max().unwrap_or(0);
            let places = (0..rows).map(|row| (row, row)).collect();
            let sources = Sources { new: Some(index), places, ..Sources::default() };
            (new.values.to_vec(), new.calendar.clone(), sources)
        });
        let start = values.iter().position(|value| value.is_finite()).unwrap_or(values.len());
        let missing = self.treat_gaps(&mut values[start..], new, None)?;
        self.update.new_series += 1;
        self.update.appended += values.len() - start - missing;
        Ok((values, calendar, sources))
    }

    fn stepped_like(&self, index: usize, other: Series) -> Option<Begun> {
        let new = self.rows.series(index);
        let [own_week, other_week] =
            [new, other].map(|own| own.calendar.pattern()?.business_week());
        let skips_too = other.calendar.closed_days().is_some() && own_week == other_week;
        if new.values.is_empty() || (new.values.len() > FEW_VALUES && !skips_too) {
            return None;
        }
        let mut values = vec![new.values[0]];
        let mut calendar = new.calendar.stepped_like(other.calendar)?;
        let mut uncounted = Self { update: Update::default(), gaps: Gaps::Fill, ..*self };
        let sources = uncounted.add(&mut values, &mut calendar, index).ok()?;
        Some((values, calendar, sources))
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

    fn add(
        &mut self,
        values: &mut Vec<f64>,
        calendar: &mut Calendar,
        index: usize,
    ) -> Result<Sources> {
        let new = self.rows.series(index);
        let mut sources = Sources { new: Some(index), ..Sources::default() };
        if new.calendar.is_counted() && self.is_repeat {
            self.update.seen += new.values.iter().filter(|value| value.is_finite()).count();
            return Ok(sources);
        }
        let rows = new_rows(self.rows, index);
        let slots = if new.calendar.is_counted() {
            let first = if restates(new, values, calendar) { 0 } else { values.len() };
            rows.iter().map(|row| Slot::At(first + row.index)).collect()
        } else {
            let times: Vec<_> = rows.iter().map(|row| row.time).collect();
            if self.rows.has_covariates() && departs_from_list(calendar, values.len(), &times) {
                calendar.cut(values.len());
                sources.kept_rows = Some(values.len());
            }
            calendar.admit(&times, values.len(), self.knows_step)
        };
        let count = rows.len();
        for (row, slot) in rows.into_iter().zip(slots) {
            let is_future = row.index >= new.values.len();
            if let Slot::At(index) = slot
                && (!is_future || index < values.len() + count + MOST_STEPS_SKIPPED)
            {
                sources.places.push((row.index, index));
            }
            match slot {
                _ if is_future => {}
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
        Ok(sources)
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

/// The rows with a value or a covariate, and the last in any case. The gaps between them follow from
/// their times.
fn new_rows(rows: &Panel, series: usize) -> Vec<NewRow> {
    let new = rows.series(series);
    let columns = [new.values].into_iter().chain(covariates_by_row(rows, series));
    let at = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(f64::NAN);
    let matters = |&index: &usize| {
        columns.clone().any(|values| at(values, index).is_finite()) || index + 1 == new.values.len()
    };
    let indices = (0..columns.clone().map(<[_]>::len).max().unwrap_or(0)).filter(matters);
    let row = |index| Some(NewRow { index, time: new.time(index)?, value: at(new.values, index) });
    indices.map_while(row).collect()
}

/// Whether `calendar` lists times after its first `length`, and one of `times` is not in its list.
fn departs_from_list(calendar: &Calendar, length: usize, times: &[Time]) -> bool {
    let Spacing::Listed { ticks, .. } = &calendar.spacing else { return false };
    let mut new = times.iter().filter_map(|&time| calendar.axis.ticks(time));
    ticks.len() > length && new.any(|own| own > ticks[0] && ticks.binary_search(&own).is_err())
}

/// Whether rows without times start with all the `old` values, rather than follow them.
fn restates(new: Series, old: &[f64], calendar: &Calendar) -> bool {
    let is_same = |(a, b): (&f64, &f64)| a == b || !(a.is_finite() || b.is_finite());
    calendar.is_counted()
        && old.len() > 1
        && new.values.len() >= old.len()
        && old.iter().zip(new.values).all(is_same)
}
