//! Puts values in their places, as the options for gaps and duplicates say.

use super::missing_markers::MissingMarkers;
use crate::base::{Error, Limit, Message, Number, Result};
use crate::data::{Calendar, Clock, Gaps, Panel};
use crate::io::note::Notes;
use crate::io::text::names;
use crate::io::{Duplicates, NoteKind, ReadOptions, limits, quote};

/// How often something happened, and the first case in words.
#[derive(Default)]
pub(super) struct Occurrences {
    pub count: usize,
    pub first: String,
}

impl Occurrences {
    pub fn add(&mut self, count: usize, describe: impl FnOnce() -> String) {
        if self.count == 0 && count > 0 {
            self.first = describe();
        }
        self.count += count;
    }
}

pub(super) struct Assembler<'a> {
    options: &'a ReadOptions,
    panel: Panel,
    limit: Limit,
    /// The values of all series so far, missing ones included.
    total: usize,
    /// The series being added.
    values: Vec<f64>,
    gaps: Occurrences,
    repeats: Occurrences,
    trimmed: Occurrences,
    far_off: Occurrences,
    empty: Occurrences,
    uneven: Occurrences,
}

/// One series on its way into the panel.
pub(super) struct SeriesDraft<'a> {
    pub id: String,
    pub calendar: &'a Calendar,
    pub length: usize,
    /// Whether missing values after the last only fill out a rectangle.
    pub is_padded: bool,
    /// An error at the first value with this index or a later one.
    pub error_at: &'a dyn Fn(usize, Message) -> Error,
}

impl SeriesDraft<'_> {
    fn time(&self, index: usize) -> String {
        self.calendar.time(index).map(|time| time.to_string()).unwrap_or_default()
    }

    /// How a note refers to one of its values.
    fn describe(&self, index: usize) -> String {
        format!("{} at {}", quote(&self.id), self.time(index))
    }

    fn refuse_gap(&self, index: usize, problem: &str) -> Error {
        (self.error_at)(index, Gaps::refusal(format!("series {} {problem}", quote(&self.id))))
    }
}

impl<'a> Assembler<'a> {
    /// For a table of `cells`.
    pub fn new(options: &'a ReadOptions, cells: usize) -> Self {
        Self {
            options,
            panel: Panel::new(),
            limit: limits::values(cells),
            total: 0,
            values: Vec::new(),
            gaps: Occurrences::default(),
            repeats: Occurrences::default(),
            trimmed: Occurrences::default(),
            far_off: Occurrences::default(),
            empty: Occurrences::default(),
            uneven: Occurrences::default(),
        }
    }

    pub fn check_size(&self, count: usize) -> Result<()> {
        self.limit.check("the number of values, missing ones included,", count)
    }

    /// Adds a series from the index and value of each of its cells.
    pub fn add(
        &mut self,
        draft: SeriesDraft,
        cells: impl Iterator<Item = (usize, f64)>,
    ) -> Result<()> {
        let id = &draft.id;
        self.total = self.total.saturating_add(draft.length);
        self.limit.check(
            format_args!("with series {}, the number of values, missing ones included,", quote(id)),
            self.total,
        )?;
        self.place_values(&draft, cells);

        let values = &mut self.values;
        let first = values.iter().position(|value| !value.is_nan()).unwrap_or(values.len());
        if first == values.len() {
            self.empty.add(1, || quote(id));
        }
        if draft.is_padded
            && let Some(last) = values.iter().rposition(|value| !value.is_nan())
            && last + 1 < values.len()
        {
            self.trimmed.add(1, || draft.describe(last));
            values.truncate(last + 1);
        }
        if draft.calendar.axis.clock >= Clock::Date && !draft.calendar.is_even() {
            self.uneven.add(1, || quote(id));
        }
        if let Some(marker) = MissingMarkers::suspect(values) {
            self.far_off.add(1, || format!("{}, as in {}", Number(marker), quote(id)));
        }
        // New rows keep their gaps, since the earlier rows may hold what these leave out.
        if self.options.earlier.is_none() {
            self.treat_gaps(&draft, first)?;
        }
        self.panel.push_timed(draft.id, self.values.iter().copied(), draft.calendar.clone());
        Ok(())
    }

    /// Puts each cell's value at its index, and combines those that share one.
    fn place_values(&mut self, draft: &SeriesDraft, cells: impl Iterator<Item = (usize, f64)>) {
        let values = &mut self.values;
        values.clear();
        values.resize(draft.length, f64::NAN);
        if self.options.refuses_duplicates() {
            for (index, value) in cells {
                values[index] = value;
            }
            return;
        }
        let mut counts = vec![0u32; draft.length];
        for (index, value) in cells.filter(|(_, value)| !value.is_nan()) {
            values[index] = if counts[index] == 0 { value } else { values[index] + value };
            counts[index] += 1;
            if counts[index] == 2 {
                self.repeats.add(1, || draft.describe(index));
            }
        }
        if self.options.duplicates == Some(Duplicates::Mean) {
            for (value, count) in values.iter_mut().zip(counts) {
                *value /= f64::from(count);
            }
        }
    }

    /// Treats each run of missing values after the `first` known one.
    fn treat_gaps(&mut self, draft: &SeriesDraft, first: usize) -> Result<()> {
        let gaps = self.options.gaps.unwrap_or_default();
        if gaps == Gaps::Error && !draft.calendar.is_even() {
            return Err(draft.refuse_gap(0, "has uneven times"));
        }
        let mut start = first;
        for run in self.values[first..].chunk_by_mut(|a, b| a.is_nan() == b.is_nan()) {
            if run[0].is_nan() {
                let count = gaps.apply(run).map_err(|gap| {
                    let index = start + gap.index;
                    draft.refuse_gap(index, &format!("has no value at {}", draft.time(index)))
                })?;
                self.gaps.add(count, || draft.describe(start));
            }
            start += run.len();
        }
        Ok(())
    }

    pub fn finish(mut self, notes: &mut Notes) -> Panel {
        let gaps = if self.options.gaps == Some(Gaps::Zero) {
            "taken as zero"
        } else {
            "to be filled from the past"
        };
        let repeats =
            if self.options.duplicates == Some(Duplicates::Sum) { "summed" } else { "averaged" };
        let mut note = |kind, Occurrences { count, first }: &Occurrences, what: &str| {
            if *count > 0 {
                notes.add_kind(kind, format!("{what}: {count}, first {first}"));
            }
        };
        note(NoteKind::Other, &self.gaps, &format!("missing values, {gaps}"));
        note(NoteKind::Other, &self.repeats, &format!("repeated times, {repeats}"));
        if self.options.earlier.is_none() {
            note(NoteKind::EmptySeries, &self.empty, "series with no values");
            note(NoteKind::Other, &self.trimmed, "series that end before the table does");
        }
        if let Occurrences { count: count @ 1.., first } = &self.uneven
            && self.options.earlier.is_none()
        {
            let uneven = format!("series with uneven times: {count}, first {first}; ");
            notes.add(
                Message::from(uneven).option("every").then(" makes regular series of such rows"),
            );
        }
        if let Occurrences { count: count @ 1.., first } = &self.far_off {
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
