//! Puts values in their places, as the options for gaps and duplicates say.

use super::values::Markers;
use crate::base::{Error, Limit, Message, Number, Result};
use crate::data::{Calendar, Gaps, Panel};
use crate::io::note::Notes;
use crate::io::text::names;
use crate::io::{Duplicates, NoteKind, ReadOptions, limits, quote};

/// How often something happened, and its first time in words.
#[derive(Default)]
struct Tally(usize, String);

impl Tally {
    fn add(&mut self, count: usize, describe: impl FnOnce() -> String) {
        if self.0 == 0 && count > 0 {
            self.1 = describe();
        }
        self.0 += count;
    }
}

pub(super) struct Assembler<'a> {
    options: &'a ReadOptions,
    panel: Panel,
    limit: Limit,
    total: usize,
    values: Vec<f64>,
    gaps: Tally,
    merged: Tally,
    trimmed: Tally,
    suspects: Tally,
    empty: Tally,
}

/// One series on its way into the panel.
pub(super) struct Draft<'a> {
    pub id: String,
    pub calendar: &'a Calendar,
    pub length: usize,
    /// Whether missing values after the last only fill out a rectangle.
    pub is_padded: bool,
    /// An error at the first value with this index or a later one.
    pub fault: &'a dyn Fn(usize, Message) -> Error,
}

impl<'a> Assembler<'a> {
    /// For a table of `cells`.
    pub fn new(options: &'a ReadOptions, cells: usize) -> Self {
        let (panel, values, gaps, merged, trimmed, suspects, empty) = Default::default();
        Self {
            options,
            panel,
            limit: limits::values(cells),
            total: 0,
            values,
            gaps,
            merged,
            trimmed,
            suspects,
            empty,
        }
    }

    pub fn check_size(&self, count: usize) -> Result<()> {
        self.limit.check("the number of values, missing ones included,", count)
    }

    /// Adds a series from the index and value of each of its cells.
    pub fn add(&mut self, draft: Draft, cells: impl Iterator<Item = (usize, f64)>) -> Result<()> {
        let id = &draft.id;
        let time =
            |index| draft.calendar.time(index).map(|time| time.to_string()).unwrap_or_default();
        self.total = self.total.saturating_add(draft.length);
        self.limit.check(
            format_args!("with series {}, the number of values, missing ones included,", quote(id)),
            self.total,
        )?;
        let values = &mut self.values;
        values.clear();
        values.resize(draft.length, f64::NAN);
        if self.options.refuses_duplicates() {
            cells.for_each(|(index, value)| values[index] = value);
        } else {
            let mut counts = vec![0u32; draft.length];
            for (index, value) in cells.filter(|(_, value)| !value.is_nan()) {
                values[index] = if counts[index] == 0 { value } else { values[index] + value };
                self.merged.add(usize::from(counts[index] == 1), || {
                    format!("{} at {}", quote(id), time(index))
                });
                counts[index] += 1;
            }
            if self.options.duplicates == Some(Duplicates::Mean) {
                values.iter_mut().zip(counts).for_each(|(value, count)| *value /= f64::from(count));
            }
        }

        let first = values.iter().position(|value| !value.is_nan()).unwrap_or(values.len());
        self.empty.add(usize::from(first == values.len()), || quote(id));
        if let Some(last) =
            values.iter().rposition(|value| !value.is_nan()).filter(|_| draft.is_padded)
        {
            self.trimmed.add(usize::from(last + 1 < values.len()), || {
                format!("{} at {}", quote(id), time(last))
            });
            values.truncate(last + 1);
        }
        if let Some(marker) = Markers::suspect(values) {
            self.suspects.add(1, || format!("{}, as in {}", Number(marker), quote(id)));
        }
        // New rows keep their gaps, since the earlier rows may hold what these leave out.
        if self.options.earlier.is_none() {
            let gaps = self.options.gaps.unwrap_or_default();
            let refuse = |index, problem: &str| {
                (draft.fault)(index, Gaps::refusal(format!("series {} {problem}", quote(id))))
            };
            if gaps == Gaps::Error && !draft.calendar.is_even() {
                return Err(refuse(0, "has uneven times"));
            }
            let mut start = first;
            for run in values[first..].chunk_by_mut(|a, b| a.is_nan() == b.is_nan()) {
                if run[0].is_nan() {
                    let count = gaps.apply(run).map_err(|gap| {
                        let index = start + gap.index;
                        refuse(index, &format!("has no value at {}", time(index)))
                    })?;
                    self.gaps.add(count, || format!("{} at {}", quote(id), time(start)));
                }
                start += run.len();
            }
        }
        self.panel.push_timed(draft.id.clone(), values.iter().copied(), draft.calendar.clone());
        Ok(())
    }

    pub fn finish(mut self, notes: &mut Notes) -> Panel {
        let gaps = if self.options.gaps == Some(Gaps::Zero) {
            "taken as zero"
        } else {
            "to be filled from the past"
        };
        let merged =
            if self.options.duplicates == Some(Duplicates::Sum) { "summed" } else { "averaged" };
        let mut note = |kind, Tally(count, first): &Tally, what: &str| {
            if *count > 0 {
                notes.add_kind(kind, format!("{what}: {count}, first {first}"));
            }
        };
        note(NoteKind::Other, &self.gaps, &format!("missing values, {gaps}"));
        note(NoteKind::Other, &self.merged, &format!("repeated times, {merged}"));
        if self.options.earlier.is_none() {
            note(NoteKind::EmptySeries, &self.empty, "series with no values");
            note(NoteKind::Other, &self.trimmed, "series that end before the table does");
        }
        if let Tally(count @ 1.., first) = &self.suspects {
            let far_off = format!("{count} series have a far-off value, {first}");
            notes.add(
                Message::from(far_off).then("; if it means missing, say so with ").option("na"),
            );
        }
        names::keep_apart(self.panel.ids_mut());
        self.panel
    }
}

/// Says how to allow the repeated time or series that `problem` reports.
pub(super) fn duplicate_message(problem: String) -> Message {
    Message::from(problem)
        .then("; ")
        .option_set("duplicates", Duplicates::Sum)
        .then(" or mean combines them")
}
