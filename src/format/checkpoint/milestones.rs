//! A sweep's milestones as frames, and back with every index and count checked.

use std::borrow::Cow;

use super::frames::Frame;
use crate::base::{Flaw, Loaded, Result, Status, require, require_length};
use crate::job::{Entry, Means, Milestone};
use crate::model::PoolGoal;
use crate::schedule::Pooled;

/// The kinds of frame, after the job's own.
const POOLS: u8 = 2;
const RANKINGS: u8 = 3;
const MEANS: u8 = 4;
const BEGUN: u8 = 5;

/// A status is saved as its index here, so a new one goes at the end.
const STATUSES: [Status; 10] = [
    Status::Ok,
    Status::Filled,
    Status::Uneven,
    Status::NoMinimum,
    Status::Constant,
    Status::Diverged,
    Status::Singular,
    Status::Overflow,
    Status::TooShort,
    Status::Empty,
];
/// An entry is its candidate, its score and its status.
const ENTRY_BYTES: usize = size_of::<u32>() + size_of::<f64>() + size_of::<u8>();

pub(super) fn encode(milestone: Milestone) -> Result<Frame> {
    let mut body = Vec::new();
    let kind = match milestone {
        Milestone::Pools(pooled) => pooled.save(&mut body).map(|()| POOLS)?,
        Milestone::Rankings(rankings) => {
            body.reserve(ENTRY_BYTES * rankings.iter().map(Vec::len).sum::<usize>());
            rankings.iter().for_each(|entries| put_entries(entries, &mut body));
            RANKINGS
        }
        Milestone::Means(means) => {
            body.extend(
                [means.series, means.left_out].iter().flat_map(|&n| (n as u64).to_le_bytes()),
            );
            body.extend(means.counts.iter().flat_map(|count| count.to_le_bytes()));
            put_entries(&means.entries, &mut body);
            MEANS
        }
        Milestone::Begun(entries) => {
            put_entries(&entries, &mut body);
            BEGUN
        }
    };
    Ok(Frame { kind, body })
}

fn put_entries(entries: &[Entry], body: &mut Vec<u8>) {
    for Entry { candidate, score, status } in entries {
        body.extend_from_slice(&candidate.to_le_bytes());
        body.extend_from_slice(&score.to_le_bytes());
        body.push(STATUSES.iter().take_while(|own| *own != status).count() as u8);
    }
}

/// What the milestones of one job must fit.
pub(super) struct Shape {
    pub series: usize,
    pub candidates: usize,
    /// The length of each series' ranking, or none for an overall sweep.
    pub kept: Option<usize>,
    pub goal: PoolGoal,
    /// The series that the milestones so far have finished.
    pub done: usize,
}

impl Shape {
    pub fn decode(&mut self, Frame { kind, body }: Frame) -> Loaded<Milestone<'static>> {
        let milestone = match (kind, self.kept) {
            (POOLS, _) => Milestone::Pools(self.pools(&body)?),
            (BEGUN, _) => Milestone::Begun(self.entries(&body)?),
            (RANKINGS, Some(kept)) => {
                require(body.len() % (kept * ENTRY_BYTES) == 0, "has part of a ranking")?;
                let rankings = body.chunks(kept * ENTRY_BYTES).map(|own| self.entries(own));
                let rankings: Vec<_> = rankings.collect::<Loaded<_>>()?;
                self.done += rankings.len();
                Milestone::Rankings(Cow::Owned(rankings))
            }
            (MEANS, None) => {
                let means = self.means(&body)?;
                self.done = means.series;
                Milestone::Means(Cow::Owned(means))
            }
            (RANKINGS | MEANS, _) => return Err(Flaw::damaged("has another kind of results")),
            _ => return Err(Flaw::unknown("kind of frame", &kind.to_string())),
        };
        require(self.done <= self.series, "has more series than the data")?;
        Ok(milestone)
    }

    fn pools(&self, body: &[u8]) -> Loaded<Pooled> {
        let unreadable = |error| Flaw::damaged(format!("has pools that cannot be read: {error}"));
        let pooled = Pooled::load(body).map_err(unreadable)?;
        require(pooled.0.goal == self.goal, "has pools for another horizon")?;
        Ok(pooled)
    }

    fn means(&self, body: &[u8]) -> Loaded<Means> {
        let head = 2 * size_of::<u64>();
        require_length(body.len(), head + self.candidates * (size_of::<u32>() + ENTRY_BYTES))?;
        let (totals, rest) = body.split_at(head);
        let (counts, entries) = rest.split_at(self.candidates * size_of::<u32>());
        let total = |index: usize| u64::from_le_bytes(totals.as_chunks().0[index]) as usize;
        let means = Means {
            series: total(0),
            left_out: total(1),
            counts: counts.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect(),
            entries: self.entries(entries)?,
        };
        let is_in_order = (0..).zip(&means.entries).all(|(index, own)| own.candidate == index);
        require(is_in_order && means.left_out <= means.series, "has means that do not add up")?;
        Ok(means)
    }

    fn entries(&self, body: &[u8]) -> Loaded<Vec<Entry>> {
        let (entries, rest) = body.as_chunks::<ENTRY_BYTES>();
        require(rest.is_empty(), "has part of a score")?;
        let entry = |&[a, b, c, d, score @ .., status]: &[u8; ENTRY_BYTES]| {
            let candidate = u32::from_le_bytes([a, b, c, d]);
            require((candidate as usize) < self.candidates, "has more candidates than the grid")?;
            let unknown = || Flaw::unknown("status", &status.to_string());
            let status = *STATUSES.get(usize::from(status)).ok_or_else(unknown)?;
            Ok(Entry { candidate, score: f64::from_le_bytes(score), status })
        };
        entries.iter().map(entry).collect()
    }
}
