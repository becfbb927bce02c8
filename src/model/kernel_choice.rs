//! The parameters that choose a kernel, and the rules that fit its width to a window.

use super::{Domain, ORDER, Parameter};
use super::{Model, ScaledSeries};
use crate::backend::Window;
use crate::math::Kernel;
use crate::math::kernel::MAX_POWER;
use crate::math::statistics::median;

pub(super) const KERNEL: Parameter = Parameter {
    name: "kernel",
    summary: "the similarity between values",
    domain: Domain::Words(&[
        "gaussian",
        "laplacian",
        "rational",
        "multiquadric",
        "linear",
        "monomial",
        "polynomial",
        "exponential",
        "sigmoid",
    ]),
    default: 0.0,
    applies: |_| true,
};

pub(super) const SIGMA: Parameter = Parameter {
    name: "sigma",
    summary: "the width of gaussian, laplacian, rational and exponential",
    domain: Domain::Positive,
    default: 1.0,
    applies: |model| {
        matches!(model.get_word(&KERNEL), "gaussian" | "laplacian" | "rational" | "exponential")
    },
};

pub(super) const BANDWIDTH: Parameter = Parameter {
    name: "bandwidth",
    summary: "what multiplies sigma: 1, or each window's deviation or absolute median",
    domain: Domain::Words(&["fixed", "sd", "median"]),
    default: 0.0,
    applies: SIGMA.applies,
};

pub(super) const SLOPE: Parameter = Parameter {
    name: "slope",
    summary: "the slope of sigmoid",
    domain: Domain::Positive,
    default: 0.1,
    applies: |model| model.get_word(&KERNEL) == "sigmoid",
};

pub(super) const OFFSET: Parameter = Parameter {
    name: "offset",
    summary: "the offset of multiquadric, polynomial and sigmoid",
    domain: Domain::Finite,
    default: 1.0,
    applies: |model| matches!(model.get_word(&KERNEL), "multiquadric" | "polynomial" | "sigmoid"),
};

pub(super) const POWER: Parameter = Parameter {
    name: "power",
    summary: "the power of monomial and polynomial",
    domain: Domain::Whole(1, MAX_POWER),
    default: 2.0,
    applies: |model| matches!(model.get_word(&KERNEL), "monomial" | "polynomial"),
};

/// The parameters of a model that has an order, a kernel and nothing else.
pub(super) const ORDER_AND_KERNEL: &[Parameter] =
    &[ORDER, KERNEL, SIGMA, BANDWIDTH, SLOPE, OFFSET, POWER];

/// The kernel as written, before any bandwidth rule. An automatic sigma is 1.
pub(super) fn kernel(model: &Model) -> Kernel {
    let sigma = model.given(&SIGMA).unwrap_or(1.0);
    let offset = model.get(&OFFSET);
    let power = model.get(&POWER) as u32;
    match model.get_word(&KERNEL) {
        "laplacian" => Kernel::laplacian(sigma),
        "rational" => Kernel::rational(sigma),
        "multiquadric" => Kernel::multiquadric(offset),
        "linear" => Kernel::linear(),
        "monomial" => Kernel::monomial(power),
        "polynomial" => Kernel::polynomial(offset, power),
        "exponential" => Kernel::exponential(sigma),
        "sigmoid" => Kernel::sigmoid(model.get(&SLOPE), offset),
        _ => Kernel::gaussian(sigma),
    }
}

/// Whether all windows get the same kernel, and so can share its values.
pub(super) fn is_fixed(model: &Model) -> bool {
    model.get_word(&BANDWIDTH) == "fixed"
}

/// `kernel` under the model's bandwidth rule, for each window. Columns count alike.
pub(super) fn per_window(
    model: &Model,
    kernel: Kernel,
    series: &ScaledSeries,
    windows: &[Window],
) -> Vec<Kernel> {
    let rule = model.get_word(&BANDWIDTH);
    if is_fixed(model) {
        return vec![kernel; windows.len()];
    }
    let mut scratch = Vec::new();
    let for_window = |window: &Window| {
        let size = |column| {
            median(&series.column(window, column), &mut scratch).abs() / series.scales[column].unit
        };
        let by_median = (rule == "median")
            .then(|| (0..series.columns()).map(size).sum::<f64>() / series.columns() as f64);
        let factor = by_median
            .filter(|&factor| factor > 0.0)
            .unwrap_or_else(|| series.scaled_deviation(window));
        Kernel { scale: kernel.scale * factor, ..kernel }
    };
    windows.iter().map(for_window).collect()
}
