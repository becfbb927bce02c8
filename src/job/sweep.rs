//! Sweeps: a ranking of the candidates for each series, or one for all.

use std::borrow::Cow;
use std::time::Instant;

use super::pace::Pace;
use super::rank::{Ranker, Stint};
use super::ranking::{Entry, Scope};
use super::setup::{Job, Workload};
use super::{JobKind, Journal, Means, Milestone, Ranking};
use crate::base::Result;
use crate::data::Panel;
use crate::model::Grid;
use crate::schedule::{Machine, Origins, Plan, Pooled, Session, survey};

/// Hands `each` the rankings in turn: first those that the `journal` has, and then the new ones.
pub(crate) fn sweep(
    machine: &Machine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    journal: Option<&mut dyn Journal>,
    each: &mut dyn FnMut(Ranking) -> Result<()>,
) -> Result<()> {
    let job = Job::new(panel, grid, plan)?;
    // Scores over fewer windows would not be comparable, so such a series has none.
    let origins = job.origins(|series| Origins::rolling(series, plan).all_or_none(plan.windows));
    let groups = job.groups();
    let fits_per_series = plan.windows.saturating_mul(groups.candidates());
    let work = Workload {
        estimate: survey(&job.raw, &groups, &origins, plan, 1)?,
        fits: origins.len().saturating_mul(fits_per_series),
        pooled_origins: job.pooled_origins(JobKind::Sweep),
    };
    let session = job.open(machine, &work)?;
    let mut results = Results {
        job: &job,
        journal: journal.map(|journal| journal as _),
        each,
        done: 0,
        means: plan.overall.then(|| Means::new(groups.candidates())),
        noted: 0,
        noted_at: Instant::now(),
    };
    let Unfinished { pools, begun } = results.replay(&session)?;
    session.advance(results.done.saturating_mul(fits_per_series));

    if results.done < origins.len() {
        let pooled =
            job.pools(&session, &work, &pools, &mut |new| results.note(Milestone::Pools(new)))?;
        let ranker = Ranker { session: &session, groups: &groups, plan };
        let rest = origins[results.done..].iter().map(|own| own.with_pools(&pooled));
        let pace = results.journal.is_some().then(|| Pace::steady(&session));
        ranker.score(rest, begun, pace, |stint| results.take(stint, &ranker, origins.len()))?;
    }
    results.finish()
}

/// What earlier runs did for the series that they did not finish.
#[derive(Default)]
struct Unfinished {
    pools: Vec<Pooled>,
    /// Scores on the first of them.
    begun: Vec<Entry>,
}

/// Where a sweep's scores go.
struct Results<'a> {
    job: &'a Job<'a>,
    journal: Option<&'a mut dyn Journal>,
    each: &'a mut dyn FnMut(Ranking) -> Result<()>,
    /// The series that are finished.
    done: usize,
    /// Only for an overall ranking.
    means: Option<Means>,
    /// The series in the means that were last noted, and when that was.
    noted: usize,
    noted_at: Instant,
}

impl Results<'_> {
    fn replay(&mut self, session: &Session) -> Result<Unfinished> {
        let mut unfinished = Unfinished::default();
        if let Some(journal) = &mut self.journal {
            journal.begin(session.has_gpu())?;
        }
        while let Some(journal) = &mut self.journal
            && let Some(milestone) = journal.read()?
        {
            session.check_cancelled()?;
            let before = self.done;
            match milestone {
                Milestone::Pools(pools) => unfinished.pools.push(pools),
                Milestone::Begun(entries) => unfinished.begun.extend(entries),
                Milestone::Rankings(rankings) => self.hand_on(rankings.into_owned())?,
                Milestone::Means(means) => {
                    (self.done, self.noted) = (means.series, means.series);
                    self.means = Some(means.into_owned());
                }
            }
            if self.done != before {
                unfinished.begun.clear();
            }
        }
        Ok(unfinished)
    }

    fn note(&mut self, milestone: Milestone) -> Result<()> {
        self.journal.as_mut().map_or(Ok(()), |journal| journal.write(milestone))
    }

    /// A stint is noted before it is handed on, so that it outlasts a failure to write the results.
    fn take(&mut self, stint: Stint, ranker: &Ranker, total: usize) -> Result<()> {
        let Stint { finished, begun, pace } = stint;
        let mut rankings = Vec::new();
        if let Some(means) = &mut self.means {
            finished.chunks(ranker.groups.candidates()).for_each(|scores| means.add(scores));
            self.done = means.series;
            // Each such milestone is as large as the grid, and a small memory cap makes many short stints.
            let is_due = pace.is_some_and(|pace| self.noted_at.elapsed() >= pace.interval() / 2);
            if let Some(journal) = &mut self.journal
                && (is_due || !begun.is_empty() || self.done == total)
                && self.done > self.noted
            {
                journal.write(Milestone::Means(Cow::Borrowed(means)))?;
                (self.noted, self.noted_at) = (self.done, Instant::now());
            }
        } else if !finished.is_empty() {
            rankings = ranker.best(finished, self.job.plan.kept(&self.job.grid));
            self.note(Milestone::Rankings(Cow::Borrowed(&rankings)))?;
        }
        if !begun.is_empty() {
            self.note(Milestone::Begun(begun))?;
        }
        self.hand_on(rankings)
    }

    fn hand_on(&mut self, rankings: Vec<Vec<Entry>>) -> Result<()> {
        for entries in rankings {
            let scope = if self.job.plan.joint { Scope::Joint } else { Scope::Series };
            self.give(self.done, scope, entries)?;
            self.done += 1;
        }
        Ok(())
    }

    fn give(&mut self, index: usize, scope: Scope, entries: Vec<Entry>) -> Result<()> {
        let (panel, grid) = (self.job.raw.panel.clone(), self.job.grid.clone());
        (self.each)(Ranking { panel, grid, index, scope, entries })
    }

    fn finish(mut self) -> Result<()> {
        let Some(means) = self.means.take() else { return Ok(()) };
        let (scope, entries) = means.ranked(self.job.plan.kept(&self.job.grid));
        self.give(0, scope, entries)
    }
}
