//! Running means of the candidates' scores, for one ranking of the whole panel.

use super::ranking::{Entry, Scope};
use crate::base::Status;

/// The series are added in the panel's order, so no rounding depends on threads or batches.
#[derive(Clone, Debug)]
pub(crate) struct Means {
    /// The series that have been added.
    pub series: usize,
    /// Those of them on which no candidate has a score.
    pub left_out: usize,
    /// Per candidate, in the grid's order: its mean so far, and its gravest status.
    pub entries: Vec<Entry>,
    /// Per candidate, the series in its mean.
    pub counts: Vec<u32>,
}

impl Means {
    pub(super) fn new(candidates: usize) -> Self {
        let entries = (0..candidates as u32).map(|index| Entry::failure(index, Status::Ok));
        Self { series: 0, left_out: 0, entries: entries.collect(), counts: vec![0; candidates] }
    }

    /// Takes in the next series' scores, which are in the grid's order.
    pub(super) fn add(&mut self, scores: &[Entry]) {
        let none_has_counted = self.left_out == self.series;
        let counts = scores.iter().any(|own| own.score.is_finite());
        self.series += 1;
        self.left_out += usize::from(!counts);
        // The series that are left out give the statuses only as long as there is no other.
        match (counts, none_has_counted) {
            (false, false) => return,
            (true, true) => self.entries.iter_mut().for_each(|mean| mean.status = Status::Ok),
            _ => {}
        }
        for ((mean, count), own) in self.entries.iter_mut().zip(&mut self.counts).zip(scores) {
            mean.status = mean.status.worst(own.status);
            if own.score.is_finite() {
                let so_far = if *count == 0 { 0.0 } else { mean.score };
                *count = count.saturating_add(1);
                // A sum could overflow.
                mean.score = so_far + (own.score - so_far) / f64::from(*count);
            }
        }
    }

    /// The best `kept` candidates: those with a score on the most series first, and then by their means.
    pub(super) fn ranked(self, kept: usize) -> (Scope, Vec<Entry>) {
        let Self { series, left_out, mut entries, counts } = self;
        if series == 0 {
            entries.iter_mut().for_each(|mean| mean.status = Status::Empty);
        }
        let count = |entry: &Entry| counts[entry.candidate as usize];
        entries.sort_unstable_by(|a, b| count(b).cmp(&count(a)).then(a.order(b)));
        entries.truncate(kept);
        (Scope::Overall { series: counts, left_out }, entries)
    }
}
