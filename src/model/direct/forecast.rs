//! Forecasts from what was learnt. The series that share a machine go through it together.

use rayon::prelude::*;

use super::features::Inputs;
use super::frame::Frame;
use super::history::History;
use super::machine::Machine;
use super::pool::{Fit, Learnt, Pool};
use super::rows::select;
use super::source::Source;
use super::summaries::Summaries;
use crate::backend::{Backend, Fault};
use crate::base::threads::spread;
use crate::math::statistics::half_width;
use crate::model::{Case, FitDetails, Point};

/// The bytes for the features of a series that stands alone.
const MEMORY_ALONE: usize = 32 << 20;

type Forecast = (Vec<f64>, FitDetails);

/// One origin of one series, ready for a machine.
struct Item<'a> {
    case: &'a Case<'a, Pool>,
    history: History,
    /// For each row that is forecast.
    steps: Vec<usize>,
    frames: Vec<Frame>,
    /// A row for each step.
    inputs: Vec<f32>,
}

/// A step's ordinary values: its median, its mean, and the lower and upper bound at each level.
struct Step {
    median: f64,
    mean: f64,
    bounds: Vec<f64>,
}

pub(super) fn forecast(
    cases: &[Case<Pool>],
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Forecast>, Fault> {
    let sources: Vec<_> = spread(|| {
        cases.par_iter().map(|case| Source::at_origin(case.series, case.origin)).collect()
    });
    let mut together = Vec::<(&Learnt, Vec<usize>)>::new();
    let mut forecasts = Vec::with_capacity(cases.len());
    let by = |learnt: &Learnt, indices: Vec<usize>| {
        let item = |&index: &usize| Item::new(&cases[index], &sources[index], learnt, horizon);
        let items: Vec<_> = spread(|| indices.par_iter().map(item).collect());
        finish(&items, learnt, horizon, backend).map(|own| indices.into_iter().zip(own))
    };
    for (index, (case, source)) in cases.iter().zip(&sources).enumerate() {
        if let Some(learnt) = case.pool.and_then(|pool| pool.learnt_for(source)) {
            match together.iter_mut().find(|(own, _)| std::ptr::eq(*own, learnt)) {
                Some((_, indices)) => indices.push(index),
                None => together.push((learnt, vec![index])),
            }
        } else {
            let alone = Pool::train(case.model, &[source], horizon, MEMORY_ALONE, backend)?;
            let learnt = alone.learnt_for(source).expect("a pool knows the pace of its own series");
            forecasts.extend(by(learnt, vec![index])?);
        }
    }
    for (learnt, indices) in together {
        forecasts.extend(by(learnt, indices)?);
    }
    forecasts.sort_by_key(|(index, _)| *index);
    Ok(forecasts.into_iter().map(|(_, forecast)| forecast).collect())
}

fn finish(
    items: &[Item],
    learnt: &Learnt,
    horizon: usize,
    backend: &dyn Backend,
) -> Result<Vec<Forecast>, Fault> {
    let Some(Fit { kept, machine, .. }) = &learnt.fit else {
        return Ok(items.iter().map(|item| item.restore(item.by_guess())).collect());
    };
    let values = items.iter().map(|item| &*item.inputs).collect::<Vec<_>>().concat();
    let steps: Vec<_> = items.iter().flat_map(|item| item.steps.iter().copied()).collect();
    let inputs = Inputs {
        values: &values,
        width: kept.len(),
        steps: &steps,
        horizon: learnt.design.horizon,
    };
    let medians = machine.predict(inputs, backend)?;
    let finish = |(item, medians): (&Item, &[f32])| item.restore(item.by_machine(machine, medians));
    Ok(spread(|| items.par_iter().zip(medians.par_chunks(horizon)).map(finish).collect()))
}

impl<'a> Item<'a> {
    fn new(case: &'a Case<'a, Pool>, source: &Source, learnt: &Learnt, horizon: usize) -> Self {
        let steps = source.steps(horizon);
        let ahead = steps.last().map_or(0, |last| last + 1);
        let history = History::new(source, &learnt.design, ahead);
        let summaries = Summaries::new(source, &history, &learnt.design, ahead);
        let mut inputs = Vec::new();
        if let Some(Fit { kept, .. }) = &learnt.fit {
            steps.iter().for_each(|&step| summaries.add_inputs(source.len(), step, &mut inputs));
            inputs = select(&inputs, inputs.len() / horizon, kept);
        }
        Self {
            case,
            frames: steps.iter().map(|&step| summaries.aim(source.len(), step)).collect(),
            steps,
            history,
            inputs,
        }
    }

    /// The level of each bound, as a share.
    fn shares(&self) -> impl Iterator<Item = f64> {
        self.case.series.levels.iter().flat_map(|level| [0.5 - level / 200.0, 0.5 + level / 200.0])
    }

    fn by_machine(&self, machine: &Machine, medians: &[f32]) -> Vec<Step> {
        let ratios: Vec<_> = self.shares().map(|share| machine.spread.ratio(share)).collect();
        let step = |((inputs, &target), frame): ((&[f32], &f32), &Frame)| {
            let around = machine.spread.around(inputs, target);
            let bound =
                |&ratio| frame.restore(f64::from(target) + around.offset(ratio), machine.range);
            let median = frame.restore(target.into(), machine.range);
            let mean = median + frame.scale * around.gap;
            Step { median, mean, bounds: ratios.iter().map(bound).collect() }
        };
        self.inputs
            .chunks(self.inputs.len() / medians.len())
            .zip(medians)
            .zip(&self.frames)
            .map(step)
            .collect()
    }

    /// With nothing learnt: the plain guess, in the bands of a random walk.
    fn by_guess(&self) -> Vec<Step> {
        let widths = self.case.series.levels.iter().map(|&level| half_width(level, None));
        let step = |(&Frame { level, scale }, step): (&Frame, u32)| {
            let deviation = scale.max(1.0) * f64::from(step).sqrt();
            let bounds =
                widths.clone().flat_map(|width| [-width, width].map(|z| level + z * deviation));
            Step { median: level, mean: level, bounds: bounds.collect() }
        };
        self.frames.iter().zip(1..).map(step).collect()
    }

    fn restore(&self, all: Vec<Step>) -> Forecast {
        let (history, steps) = (&self.history, self.steps.iter().copied().zip(&all));
        let bound = |(side, share): (usize, f64)| {
            steps
                .clone()
                .map(move |(index, step)| history.quantile(index, step.bounds[side], share))
        };
        let bounds = self.shares().enumerate().flat_map(bound).collect();
        let median =
            steps.clone().map(|(index, step)| history.quantile(index, step.median, 0.5)).collect();
        let mean = steps.clone().map(|(index, step)| history.mean(index, step.mean));
        let usual = if self.history.is_intermittent() { Point::Mean } else { Point::Median };
        let details = FitDetails { bounds, median: None, delegate: None, on_gpu: false };
        match self.case.series.point.unwrap_or(usual) {
            Point::Median => (median, details),
            Point::Mean => (mean.collect(), FitDetails { median: Some(median), ..details }),
        }
    }
}
