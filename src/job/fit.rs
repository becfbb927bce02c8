//! Fits that are kept: making them, teaching them new rows, and forecasting with them.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::forecast::{check_size, run_chosen};
use super::origins::RawPanel;
use super::survey::survey;
use super::tuning::Tuner;
use super::{
    Estimate, Forecasts, JobKind, Origins, Plan, Pooled, RawSeries, Trial, group, intervals,
};
use crate::backend::{Backend, Fault};
use crate::base::{Result, Status, batches};
use crate::data::Panel;
use crate::engine::Engine;
use crate::model::{FittedModel, Grid, Model, Saved, Scaling, Task};

/// One series' choice and fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Kept {
    choice: Choice,
    /// The rows that it has taken in.
    rows: usize,
    fit: Option<HeldFit>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Choice {
    Model(#[serde(with = "crate::format::stored::text")] Model),
    /// No candidate had a score, for this reason.
    None(#[serde(with = "crate::format::stored::status")] Status),
}

/// What a later forecast takes from the fit, and not from its own window.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct HeldFit {
    pub scales: Vec<Scaling>,
    pub season: usize,
    /// None for a model that does all its work when it forecasts.
    #[serde(with = "crate::model::saved")]
    pub learned: Option<Arc<dyn FittedModel>>,
}

impl std::fmt::Debug for HeldFit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("HeldFit").finish_non_exhaustive()
    }
}

impl Kept {
    pub fn choice_alone(&self) -> Self {
        Self { choice: self.choice.clone(), rows: 0, fit: None }
    }

    /// Brings it up to the end of `subject`.
    fn catch_up(
        &mut self,
        subject: RawSeries,
        plan: &Plan,
        backend: &dyn Backend,
    ) -> std::result::Result<(), Fault> {
        let fresh = subject.len() - std::mem::replace(&mut self.rows, subject.len());
        let Choice::Model(model) = &self.choice else { return Ok(()) };
        let Some(fit) = &mut self.fit else {
            self.fit = first_fit(model, subject, plan, backend)?;
            return Ok(());
        };
        let filter = fit
            .learned
            .as_ref()
            .filter(|learned| learned.is_online())
            .and_then(|learned| learned.saved()?.restore());
        if let Some(mut filter) = filter {
            let mut resolved = model.clone();
            filter.resolve(&mut resolved);
            let tail = plan.clone().train_size(model.method().min_length(&resolved) + fresh);
            let series = Trial::new(&Origins::at_end(subject.holding(Some(fit))), &tail).series;
            let is_sound = filter.learn(&series, fresh).is_ok();
            fit.learned = Some(filter.into());
            self.fit.take_if(|_| !is_sound);
        }
        backend.check_cancelled()
    }
}

/// None if it fails, which a forecast then finds for itself and reports.
fn first_fit(
    model: &Model,
    subject: RawSeries,
    plan: &Plan,
    backend: &dyn Backend,
) -> std::result::Result<Option<HeldFit>, Fault> {
    let origins = Origins::at_end(subject);
    if origins.longest(plan) < model.method().min_length(model) {
        return Ok(None);
    }
    let series = Trial::new(&origins, plan).series;
    if series.windows[0].is_constant() {
        return Ok(None);
    }
    let task = Task { series: &series, members: &[model], origins: 0..1, actuals: None };
    Ok(model.method().fit(&task, backend)?.map(|learned| HeldFit {
        // What is saved is what is used, so that loading changes nothing.
        learned: learned.saved().and_then(Saved::restore).map(Arc::from),
        season: series.season(),
        scales: series.scales.clone(),
    }))
}

/// Chooses for each subject that has no choice in `kept`, and brings all up to their last rows. The
/// correction is learnt unless it is given.
pub(crate) fn keep(
    engine: &Engine,
    panel: &Panel,
    grid: &Grid,
    plan: &Plan,
    mut kept: Vec<Kept>,
    pooled: Option<&Pooled>,
) -> Result<(Vec<Kept>, Pooled)> {
    plan.check(grid)?;
    let panel_rows = RawPanel::new(panel, plan)?;
    let all: Vec<_> = panel_rows.iter().map(Origins::at_end).collect();
    kept.resize(all.len(), Kept { choice: Choice::None(Status::Empty), rows: 0, fit: None });
    let is_behind = |index: usize| kept[index].rows < all[index].subject.len();
    let open: Vec<_> = (0..all.len())
        .filter(|&index| {
            is_behind(index)
                && matches!(kept[index].choice, Choice::None(_))
                && all[index].count > 0
        })
        .collect();
    let behind = (0..all.len()).filter(|&index| is_behind(index)).count();

    let groups = group::groups(grid, plan.horizon * panel_rows.columns());
    let tuner = Tuner::new(grid, &groups, plan);
    // A fit that is kept has no limit on its length.
    let to_fit: Vec<_> = all
        .iter()
        .zip(&kept)
        .map(|(own, kept)| own.all_or_none(usize::from(kept.fit.is_none())))
        .collect();
    let estimate = tuner.estimate(
        &panel_rows,
        &to_fit,
        survey(&panel_rows, &groups, &to_fit, plan, 1)?,
        |origins| origins.count,
    )?;
    let session = engine.start(estimate, open.len() * tuner.fits_per_choice() + behind)?;

    let mut wanted = JobKind::Forecast.held_back(grid, plan);
    wanted.retain(|&rows| if rows == 0 { pooled.is_none() } else { !open.is_empty() });
    let trained = Pooled::train(&session, &panel_rows, grid, plan, wanted)?;
    let choosing: Vec<_> = open.iter().map(|&index| all[index].with_pools(&trained)).collect();
    for (&index, choice) in
        open.iter().zip(tuner.choose(&session, choosing.iter().map(|origins| (origins, 0)))?)
    {
        kept[index].choice = choice
            .map_or_else(Choice::None, |candidate| Choice::Model(grid.models()[candidate].clone()));
    }
    let catch_up = |(kept, origins): (&mut Kept, &Origins)| {
        session.check_cancelled()?;
        session.on_cpu(|backend| kept.catch_up(origins.subject, plan, backend))?;
        session.count_fits(1);
        Ok::<_, crate::base::Error>(())
    };
    let pairs =
        kept.par_iter_mut().zip(&all).filter(|(kept, origins)| kept.rows < origins.subject.len());
    session.install(|| pairs.try_for_each(catch_up))?;
    Ok((kept, trained.latest_alone()))
}

pub(crate) fn predict(
    engine: &Engine,
    panel: &Panel,
    kept: &[Kept],
    plan: &Plan,
) -> Result<Forecasts> {
    let panel_rows = RawPanel::new(panel, plan)?;
    let width = plan.horizon * panel_rows.columns();
    check_size(kept.len(), width, plan)?;
    let mut models = Vec::new();
    let mut indices = HashMap::new();
    let mut choice = |kept: &Kept| {
        let model = match &kept.choice {
            Choice::Model(model) => model,
            Choice::None(status) => return Err(*status),
        };
        Ok(*indices.entry(model.to_string()).or_insert_with(|| {
            models.push(model.clone());
            models.len() - 1
        }))
    };
    let choices: Vec<_> = kept.iter().map(|kept| vec![choice(kept)]).collect();
    let grid = Grid::of(models);

    let origins: Vec<_> = panel_rows
        .iter()
        .zip(kept)
        .map(|(subject, kept)| Origins::at_end(subject.holding(kept.fit.as_ref())))
        .collect();
    let fits_per_row = 1 + if plan.levels.is_empty() { 0 } else { intervals::ORIGINS };
    let session = engine.start(
        Estimate::default(),
        origins.iter().map(|origins| origins.count * fits_per_row).sum(),
    )?;
    let pooled = Pooled::train(&session, &panel_rows, &grid, plan, [0].into())?;
    let mut forecasts = Forecasts::new(panel, &grid, &plan.levels, width, false);
    let mut first = 0;
    let origins = origins.iter().map(|origins| origins.with_pools(&pooled));
    for batch in
        batches(origins, (session.memory() / 8) as f64, |origins| origins.bytes(plan) as f64)
    {
        run_chosen(&session, &grid, (first, &batch), &choices[first..], plan, &mut forecasts)?;
        first += batch.len();
    }
    Ok(forecasts.by_column(panel_rows.columns()))
}
