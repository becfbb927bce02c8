//! `ar`: linear autoregression around the window's mean.

use pulp::Simd;
use rayon::prelude::*;

use super::yule_walker::{self, ESTIMATOR, TrimmedSums, YuleWalker};
use super::{Autoregression, Coefficients, FAMILY, Model, ModelInfo, Outcome, Task, free_run};
use crate::backend::{Backend, Fault};
use crate::math::simd::sum;
use crate::model::ORDER;

#[derive(Clone, Copy)]
pub(in crate::model) struct Ar;

#[derive(Default)]
struct Workspace {
    centred: Vec<f64>,
    products: Vec<f64>,
    diagonals: TrimmedSums,
    equations: YuleWalker,
}

impl Autoregression for Ar {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "ar",
            summary: "linear autoregression by the Yule-Walker equations",
            runs_on: "CPU",
            parameters: &[ORDER, ESTIMATOR],
            ..FAMILY
        }
    }

    fn min_length(&self, model: &Model) -> usize {
        yule_walker::min_length(model)
    }

    fn footprint(&self, model: &Model, _: usize) -> usize {
        2 * model.order()
    }

    fn fit(&self, tasks: &[Task], _: &dyn Backend) -> Result<Vec<Coefficients>, Fault> {
        let fit = |task: &Task| {
            let toeplitz = yule_walker::is_toeplitz(task.model());
            Coefficients::solve(task, 1, |workspace: &mut Workspace, index, mut slots| {
                let y = &task.series.scaled[task.windows()[index].range()];
                let mean = sum_diagonals(y, slots.top_order(), workspace);
                let Workspace { diagonals, equations, .. } = workspace;
                equations.restart();
                for member in 0..slots.orders.len() {
                    let alpha = slots.get(0, member);
                    equations.solve(
                        toeplitz,
                        |lag, skip, trim| diagonals.get(lag, skip, trim),
                        alpha,
                    );
                }
                slots.set_extras(mean);
            })
        };
        Ok(tasks.par_iter().map(fit).collect())
    }

    fn run(
        &self,
        tasks: &[Task],
        coefficients: &[Coefficients],
        horizon: usize,
        _: &dyn Backend,
    ) -> Result<Vec<Outcome>, Fault> {
        let run = |(task, coefficients): (&Task, &Coefficients)| {
            free_run::on_host(task, coefficients, horizon, 1, |_, alpha, mean, history| {
                mean + alpha
                    .iter()
                    .zip(history.iter().rev())
                    .map(|(a, y)| a * (y - mean))
                    .sum::<f64>()
            })
        };
        Ok(tasks.par_iter().zip(coefficients).map(run).collect())
    }
}

/// Sums the products of centred values up to `order` apart, and returns the mean.
#[pulp::with_simd(sum_diagonals = crate::math::simd::arch())]
#[inline(always)]
fn sum_diagonals_with<S: Simd>(simd: S, y: &[f64], order: usize, workspace: &mut Workspace) -> f64 {
    let Workspace { centred, products, diagonals, .. } = workspace;
    let mean = sum(simd, y) / y.len() as f64;
    centred.resize(y.len(), 0.0);
    products.resize(y.len(), 0.0);
    for (centred, y) in centred.iter_mut().zip(y) {
        *centred = y - mean;
    }
    diagonals.restart(order);
    for lag in 0..=order {
        for ((product, a), b) in products.iter_mut().zip(&*centred).zip(&centred[lag..]) {
            *product = a * b;
        }
        diagonals.push(simd, &products[..y.len() - lag]);
    }
    mean
}
