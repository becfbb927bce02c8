//! Picks a candidate at an origin, by a sweep on the values before it.

use super::group::Group;
use super::origins::RawPanel;
use super::survey::survey;
use super::{Estimate, Origins, Plan, sweep};
use crate::base::{Result, Status};
use crate::model::{Grid, Model};
use crate::schedule::Session;

/// The candidate for an origin, or why there is none.
pub(super) type Choice = std::result::Result<usize, Status>;

pub(super) struct Tuner<'a> {
    groups: &'a [Group<'a>],
    candidates: usize,
    /// One candidate for each model name and minimum length.
    demands: Vec<&'a Model>,
    plan: Plan,
}

impl<'a> Tuner<'a> {
    pub fn new(grid: &'a Grid, groups: &'a [Group<'a>], plan: &Plan) -> Self {
        let mut demands: Vec<_> = grid.models().iter().collect();
        let key = |model: &&'a Model| (model.name(), model.method().min_length_for(model, 1));
        demands.sort_by_cached_key(key);
        demands.dedup_by_key(|model| key(model));
        Self { groups, candidates: grid.models().len(), demands, plan: plan.tuning() }
    }

    /// None if there is nothing to choose.
    pub fn fits_per_choice(&self) -> usize {
        if self.candidates == 1 { 0 } else { self.candidates * self.plan.windows }
    }

    /// The origins of the sweep for one origin of a series.
    ///
    /// A short series gives up its earliest ones rather than rule a candidate out: one tiny window
    /// would leave only `naive` with a score. Failing that, it holds out less than a horizon.
    pub fn sweep_at<'s>(&self, own: &Origins<'s>, origin: usize) -> Origins<'s> {
        let subject = own.subject.first_rows(own.at(origin)).trimmed();
        let needed = |origins: &Origins| {
            let lengths = self
                .demands
                .iter()
                .map(|model| model.method().min_length_for(model, subject.season.unwrap_or(1)));
            lengths.filter(|&length| length <= origins.longest(&self.plan)).max()
        };
        let whole = Origins::rolling(subject, &self.plan);
        let squeezed = Origins::squeezed(subject, self.plan.horizon);
        match needed(&whole).filter(|&length| Some(length) >= needed(&squeezed)) {
            Some(length) => whole.after(length),
            None => squeezed,
        }
    }

    /// The size of the sweeps for each series' number of `decisions`, or `untuned` if there are none.
    pub fn estimate(
        &self,
        panel_rows: &RawPanel,
        origins: &[Origins],
        untuned: Estimate,
        decisions: impl Fn(&Origins) -> usize,
    ) -> Result<Estimate> {
        if self.candidates == 1 {
            return Ok(untuned);
        }
        let last = |own: &Origins<'_>| decisions(own).checked_sub(1);
        let sweeps: Vec<_> = origins
            .iter()
            .map(|own| last(own).map_or(*own, |origin| self.sweep_at(own, origin)))
            .collect();
        let repeats = origins.iter().map(&decisions).max().unwrap_or(0);
        let tuning = survey(panel_rows, self.groups, &sweeps, &self.plan, repeats)?;
        Ok(Estimate { scratch: untuned.scratch.max(tuning.scratch), ..tuning })
    }

    pub fn choose<'s>(
        &self,
        session: &Session,
        points: impl Iterator<Item = (&'s Origins<'s>, usize)>,
    ) -> Result<Vec<Choice>> {
        if self.candidates == 1 {
            return Ok(points.map(|_| Ok(0)).collect());
        }
        let sweeps = points.map(|(own, origin)| self.sweep_at(own, origin));
        let mut choices = Vec::new();
        sweep::rank(session, self.groups, sweeps, &self.plan, Some(1), |best| {
            choices.push(if best[0].status.is_failure() {
                Err(best[0].status)
            } else {
                Ok(best[0].candidate as usize)
            });
            Ok(())
        })?;
        Ok(choices)
    }
}
