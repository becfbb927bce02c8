//! Models that carry a local trend on to each lead directly (Fendick, *Gaussian Processes for Local
//! Polynomial Forecasting of Time Series*). They take times as they are, and skip missing rows.

mod gauss_markov;
mod local_poly;

use std::ops::Range;
use std::sync::Mutex;

pub(super) use gauss_markov::GaussMarkov;
pub(super) use local_poly::LocalPoly;
use rayon::prelude::*;

use super::{
    Cost, FittedModel, Method, Model, ModelInfo, ModelKind, OnGpu, Outcome, ScaledSeries, Size,
    Task,
};
use super::{Domain, Parameter};
use crate::backend::{Backend, Fault};
use crate::base::Status;
use crate::base::threads::lock;

const WINDOW: Parameter = Parameter::new(
    "window",
    Domain::Whole(1, 100_000),
    12.0,
    "the intervals looked back, so one row more",
);
const DEGREE: Parameter =
    Parameter::new("degree", Domain::Whole(0, 10), 1.0, "the degree of the polynomial");

const FAMILY: ModelInfo = ModelInfo {
    name: "",
    summary: "",
    runs_on: "CPU",
    parameters: &[WINDOW, DEGREE],
    kind: ModelKind::Extrapolating,
    takes_joint: true,
    uses_covariates: false,
};

/// Origins that one thread takes in turn, so that each can reuse what the one before worked out.
const RUN: usize = 1_024;

#[derive(Clone, Copy)]
struct TrendSettings {
    window: usize,
    degree: usize,
}

impl TrendSettings {
    fn of(model: &Model) -> Self {
        Self { window: model.get(&WINDOW) as usize, degree: model.get(&DEGREE) as usize }
    }
}

/// The complete rows of a series, and their times in steps.
struct CompleteRows {
    values: Vec<f64>,
    times: Vec<f64>,
    rows: Vec<usize>,
    columns: usize,
}

impl CompleteRows {
    fn new(series: &ScaledSeries, span: Range<usize>) -> Self {
        let rows: Vec<_> = span.filter(|row| series.gaps.binary_search(row).is_err()).collect();
        let values =
            rows.iter().flat_map(|&row| series.scaled_rows(row..row + 1)).copied().collect();
        Self {
            values,
            times: rows.iter().map(|&row| series.time(row)).collect(),
            rows,
            columns: series.columns(),
        }
    }

    fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.columns..][..self.columns]
    }

    /// The indices of the complete rows among `rows` of the series.
    fn within(&self, rows: Range<usize>) -> Range<usize> {
        self.rows.partition_point(|&row| row < rows.start)
            ..self.rows.partition_point(|&row| row < rows.end)
    }
}

trait Trend: Sync {
    /// What one forecast leaves for the next at the same lead.
    type Memory: Default + Send + 'static;

    const INFO: &'static ModelInfo;

    fn least_window(degree: usize) -> usize;

    /// The rows that a forecast would like to look back over.
    fn reach(settings: TrendSettings) -> usize;

    /// The work of one forecast, when the origin before it was `step` rows earlier.
    fn work(settings: TrendSettings, columns: usize, step: usize) -> f64;

    /// Writes the forecast of each degree in turn, up to that of `settings`, from the rows `seen`.
    fn predict(
        known: &CompleteRows,
        seen: Range<usize>,
        settings: TrendSettings,
        lead: f64,
        memory: &mut Self::Memory,
        out: &mut [f64],
    );
}

/// Makes a [`Method`] of a [`Trend`].
pub(super) struct Extrapolating<T>(pub T);

fn forecast_task<T: Trend>(
    task: &Task,
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Outcome, Fault> {
    let series = task.series;
    let settings = TrendSettings::of(task.members[task.members.len() - 1]);
    let windows = &series.windows[task.origins.clone()];
    let columns = series.columns();
    let known = CompleteRows::new(series, windows[0].start..windows[windows.len() - 1].end);
    let size = (settings.degree + 1) * columns;

    // By lead, then origin, then degree.
    let mut all = vec![f64::NAN; horizon * windows.len() * size];
    all.par_chunks_mut(windows.len() * size).enumerate().try_for_each(|(step, all)| {
        all.par_chunks_mut(RUN * size).zip(windows.par_chunks(RUN)).try_for_each(
            |(all, windows)| {
                let mut memory = T::Memory::default();
                for (out, window) in all.chunks_mut(size).zip(windows) {
                    backend.check_cancelled()?;
                    let seen = known.within(window.range());
                    if seen.len() > settings.window {
                        let lead = series.time(window.end + step) - known.times[seen.end - 1];
                        T::predict(&known, seen, settings, lead, &mut memory, out);
                    }
                }
                Ok(())
            },
        )
    })?;

    let mut outcome = Outcome::new(task.fits(), horizon * columns);
    for (place, (path, status)) in
        task.places().zip(outcome.values.chunks_mut(horizon * columns).zip(&mut outcome.statuses))
    {
        let origin = place.origin - task.origins.start;
        let degree = TrendSettings::of(task.members[place.member]).degree;
        for (step, row) in path.chunks_mut(columns).enumerate() {
            row.copy_from_slice(
                &all[(step * windows.len() + origin) * size + degree * columns..][..columns],
            );
        }
        if known.within(windows[origin].range()).len() <= settings.window {
            *status = Status::TooShort;
        }
    }
    Ok(outcome)
}

impl<T: Trend + 'static> Method for Extrapolating<T> {
    fn info(&self) -> &'static ModelInfo {
        T::INFO
    }

    fn check(&self, model: &Model) -> Result<(), String> {
        let TrendSettings { window, degree } = TrendSettings::of(model);
        let least = T::least_window(degree);
        if window >= least {
            Ok(())
        } else {
            Err(format!("window must be at least {least} with degree {degree}, not {window}"))
        }
    }

    fn shared(&self, _: &Model) -> &'static [&'static str] {
        &["degree"]
    }

    fn min_length(&self, model: &Model) -> usize {
        TrendSettings::of(model).window + 1
    }

    fn min_length_for(&self, model: &Model, _season: usize) -> usize {
        T::reach(TrendSettings::of(model)).max(self.min_length(model))
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let settings = TrendSettings::of(model);
        let columns = size.columns;
        let per_lead = T::work(settings, columns, usize::MAX)
            + (size.origins - 1) as f64 * T::work(settings, columns, size.step);
        let scratch = 8
            * (size.length * (columns + 2)
                + 40 * columns * columns
                + settings.degree * T::reach(settings) * (columns + 8));
        Cost { work: size.horizon as f64 * per_lead, on_gpu: OnGpu::Never, scratch }
    }

    fn forecast(
        &self,
        tasks: &[Task],
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        tasks.par_iter().map(|task| forecast_task::<T>(task, horizon, backend)).collect()
    }

    fn fit(&self, _: &Task, _: &dyn Backend) -> Result<Option<Box<dyn FittedModel>>, Fault> {
        Ok(Some(Box::new(FittedTrend::<T>(Mutex::default()))))
    }
}

/// There is nothing to fit, but a run of updates and forecasts at one lead shares its work.
struct FittedTrend<T: Trend>(Mutex<T::Memory>);

impl<T: Trend> FittedModel for FittedTrend<T> {
    fn forecast(
        &self,
        task: &Task,
        horizon: usize,
        backend: &dyn Backend,
    ) -> Result<Outcome, Fault> {
        forecast_task::<T>(task, horizon, backend)
    }

    fn forecast_at(&self, task: &Task, lead: f64) -> Option<Outcome> {
        let series = task.series;
        let settings = TrendSettings::of(task.model());
        let window = series.windows[task.origins.start];
        let columns = series.columns();
        let known = CompleteRows::new(series, window.range());
        let mut outcome = Outcome::new(1, (settings.degree + 1) * columns);
        match known.times.last().filter(|_| known.rows.len() > settings.window) {
            Some(last) => {
                let lead = lead + (series.time(window.end - 1) - last);
                let mut memory = lock(&self.0);
                T::predict(
                    &known,
                    0..known.rows.len(),
                    settings,
                    lead,
                    &mut memory,
                    &mut outcome.values,
                );
            }
            None => outcome.statuses[0] = Status::TooShort,
        }
        outcome.values.drain(..settings.degree * columns);
        Some(outcome)
    }
}
