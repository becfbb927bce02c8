//! A series' covariates, with their running summaries and the inputs that they give.

use super::design::Design;
use super::frame::{Frame, in_phase};
use super::running::{back, by_phase, departures, smooth};
use super::source::Source;
use super::topics::{Sink, Topic};
use crate::data::Role;

/// The cycles over which a signal's profile averages.
const PROFILE_SPAN: usize = 3;
/// A series' own slope on a signal is taken over this many levels' spans.
const SLOPE_SPAN: usize = 60;
/// It is shrunk as if this many more rows had shown a change of 1 that did nothing.
const SLOPE_PRIOR: f64 = 3.0;

#[derive(Default)]
pub(super) struct Signals<'a> {
    known: Vec<(Topic<'a>, Known)>,
    past: Vec<(Topic<'a>, Past)>,
    statics: Vec<(Topic<'a>, f32)>,
}

/// Its lists go on into the future, but for `slope`.
struct Known {
    x: Vec<f64>,
    mean: Vec<f64>,
    /// One for each period.
    profiles: Vec<Vec<f64>>,
    slope: Vec<f64>,
}

struct Past {
    x: Vec<f64>,
    mean: Vec<f64>,
    lead: usize,
}

impl<'a> Signals<'a> {
    /// `surprises` are the series' departures from its level.
    pub fn new(source: &Source, design: &'a Design, surprises: &[f64], ahead: usize) -> Self {
        let base = design.cycles.base();
        let mut signals = Self::default();
        for column in &design.columns {
            let topic = Topic::Column(&column.name);
            for x in column.signals(source, if column.role == Role::Known { ahead } else { 0 }) {
                let mean = smooth(&x, base);
                match column.role {
                    Role::Known => {
                        let periods = design.cycles.periods.iter();
                        let profiles =
                            periods.map(|&own| by_phase(&x, own, PROFILE_SPAN)).collect();
                        let slope = slope(&departures(&x, &mean, 1), surprises, SLOPE_SPAN * base);
                        signals.known.push((topic, Known { x, mean, profiles, slope }));
                    }
                    Role::Past => signals.past.push((topic, Past { x, mean, lead: column.lead })),
                    Role::Static => signals.statics.push((topic, x[0] as f32)),
                }
            }
        }
        signals
    }

    pub fn add_inputs(
        &self,
        design: &Design,
        origin: usize,
        target: usize,
        frame: Frame,
        inputs: &mut impl Sink,
    ) {
        let last = origin - 1;
        for (topic, Known { x, mean, profiles, slope }) in &self.known {
            let (now, usual) = (x[target], mean[last]);
            let changes = [now - usual, now - x[last], x[target - 1] - now, mean[target] - usual];
            inputs.add(*topic, [now as f32]);
            inputs.add(*topic, changes.map(|change| change as f32));
            inputs.add(*topic, [frame.change(slope[last] * (now - usual))]);
            for (&period, profile) in design.cycles.periods.iter().zip(profiles) {
                let like = in_phase(origin, target, period);
                inputs
                    .add(*topic, [now - x[like], now - profile[like]].map(|change| change as f32));
            }
        }
        for (topic, Past { x, mean, lead }) in &self.past {
            // The value that leads the target, if it has been seen, against the one that led the level.
            let leading = x[target.saturating_sub(*lead).min(last)];
            let then = last.saturating_sub(*lead);
            let changes = [
                leading - mean[then],
                leading - x[then],
                x[last] - mean[last],
                x[last] - x[back(last, 1, 1)],
                leading,
            ];
            inputs.add(*topic, changes.map(|change| change as f32));
        }
        self.statics.iter().for_each(|&(topic, value)| inputs.add(topic, [value]));
    }
}

/// The running slope of `y` on `x`.
fn slope(x: &[f64], y: &[f64], span: usize) -> Vec<f64> {
    let kept = 1.0 - 1.0 / span as f64;
    let (mut products, mut squares) = (0.0, 0.0);
    let slope = |(x, y): (&f64, &f64)| {
        products = kept * products + x * y;
        squares = kept * squares + x * x;
        products / (squares + SLOPE_PRIOR)
    };
    x.iter().zip(y).map(slope).collect()
}
