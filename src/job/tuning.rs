//! Picks a candidate at an origin, by a sweep on the values before it.

use std::collections::BTreeMap;

use super::rank::Ranker;
use crate::base::{Result, Status};
use crate::model::{Grid, Model};
use crate::schedule::group::Groups;
use crate::schedule::{Estimate, Origins, Plan, RawPanel, Session, survey};

/// The index of the candidate for an origin, or why there is none.
pub(super) type Choice = Result<usize, Status>;

pub(super) struct Tuner<'a> {
    groups: &'a Groups<'a>,
    candidates: usize,
    /// One candidate for each model name and minimum length.
    demands: Vec<&'a Model>,
    /// The plan of the job that the choices are for.
    job_plan: &'a Plan,
    /// The plan of the sweeps that make them.
    plan: Plan,
}

impl<'a> Tuner<'a> {
    pub fn new(grid: &'a Grid, groups: &'a Groups<'a>, job_plan: &'a Plan) -> Self {
        let mut demands = BTreeMap::new();
        for model in grid.models() {
            demands.entry((model.name(), model.method().min_length_for(model, 1))).or_insert(model);
        }
        let demands = demands.into_values().collect();
        Self { groups, candidates: grid.models().len(), demands, job_plan, plan: job_plan.tuning() }
    }

    /// Zero if there is nothing to choose.
    pub fn fits_per_choice(&self) -> usize {
        if self.candidates == 1 { 0 } else { self.candidates * self.plan.windows }
    }

    /// The choices that a series needs: one per origin, or one for all.
    pub fn decisions(&self, origins: &Origins) -> usize {
        if self.job_plan.refit { origins.count } else { origins.count.min(1) }
    }

    /// The origins of the sweep for one origin of a series.
    ///
    /// A short series gives up its earliest ones rather than rule a candidate out: one tiny window
    /// would leave only `naive` with a score. Failing that, it holds out less than a horizon.
    fn sweep_at<'s>(&self, own: &Origins<'s>, origin: usize) -> Origins<'s> {
        let series = own.series.first_rows(own.at(origin)).trimmed();
        let needed = |origins: &Origins| {
            let length =
                |model: &&Model| model.method().min_length_for(model, series.season.unwrap_or(1));
            self.demands
                .iter()
                .map(length)
                .filter(|&length| length <= origins.longest(&self.plan))
                .max()
        };
        let whole = Origins::rolling(series, &self.plan);
        let squeezed = Origins::squeezed(series, self.plan.horizon);
        match needed(&whole).filter(|&length| Some(length) >= needed(&squeezed)) {
            Some(length) => whole.after(length),
            None => squeezed,
        }
    }

    /// The size of a job that chooses at `origins` and runs its choices. The sweeps are most of it.
    pub fn estimate(&self, raw: &RawPanel, origins: &[Origins]) -> Result<Estimate> {
        let untuned = survey(raw, self.groups, origins, self.job_plan, 1)?;
        if self.candidates == 1 {
            return Ok(untuned);
        }
        let mut last_sweeps = Vec::new();
        for own in origins {
            let last = self.decisions(own).checked_sub(1);
            last_sweeps.push(last.map_or(*own, |origin| self.sweep_at(own, origin)));
        }
        let repeats = origins.iter().map(|own| self.decisions(own)).max().unwrap_or(0);
        let tuning = survey(raw, self.groups, &last_sweeps, &self.plan, repeats)?;
        Ok(Estimate { scratch: untuned.scratch.max(tuning.scratch), ..tuning })
    }

    /// For each series, its [`Self::decisions`].
    pub fn choose(&self, session: &Session, batch: &[Origins]) -> Result<Vec<Vec<Choice>>> {
        if self.candidates == 1 {
            return Ok(batch.iter().map(|own| vec![Ok(0); self.decisions(own)]).collect());
        }
        let sweeps = batch
            .iter()
            .flat_map(|own| (0..self.decisions(own)).map(|origin| self.sweep_at(own, origin)));
        let mut choices = Vec::new();
        let ranker = Ranker { session, groups: self.groups, plan: &self.plan };
        ranker.score(sweeps, Vec::new(), None, |stint| {
            for best in ranker.best(stint.finished, 1).into_iter().flatten() {
                let is_failure = best.status.is_failure();
                choices.push(if is_failure {
                    Err(best.status)
                } else {
                    Ok(best.candidate as usize)
                });
            }
            Ok(())
        })?;
        let mut choices = choices.into_iter();
        Ok(batch.iter().map(|own| choices.by_ref().take(self.decisions(own)).collect()).collect())
    }
}
