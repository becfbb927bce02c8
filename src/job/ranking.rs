//! What sweeps return.

use ndarray::Array2;

use crate::base::Status;
use crate::data::Panel;
use crate::model::{Grid, Model};
use crate::schedule::JOINT_ID;

/// Every series' ranking of the candidates.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(crate) rankings: Vec<Ranking>,
    pub(crate) candidates: usize,
}

impl Sweep {
    /// A ranking per series, in the panel's order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Ranking> {
        self.rankings.iter()
    }

    /// A row per series and a column per candidate; NaN where it failed or is not in the top.
    pub fn scores(&self) -> Array2<f64> {
        let mut scores = Array2::from_elem((self.rankings.len(), self.candidates), f64::NAN);
        for (ranking, mut row) in self.iter().zip(scores.rows_mut()) {
            ranking
                .iter()
                .for_each(|score| row[score.candidate()] = score.value().unwrap_or(f64::NAN));
        }
        scores
    }
}

/// The candidates on one series, from best to worst and then those that failed.
#[derive(Clone, Debug)]
pub struct Ranking {
    pub(crate) panel: Panel,
    pub(crate) grid: Grid,
    pub(crate) index: usize,
    pub(super) is_joint: bool,
    pub(super) entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// Infinite for a failure.
    pub score: f64,
    pub candidate: u32,
    pub status: Status,
}

impl Ranking {
    /// The id of the series scored, or `joint` for all of them together.
    pub fn id(&self) -> &str {
        if self.is_joint { JOINT_ID } else { self.panel.series(self.index).id() }
    }

    /// The scores by rank. A tie goes to the earlier candidate.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Score<'_>> {
        self.entries.iter().enumerate().map(|(index, &entry)| Score {
            model: &self.grid.models()[entry.candidate as usize],
            rank: index + 1,
            entry,
        })
    }

    /// The winner, unless every candidate failed.
    pub fn best(&self) -> Option<Score<'_>> {
        self.iter().next().filter(|score| score.value().is_some())
    }
}

/// One candidate's result on one series.
#[derive(Clone, Copy, Debug)]
pub struct Score<'a> {
    model: &'a Model,
    rank: usize,
    entry: Entry,
}

impl<'a> Score<'a> {
    /// The candidate.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// Its index in the grid.
    pub fn candidate(&self) -> usize {
        self.entry.candidate as usize
    }

    /// The metric, unless the candidate failed at some origin.
    pub fn value(&self) -> Option<f64> {
        Some(self.entry.score).filter(|score| score.is_finite())
    }

    /// 1 is best.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The gravest status of any origin.
    pub fn status(&self) -> Status {
        self.entry.status
    }
}
