//! `hybrid` and `kvar`: regressions on the kernel between lag vectors (Kallas et al., 2013).
//!
//! With x_t = (y[t−1], …, y[t−p]), feature j at time t is k(x_{t−j}, x_t), times y[t−j] in `hybrid`.
//! The lags serve as instruments, and no pre-image is needed.

use pulp::Simd;
use rayon::prelude::*;

use super::{
    Autoregression, Coefficients, FAMILY, Model, ModelInfo, Outcome, Task, free_run, kernel_choice,
};
use crate::backend::{Backend, Fault};
use crate::math::Kernel;
use crate::math::linalg::System;
use crate::math::simd::{Lanes, dot, sum};

#[derive(Clone, Copy)]
pub(in crate::model) struct Hybrid {
    weighted: bool,
}

const WEIGHTED: ModelInfo = ModelInfo {
    name: "hybrid",
    summary: "autoregression with each lag weighted by a kernel on lag vectors (Kallas et al., 2013)",
    runs_on: "CPU",
    parameters: kernel_choice::ORDER_AND_KERNEL,
    ..FAMILY
};

const PLAIN: ModelInfo = ModelInfo {
    name: "kvar",
    summary: "regression on the kernel values alone; poor, and kept for comparison (Kallas et al., 2013)",
    ..WEIGHTED
};

impl Hybrid {
    pub const WEIGHTED: Self = Self { weighted: true };
    pub const PLAIN: Self = Self { weighted: false };
}

#[derive(Default)]
struct Workspace {
    centred: Vec<f64>,
    feature: Vec<f64>,
    means: Vec<f64>,
    system: System,
}

impl Autoregression for Hybrid {
    fn info(&self) -> &'static ModelInfo {
        if self.weighted { &WEIGHTED } else { &PLAIN }
    }

    fn min_length(&self, model: &Model) -> usize {
        3 * model.order() + 1
    }

    fn footprint(&self, model: &Model, _: usize) -> usize {
        2 * model.order()
    }

    fn fit(&self, tasks: &[Task], _: &dyn Backend) -> Result<Vec<Coefficients>, Fault> {
        let fit = |task: &Task| {
            let kernels = super::kernels(task);
            Coefficients::solve(task, 1, |workspace, index, mut slots| {
                let y = &task.series.scaled[task.windows()[index].range()];
                for member in 0..slots.orders.len() {
                    let intercept =
                        regress(self.weighted, kernels[index], y, workspace, slots.get(0, member));
                    slots.set_extra(member, intercept);
                }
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
            let kernels = super::kernels(task);
            let mut latest_first = Vec::new();
            free_run::on_host(task, coefficients, horizon, 2, |place, beta, intercept, history| {
                latest_first.clear();
                latest_first.extend(history.iter().rev());
                intercept + next(self.weighted, kernels[place.window], beta, &latest_first)
            })
        };
        Ok(tasks.par_iter().zip(coefficients).map(run).collect())
    }
}

/// Finds `beta`, with a lane per time, and returns the intercept.
#[pulp::with_simd(regress = crate::math::simd::arch())]
#[inline(always)]
fn regress_with<S: Simd>(
    simd: S,
    weighted: bool,
    kernel: Kernel,
    y: &[f64],
    workspace: &mut Workspace,
    beta: &mut [f64],
) -> f64 {
    let Workspace { centred, feature, means, system } = workspace;
    let kernel = kernel.lanes(simd);
    let order = beta.len();
    let n = y.len();
    y.clone_into(centred);
    centre(simd, centred);
    feature.resize(n - 2 * order, 0.0);
    means.clear();
    system.resize(order);

    // The last column, the right-hand side, is the target's.
    for column in 0..=order {
        if column == order {
            feature.copy_from_slice(&y[2 * order..]);
        } else {
            for t in (2 * order..n).step_by(S::F64_LANES) {
                let earlier = t - column - 1;
                let mut argument = Lanes::splat(simd, 0.0);
                for back in 1..=order {
                    let a = Lanes::load(simd, &y[earlier - back..]);
                    let b = Lanes::load(simd, &y[t - back..]);
                    argument = argument + kernel.term(a, b);
                }
                let factor = if weighted {
                    Lanes::load(simd, &y[earlier..])
                } else {
                    argument.constant(1.0)
                };
                (kernel.value(argument) * factor).store(&mut feature[t - 2 * order..]);
            }
        }
        means.push(centre(simd, feature));
        for lag in 1..=order {
            system.row(lag - 1)[column] = dot(simd, &centred[2 * order - lag..n - lag], feature);
        }
    }
    system.solve(beta);
    means[order] - dot(simd, beta, &means[..order])
}

/// Subtracts the mean and returns it. Equal values become exactly zero.
#[inline(always)]
fn centre<S: Simd>(simd: S, values: &mut [f64]) -> f64 {
    let mut mean = 0.0;
    for _ in 0..2 {
        let shift = sum(simd, values) / values.len() as f64;
        for value in &mut *values {
            *value -= shift;
        }
        mean += shift;
    }
    mean
}

/// The features' share of one forecast, with a lane per feature.
#[pulp::with_simd(next = crate::math::simd::arch())]
#[inline(always)]
fn next_with<S: Simd>(
    simd: S,
    weighted: bool,
    kernel: Kernel,
    beta: &[f64],
    latest_first: &[f64],
) -> f64 {
    let kernel = kernel.lanes(simd);
    let zero = Lanes::splat(simd, 0.0);
    let mut total = zero;
    for j in (0..beta.len()).step_by(S::F64_LANES) {
        let mut argument = zero;
        for (back, &value) in latest_first[..beta.len()].iter().enumerate() {
            let earlier = Lanes::load(simd, &latest_first[j + 1 + back..]);
            argument = argument + kernel.term(earlier, zero.constant(value));
        }
        let factor =
            if weighted { Lanes::load(simd, &latest_first[j..]) } else { zero.constant(1.0) };
        let share = Lanes::load(simd, &beta[j..]) * kernel.value(argument) * factor;
        total = total
            + Lanes::count_from(simd, j).lt(zero.constant(beta.len() as f64)).select(share, zero);
    }
    total.sum()
}
