//! Adds new rows to the series that a state holds.

use std::collections::HashMap;
use std::fmt;

use super::{Calendar, Gaps, Panel, Series, Slot};
use crate::base::{Error, Random, Result};

/// The absent steps that one update may bring. More is a mistyped time.
const MOST_MISSING: usize = 20_000_000;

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

/// Gives the merged panel, and the hash of the latest rows without times.
pub(crate) fn merge(
    old: &Panel,
    rows: &Panel,
    latest_untimed: u64,
) -> Result<(Panel, Update, u64)> {
    // Without times, only being the same as last time shows that rows were seen.
    let untimed = rows.iter().filter(|series| series.calendar.is_counted());
    let words = untimed.flat_map(|series| {
        series.id().bytes().map(u64::from).chain(series.values.iter().map(|value| value.to_bits()))
    });
    let hash = words.fold(0, |hash, word| Random::new(hash ^ word).bits());
    let gaps =
        rows.read_settings().get("gaps").or(old.read_settings().get("gaps")).unwrap_or_default();
    // A row or two say little of the step, which a longer series knows.
    let longest = old
        .iter()
        .max_by_key(|series| series.values.len())
        .filter(|series| series.values.len() > 1);
    let mut merger = Merger {
        update: Update::default(),
        gaps,
        is_repeat: hash == latest_untimed,
        knows_step: longest.is_some(),
    };

    let mut fresh: HashMap<_, _> = rows.iter().map(|series| (series.id(), series)).collect();
    if fresh.len() < rows.len() {
        return Err(Error::Argument("two of the series in the new rows have one id".into()));
    }
    let mut panel = Panel::new().with_read_settings(old.read_settings().clone());
    for series in old.iter() {
        let mut values = series.values.to_vec();
        let mut calendar = series.calendar.clone();
        if let Some(new) = fresh.remove(series.id()) {
            merger.add(&mut values, &mut calendar, new)?;
        }
        panel.push_timed(series.id().into(), values, calendar);
    }
    for series in rows.iter().filter(|series| fresh.contains_key(series.id())) {
        let (values, calendar) = merger.begin(series, longest)?;
        panel.push_timed(series.id().into(), values, calendar);
    }
    Ok((panel, merger.update, hash))
}

struct Merger {
    update: Update,
    gaps: Gaps,
    is_repeat: bool,
    /// Whether a series of one value has had its step from another.
    knows_step: bool,
}

fn refusal(series: Series, problem: impl fmt::Display) -> Error {
    Error::data(None, format!("series '{}' {problem}", series.id()))
}

impl Merger {
    /// A new series. If it is very short, it takes the step of the `longest` where that fits.
    fn begin(&mut self, new: Series, longest: Option<Series>) -> Result<(Vec<f64>, Calendar)> {
        let like = longest.filter(|_| (1..4).contains(&new.values.len()));
        let stepped = like.and_then(|longest| {
            let mut values = vec![new.values[0]];
            let mut calendar = new.calendar.stepped_like(longest.calendar)?;
            let mut own = Self { update: Update::default(), gaps: Gaps::Fill, ..*self };
            own.add(&mut values, &mut calendar, new).ok().map(|()| (values, calendar))
        });
        let (mut values, calendar) =
            stepped.unwrap_or_else(|| (new.values.to_vec(), new.calendar.clone()));
        self.update.new_series += 1;
        for value in values.iter_mut().skip_while(|value| !value.is_finite()) {
            self.update.appended += usize::from(value.is_finite());
            self.update.missing += usize::from(!value.is_finite());
            match self.gaps {
                _ if value.is_finite() => {}
                Gaps::Fill => {}
                Gaps::Zero => *value = 0.0,
                Gaps::Error => return Err(refusal(new, "has a gap, which --gaps error refuses")),
            }
        }
        Ok((values, calendar))
    }

    fn add(&mut self, values: &mut Vec<f64>, calendar: &mut Calendar, new: Series) -> Result<()> {
        let refuse = |problem: String| Err(refusal(new, problem));
        let is_same = |(a, b): (&f64, &f64)| a == b || !(a.is_finite() || b.is_finite());
        // Rows without times follow the old ones, unless they start with all of them.
        let restates = calendar.is_counted()
            && values.len() > 1
            && new.values.len() >= values.len()
            && values.iter().zip(new.values).all(is_same);
        let first = if restates { 0 } else { values.len() };
        // Gaps within the new rows follow from the others' times.
        let rows = new
            .values
            .iter()
            .enumerate()
            .filter(|(own, value)| value.is_finite() || own + 1 == new.values.len());
        let rows: Vec<_> =
            rows.map_while(|(own, &value)| Some((own, new.time(own)?, value))).collect();
        let slots = match new.calendar.is_counted() {
            true if self.is_repeat => {
                self.update.seen += new.values.iter().filter(|value| value.is_finite()).count();
                return Ok(());
            }
            true => rows.iter().map(|(own, ..)| Slot::At(first + own)).collect(),
            false => {
                let times: Vec<_> = rows.iter().map(|(_, time, _)| *time).collect();
                calendar.admit(&times, values.len(), self.knows_step)
            }
        };
        for ((_, time, value), slot) in rows.into_iter().zip(slots) {
            let index = match slot {
                Slot::At(index) => index,
                Slot::Before => {
                    self.update.too_early += usize::from(value.is_finite());
                    continue;
                }
                Slot::Off if !value.is_finite() => continue,
                Slot::Off => {
                    let next = calendar
                        .time(values.len())
                        .map(|next| next.to_string())
                        .unwrap_or_default();
                    return refuse(format!(
                        "has a row at {time}, which is not on its calendar (step: {calendar}; next: {next})"
                    ));
                }
            };
            if let Some(old) = values.get_mut(index) {
                if value.is_finite() {
                    *if *old == value {
                        &mut self.update.seen
                    } else {
                        &mut self.update.revised
                    } += 1;
                    *old = value;
                }
                continue;
            }
            let missing = index - values.len() + usize::from(!value.is_finite());
            self.update.missing = self.update.missing.saturating_add(missing);
            if missing > 0 && self.gaps == Gaps::Error {
                return refuse(format!("has a gap by {time}, which --gaps error refuses"));
            } else if self.update.missing > MOST_MISSING {
                return refuse(format!(
                    "has a row at {time}, which leaves over {MOST_MISSING} steps missing"
                ));
            }
            values.resize(index + 1, if self.gaps == Gaps::Zero { 0.0 } else { f64::NAN });
            if value.is_finite() {
                values[index] = value;
                self.update.appended += 1;
            }
        }
        Ok(())
    }
}
