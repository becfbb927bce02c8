//! The late rows of `direct` that the mixture can forecast too. Neither member has learnt from them.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::super::examples::Context;
use super::super::kernels::Cycles;
use super::super::pool::{Corrections, alike};
use super::super::study::{Study, Subject};
use super::Brief;
use crate::backend::{Backend, Fault};
use crate::model::direct::{Lesson, Source};

/// An origin must have this share of the mixture's history before it.
const LEAST_PAST: f64 = 0.5;

pub(super) struct Check<'a> {
    lesson: &'a Lesson,
    subjects: Vec<Subject>,
    /// For each subject, the places of its checks among the late rows.
    rows: Vec<Vec<usize>>,
    /// For each set of cycles, with the subjects that have them.
    studies: Vec<(Cycles, Vec<usize>, Study)>,
}

impl<'a> Check<'a> {
    /// Runs the mixture, and gives a pool that has no corrections yet.
    pub fn new(
        lesson: &'a Lesson,
        sample: &[&Source],
        Brief { recipe, horizon, room, .. }: Brief,
        backend: &dyn Backend,
    ) -> Result<(Corrections, Self), Fault> {
        let plains = lesson.plains();
        let drawn = Vec::from_iter((0..sample.len()).filter(|&own| !plains[own].values.is_empty()));
        let seen =
            drawn.par_iter().map(|&own| super::seen(sample[own], &plains[own].values, recipe));
        let (mut corrections, histories) =
            Corrections::untrained(&seen.collect::<Vec<_>>(), recipe);
        let subject = |history| Subject { history, checks: Vec::new() };
        let mut subjects: Vec<_> = histories.into_iter().map(subject).collect();
        let mut rows = vec![Vec::new(); subjects.len()];
        for (place, row) in lesson.late().iter().enumerate() {
            let Ok(index) = drawn.binary_search(&row.series) else { continue };
            let Subject { history, checks } = &mut subjects[index];
            let length = history.values.len();
            let origin = (row.origin + length).saturating_sub(sample[row.series].len());
            if origin as f64 >= LEAST_PAST * length as f64 && row.is_unseen {
                checks.push((origin, row.step));
                rows[index].push(place);
            }
        }
        let study = |(cycles, indices): (Cycles, Vec<usize>)| {
            let own: Vec<_> = indices.iter().map(|&index| &subjects[index]).collect();
            Ok((
                cycles,
                indices,
                corrections.study(&own, horizon, room.for_each_of(sample.len()), backend)?,
            ))
        };
        let studies = alike(&subjects).into_iter().map(study).collect::<Result<_, _>>()?;
        Ok((corrections, Self { lesson, subjects, rows, studies }))
    }

    /// Those of the mixture that many subjects have.
    pub fn common_seasons(&self) -> impl Iterator<Item = usize> {
        const ONE_IN: usize = 10;
        let common = self.studies.iter().filter(|own| ONE_IN * own.1.len() >= self.subjects.len());
        common.map(|(cycles, ..)| cycles.season).filter(|&season| season > 1)
    }

    /// Trains a correction for each set of cycles.
    pub fn teach(&self, pool: &mut Corrections, backend: &dyn Backend) -> Result<(), Fault> {
        self.studies.iter().try_for_each(|(cycles, _, study)| {
            pool.learn(*cycles, study, study.recipe.intervals.levels, backend)
        })
    }

    /// The places of its rows among the late ones, in the order of every list of forecasts.
    fn places(&self) -> impl Iterator<Item = usize> {
        let subjects = self.studies.iter().flat_map(|(_, indices, study)| {
            study.checked.iter().map(|(subject, _)| indices[*subject])
        });
        subjects.flat_map(|subject| self.rows[subject].iter().copied())
    }

    /// Its own of the forecasts of all `late` rows.
    pub fn among(&self, late: &[f64]) -> Vec<f64> {
        self.places().map(|place| late[place]).collect()
    }

    /// The mixture's forecasts, with any correction that `pool` has.
    pub fn by_mixture(&self, pool: &Corrections) -> Vec<f64> {
        let mut all = Vec::new();
        for (cycles, indices, study) in &self.studies {
            let correction = pool.correction(*cycles);
            all.par_extend(study.checked.par_iter().flat_map_iter(|(subject, analysis)| {
                let context = correction.map(|correction| (correction, Context::new(analysis)));
                let checks = self.subjects[indices[*subject]].checks.iter();
                checks.zip(&self.rows[indices[*subject]]).map(move |(&(origin, step), &place)| {
                    let mixed = analysis.mixed_at(origin);
                    let shift = context.as_ref().map_or(0.0, |(correction, context)| {
                        correction.checked(context, origin, mixed, step)
                    });
                    let row = &self.lesson.late()[place];
                    let oddity = self.lesson.plains()[row.series].oddity(row.origin + step);
                    analysis.transform.undo(mixed.mean[step] + shift) + oddity
                })
            }));
        }
        all
    }

    /// The total of the errors of some `forecasts`.
    pub fn error(&self, forecasts: &[f64]) -> f64 {
        let rows = self.places().map(|place| &self.lesson.late()[place]);
        rows.zip(forecasts).map(|(row, own)| row.weight * (row.actual - own).abs()).sum()
    }

    /// The distinct values that its rows aim at.
    pub fn distinct(&self) -> usize {
        let rows = self.places().map(|place| &self.lesson.late()[place]);
        rows.map(|row| (row.series, row.origin + row.step)).collect::<BTreeSet<_>>().len()
    }
}
