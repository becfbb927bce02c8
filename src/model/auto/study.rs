//! The mixture's record on some series: examples for the correction, and forecasts to be checked.

use rayon::prelude::*;

use super::analysis::{Analysis, Identity, analyse, identity};
use super::challenger::challenge_origins;
use super::examples::{Examples, examples, training_origins};
use super::history::History;
use super::recipe::Recipe;
use crate::backend::{Backend, Fault};
use crate::model::Room;

/// A history, and the origins and steps at which its forecasts are to be checked.
pub(super) struct Subject {
    pub history: History,
    pub checks: Vec<(usize, usize)>,
}

pub(super) struct Study {
    pub recipe: &'static Recipe,
    /// The bytes that may hold features while the examples are learnt.
    pub memory: usize,
    pub examples: Vec<Examples>,
    /// Each subject that has checks, by its index, at the origins of those.
    pub checked: Vec<(usize, Analysis)>,
}

impl Study {
    /// The `subjects` have the same cycles and recipe. It also gives the analysis with which each will be
    /// forecast, if that takes at most the `room` that is kept.
    pub fn new(
        subjects: &[&Subject],
        horizon: usize,
        room: Room,
        backend: &dyn Backend,
    ) -> Result<(Self, Vec<(Identity, Analysis)>), Fault> {
        let recipe = subjects[0].history.recipe;
        let rules = &recipe.correction;
        let rows = rules.rows.min(rules.target_values / horizon);
        let quota = (rows / subjects.len().min(rows).max(1)).min(rules.series_rows);
        let origins = |(index, Subject { history, checks }): (usize, &Subject)| {
            let training = training_origins(history, horizon, if index < rows { quota } else { 0 });
            let checked = rising(checks.iter().map(|(origin, _)| *origin));
            let challenged = challenge_origins(history, horizon);
            let numbers = 2 * (history.values.len() + (challenged.len() + 1) * horizon);
            let kept = (size_of::<f64>() * numbers <= room.kept).then_some(challenged);
            let is_wanted = training.len() + checked.len() > 0 && !history.is_intermittent();
            is_wanted.then_some(Origins { subject: index, training, checked, kept })
        };
        let wanted: Vec<_> = subjects.par_iter().copied().enumerate().filter_map(origins).collect();
        let request = |own: &Origins| {
            let all = own.training.iter().chain(&own.checked).chain(own.kept.iter().flatten());
            (&subjects[own.subject].history, rising(all.copied()))
        };
        let digest = |place: usize, analysis: Analysis| {
            let Origins { subject, training, checked, kept } = &wanted[place];
            let Subject { history, checks } = subjects[*subject];
            let first_checked = checks.iter().map(|(origin, step)| origin + step).min();
            (
                examples(&analysis, training, first_checked.unwrap_or(usize::MAX)),
                first_checked.map(|_| (*subject, analysis.at(checked))),
                kept.as_ref()
                    .map(|origins| (identity(history, horizon, backend), analysis.at(origins))),
            )
        };
        let requests: Vec<_> = wanted.par_iter().map(request).collect();
        let digested = analyse(&requests, horizon, backend, digest)?;

        let (mut study, mut all_kept) =
            (Self { recipe, memory: room.working, examples: vec![], checked: vec![] }, vec![]);
        for (examples, checked, kept) in digested {
            study.examples.push(examples);
            study.checked.extend(checked);
            all_kept.extend(kept);
        }
        Ok((study, all_kept))
    }
}

/// Those at which one subject is analysed, by what they are for.
struct Origins {
    subject: usize,
    training: Vec<usize>,
    checked: Vec<usize>,
    kept: Option<Vec<usize>>,
}

fn rising(origins: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut origins: Vec<_> = origins.collect();
    origins.sort_unstable();
    origins.dedup();
    origins
}
