//! `gp`: a Gaussian process on the lag vector, with covariance amplitude · k + noise · I.
//!
//! The marginal likelihood is searched in two nested lines. For each width, one tridiagonal form
//! makes every ratio of noise to amplitude cost O(n), and the amplitude then has a closed form.

use faer::Mat;

use super::cost::{ENTRY_BYTES, FLOPS_PER_EVALUATION, run_work};
use super::expansion::Expansion;
use super::settings::{BANDWIDTH, KERNEL, LAGS, OFFSET, POWER, SIGMA, SLOPE};
use super::{FAMILY, Learner, Regression, Regressor, Trained, TrainingSet};
use crate::base::Limit;
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::{Centres, Weights, apply_kernel};
use crate::math::linalg::{ScratchMatrix, Tridiagonal, minimise};
use crate::model::{Cost, Model, ModelInfo, OnGpu, Size};
use crate::model::{Domain, Parameter};

/// A fit takes some twenty reductions, each of the length's cube.
const LENGTH: Limit =
    Limit::new(4_000, "use lssvr with centres, or fit on fewer values").with_option("train-size");
/// The widths searched, as multiples of the automatic sigma; and noise over the prior's variance.
const WIDTHS: (f64, f64) = (1.0 / 30.0, 100.0);
const NOISE_SHARES: (f64, f64) = (1e-10, 1e6);

/// Each search starts on this many points of a log scale, and ends within this tolerance.
const WIDTH_POINTS: usize = 9;
const WIDTH_TOLERANCE: f64 = 1e-4;
const NOISE_POINTS: usize = 25;
const NOISE_TOLERANCE: f64 = 1e-6;
/// About as many widths as a search tries.
const REDUCTIONS: f64 = 20.0;

const FITTED: Domain = Domain::Or(&Domain::Positive, "auto");
const WIDTH: Parameter =
    Parameter { summary: "the kernel's width; auto is fitted by marginal likelihood", ..SIGMA };
const AMPLITUDE: Parameter = Parameter::new(
    "amplitude",
    FITTED,
    0.0,
    "the variance that multiplies the kernel; auto is fitted",
);
const NOISE: Parameter =
    Parameter::new("noise", FITTED, 0.0, "the variance of the noise; auto is fitted");

pub(in crate::model) struct Gp;

impl Regression for Gp {
    fn info(&self) -> &'static ModelInfo {
        &ModelInfo {
            name: "gp",
            summary: "a Gaussian process on lag vectors, fitted by marginal likelihood",
            parameters: &[LAGS, KERNEL, WIDTH, BANDWIDTH, SLOPE, OFFSET, POWER, AMPLITUDE, NOISE],
            ..FAMILY
        }
    }

    fn max_length(&self, _: &Model) -> Option<Limit> {
        Some(LENGTH)
    }

    fn cost(&self, model: &Model, size: &Size) -> Cost {
        let reductions = REDUCTIONS * size.windows as f64 * (size.length as f64).powi(3) * 2.0
            / FLOPS_PER_EVALUATION;
        Cost {
            work: reductions + run_work(model, size, size.length),
            on_gpu: OnGpu::Never,
            scratch: 2 * ENTRY_BYTES * size.length.pow(2),
        }
    }

    fn train(&self, training: TrainingSet) -> Trained {
        if training.kernel.shape == Shape::Multiquadric {
            // The multiquadric is no covariance.
            return Ok(None);
        }
        let TrainingSet { pairs, kernel, backend, .. } = training;
        let model = training.members[0];
        let arguments = pairs.arguments(kernel.shape.is_radial());
        let targets = pairs.targets(false);
        let at_width = |log_factor: f64| {
            backend.check_cancelled().ok()?;
            Evidence::new(
                Kernel { scale: kernel.scale * log_factor.exp(), ..kernel },
                &arguments,
                &targets,
                model,
            )
        };
        let mut log_factor = 0.0;
        if model.given(&SIGMA).is_none() && (SIGMA.applies)(model) {
            let deviance = |log_factor| {
                at_width(log_factor).map_or(f64::INFINITY, |evidence| evidence.deviance)
            };
            log_factor =
                minimise((WIDTHS.0.ln(), WIDTHS.1.ln()), WIDTH_POINTS, WIDTH_TOLERANCE, deviance).0;
        }
        let best = at_width(log_factor);
        backend.check_cancelled()?;
        Ok(best.map(|evidence| {
            Box::new(Posterior {
                evidence,
                centres: pairs.centres(),
                width_factor: log_factor.exp(),
            }) as _
        }))
    }
}

/// The likeliest amplitude and noise for one kernel.
struct Evidence {
    kernel: Kernel,
    reduced: Tridiagonal,
    /// The targets in the tridiagonal basis.
    rotated: Mat<f64>,
    /// The pivots of K + ratio · I, where the ratio is noise over amplitude.
    pivots: Vec<f64>,
    ratio: f64,
    amplitude: f64,
    /// −2 log likelihood, less a constant.
    deviance: f64,
}

impl Evidence {
    fn new(
        kernel: Kernel,
        arguments: &Mat<f64>,
        targets: &Mat<f64>,
        model: &Model,
    ) -> Option<Self> {
        let mut gram = ScratchMatrix::lower(arguments.as_ref());
        apply_kernel(kernel, &mut gram);
        let reduced = Tridiagonal::new(gram);
        let mut rotated = targets.clone();
        reduced.enter(rotated.as_mut());
        let amplitude = model.given(&AMPLITUDE);
        let noise = model.given(&NOISE);
        let columns = targets.ncols();
        let count = (targets.nrows() * columns) as f64;
        let assess = |ratio: f64| {
            let pivots = reduced.pivots(ratio)?;
            let misfit: f64 = (0..columns)
                .map(|j| reduced.solve(&pivots, &mut rotated.col_as_slice(j).to_vec()))
                .sum();
            let amplitude = amplitude
                .or(noise.map(|noise| noise / ratio))
                .unwrap_or((misfit / count).max(f64::MIN_POSITIVE));
            let log_determinant: f64 = pivots.iter().map(|pivot| pivot.ln()).sum();
            Some((
                misfit / amplitude + count * amplitude.ln() + columns as f64 * log_determinant,
                amplitude,
                pivots,
            ))
        };
        let search = || {
            let prior = reduced.mean_diagonal().abs().max(f64::MIN_POSITIVE.sqrt());
            let range = ((prior * NOISE_SHARES.0).ln(), (prior * NOISE_SHARES.1).ln());
            minimise(range, NOISE_POINTS, NOISE_TOLERANCE, |log_ratio| {
                assess(log_ratio.exp()).map_or(f64::INFINITY, |(deviance, ..)| deviance)
            })
            .0
            .exp()
        };
        let ratio =
            noise.zip(amplitude).map_or_else(search, |(noise, amplitude)| noise / amplitude);
        let (deviance, amplitude, pivots) = assess(ratio)?;
        Some(Self { kernel, reduced, rotated, pivots, ratio, amplitude, deviance })
    }
}

struct Posterior {
    evidence: Evidence,
    centres: Centres,
    /// The fitted width over the automatic one.
    width_factor: f64,
}

impl Learner for Posterior {
    fn regressor(&self, _: &Model) -> Option<Box<dyn Regressor>> {
        let Evidence { kernel, reduced, rotated, pivots, .. } = &self.evidence;
        Expansion::boxed(
            *kernel,
            &self.centres,
            Weights::without_bias(reduced.solve_all(pivots, rotated.clone())),
        )
    }

    fn resolve(&self, model: &mut Model) {
        model.set(&SIGMA, model.get(&SIGMA) * self.width_factor);
        model.set(&AMPLITUDE, self.evidence.amplitude);
        model.set(&NOISE, self.evidence.amplitude * self.evidence.ratio);
    }

    fn variance(&self, input: &[f64]) -> Option<f64> {
        let Evidence { kernel, reduced, pivots, ratio, amplitude, .. } = &self.evidence;
        let mut k = self.centres.similarities(*kernel, input);
        reduced.enter(faer::MatMut::from_column_major_slice_mut(&mut k, pivots.len(), 1));
        Some(
            amplitude
                * ((kernel.of_itself(input) - reduced.solve(pivots, &mut k)).max(0.0) + ratio),
        )
    }
}
