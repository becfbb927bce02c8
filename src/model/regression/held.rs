//! A fit on lag vectors that is kept, and perhaps saved.

use std::sync::Arc;

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::expansion::Expansion;
use super::runs::{self, Block};
use super::settings::Embedding;
use super::{Learner, Regressor, ald, budgeted, knlms, mvrkm, tracker};
use crate::backend::{Backend, Fault};
use crate::base::Status;
use crate::math::lagged::Centres;
use crate::model::saved::{Numbers, Saved};
use crate::model::{FittedModel, Model, Outcome, ScaledSeries, Task};

/// An online filter is saved whole. Of other learners, what predicts is enough.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedLearner(Box<Form>);

#[derive(Serialize, Deserialize)]
pub(super) enum Form {
    Expansion(Expansion),
    Dictionary(ald::Dictionary),
    Knlms(knlms::Filter),
    Budgeted(budgeted::Filter),
    Tracker(tracker::Filter),
    Decomposition(Arc<mvrkm::Decomposition>),
}

impl SavedLearner {
    pub(super) fn restore(self) -> Box<dyn Learner> {
        match *self.0 {
            Form::Expansion(learner) => Box::new(learner),
            Form::Dictionary(learner) => Box::new(learner),
            Form::Knlms(learner) => Box::new(learner),
            Form::Budgeted(learner) => Box::new(learner),
            Form::Tracker(learner) => Box::new(learner),
            Form::Decomposition(learner) => Box::new(learner),
        }
    }
}

pub(super) struct Held {
    /// With nothing left automatic.
    model: Model,
    is_online: bool,
    learner: Box<dyn Learner>,
    regressor: Box<dyn Regressor>,
}

impl Held {
    /// None if there is no solution.
    pub fn boxed(
        model: Model,
        is_online: bool,
        learner: Box<dyn Learner>,
    ) -> Option<Box<dyn FittedModel>> {
        Some(Box::new(Self { regressor: learner.regressor(&model)?, model, is_online, learner }))
    }
}

impl FittedModel for Held {
    fn forecast(&self, task: &Task, horizon: usize, _: &dyn Backend) -> Result<Outcome, Fault> {
        let embedding = Embedding::new(task.series, &self.model);
        let block = Block::run(
            &embedding,
            task.origins.clone(),
            horizon,
            1,
            [Some(&*self.regressor)].into_iter(),
        );
        Ok(runs::assemble(task, vec![block], 1, false))
    }

    fn coefficients(&self) -> Vec<f64> {
        let alpha = self.regressor.alpha();
        alpha
            .iter()
            .flat_map(|alpha| alpha.row_iter())
            .flat_map(|row| row.iter())
            .copied()
            .collect()
    }

    fn resolve(&self, model: &mut Model) {
        model.clone_from(&self.model);
    }

    fn is_online(&self) -> bool {
        self.is_online
    }

    fn learn(&mut self, series: &ScaledSeries, rows: usize) -> Result<(), Status> {
        if self.is_online {
            let pairs = Embedding::new(series, &self.model)
                .pairs(&series.windows[series.windows.len() - 1]);
            (pairs.count() - rows..pairs.count())
                .for_each(|i| self.learner.learn(pairs.input(i), pairs.target(i)));
            self.regressor = self.learner.regressor(&self.model).ok_or(Status::Singular)?;
        }
        Ok(())
    }

    fn saved(&self) -> Option<Saved> {
        let expansion = (!self.is_online).then(|| self.regressor.expansion()).flatten();
        let form = expansion.map(Form::Expansion).or_else(|| self.learner.form())?;
        Some(Saved {
            model: self.model.clone(),
            numbers: Numbers::Learner(SavedLearner(form.into())),
        })
    }

    fn inner(&self) -> Option<Inner<'_>> {
        Some(Inner(self))
    }
}

/// What a fitted model on lag vectors has to show.
pub(crate) struct Inner<'a>(&'a Held);

impl<'a> Inner<'a> {
    pub fn centres(&self) -> &'a Centres {
        self.0.regressor.centres()
    }

    pub fn latent(&self) -> Option<(MatRef<'a, f64>, &'a [f64])> {
        self.0.regressor.latent()
    }

    /// The variance of each step of the free run from the end of `series`, given its lags.
    pub fn variances(&self, series: &ScaledSeries, horizon: usize) -> Option<Vec<f64>> {
        let Held { model, learner, regressor, .. } = self.0;
        let input = Embedding::new(series, model).input(series.windows.len() - 1);
        let mut path = vec![0.0; horizon * series.columns()];
        let mut variances = Vec::new();
        let mut scratch = Vec::new();
        crate::math::lagged::free_run(input, series.columns(), &mut path, |input, row| {
            variances.push(learner.variance(input));
            regressor.predict(input, &mut scratch, row);
        });
        variances.into_iter().collect()
    }
}
