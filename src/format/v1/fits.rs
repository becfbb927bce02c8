//! From a fitted model of version 1 to the fields that it saves in version 2.

use super::spec::PrintedSpec;
use super::types::{
    CENTRES_PADDING, Centres, Decomposition, Expansion, Factor, FittedModel, Kernel, Learner,
    Matrix, Numbers, Shape,
};
use crate::base::{Flaw, Loaded, Record, require, require_length};

pub(super) fn fitted_model(model: FittedModel, candidate: &str) -> Loaded<Record> {
    let spec = PrintedSpec::new(&model.spec);
    spec.require_fit_of(&PrintedSpec::new(candidate))?;
    match model.numbers {
        Numbers::Lags(mut coefficients) => {
            let extra = coefficients.pop();
            Ok(Record::new()
                .with_optional("sigma", spec.number("sigma"))
                .with("coefficients", coefficients)
                .with_optional("extra", extra))
        }
        Numbers::Learner(own) => {
            let lags = spec.number("lags").map(|lags| lags as u64);
            Ok(learner(*own, &spec)?.with_optional("lags", lags))
        }
    }
}

/// A filter held its own copy of its parameters, which version 2 takes from the candidate.
fn learner(learner: Learner, spec: &PrintedSpec) -> Loaded<Record> {
    Ok(match learner {
        Learner::Expansion(own) => expansion(own)?,
        Learner::Decomposition(own) => decomposition(*own)?,
        Learner::Dictionary(own) => {
            spec.require_setting("nu", own.nu)?;
            if own.budget < u32::MAX.into() || spec.number("budget").is_some() {
                spec.require_setting("budget", own.budget as f64)?;
            }
            on_centres(own.kernel, own.centres)?
                .with("factor", factor(own.factor))
                .with("spread", own.spread)
                .with("fitted", own.fitted)
        }
        Learner::Knlms(own) => {
            spec.require_setting("step", own.step)?;
            spec.require_setting("coherence", own.coherence)?;
            spec.require_setting("epsilon", own.epsilon)?;
            on_centres(own.kernel, own.centres)?.with("norms", own.norms).with("alpha", own.alpha)
        }
        Learner::Budgeted(own) => {
            spec.require_setting("ridge", own.ridge)?;
            spec.require_setting("budget", own.budget as f64)?;
            require(own.is_sliding == (spec.name == "sw_krls"), "is the filter of another model")?;
            on_centres(own.kernel, own.centres)?
                .with("factor", factor(own.factor))
                .with("targets", own.targets)
        }
        Learner::Tracker(own) => {
            spec.require_setting("ridge", own.ridge)?;
            spec.require_setting("budget", own.budget as f64)?;
            spec.require_setting("forgetting", own.forgetting)?;
            on_centres(own.kernel, own.centres)?
                .with("prior", own.prior)
                .with("factor", factor(own.factor))
                .with("means", own.means)
                .with("covariance", own.covariance)
        }
    })
}

fn on_centres(own_kernel: Kernel, own_centres: Centres) -> Loaded<Record> {
    Ok(Record::new().with("kernel", kernel(own_kernel)).with("centres", centres(own_centres)?))
}

fn expansion(own: Expansion) -> Loaded<Record> {
    require(own.alpha.columns == own.bias.len() as u64, "does not have a bias per column")?;
    let has_no_centres = own.alpha.rows == 0 && own.alpha.entries.is_empty();
    let alpha = if has_no_centres { vec![Vec::new(); own.bias.len()] } else { matrix(own.alpha)? };
    Ok(on_centres(own.kernel, own.centres)?.with("alpha", alpha).with("bias", own.bias))
}

fn decomposition(own: Decomposition) -> Loaded<Record> {
    let sign = if own.kernel.shape == Shape::Multiquadric { -1.0 } else { 1.0 };
    require(own.sign == sign && own.rounding == 0.0, "has a sign or rounding that no fit gives")?;
    let pairs = own.targets.rows;
    let heights = [own.latent.rows, own.basis.rows, own.upper.rows];
    require(heights == [pairs, pairs, own.upper.columns], "has matrices of unequal heights")?;
    let smoothing = |(directions, means): (Matrix, Vec<f64>)| {
        Ok(Record::new().with("directions", matrix(directions)?).with("means", means))
    };
    Ok(on_centres(own.kernel, own.centres)?
        .with("components", own.basis.columns)
        .with("targets", matrix(own.targets)?)
        .with("means", own.means)
        .with("eigenvalues", own.eigenvalues)
        .with("latent", matrix(own.latent)?)
        .with("upper", matrix(own.upper)?)
        .with("basis", matrix(own.basis)?)
        .with_optional("smoothing", own.smoothing.map(smoothing).transpose()?))
}

fn factor(factor: Factor) -> Record {
    Record::new()
        .with("columns", factor.columns)
        .with("pivots", factor.pivots)
        .with("inverse_diagonal", factor.inverse_diagonal)
}

pub(super) fn kernel(kernel: Kernel) -> Record {
    let shape = match kernel.shape {
        Shape::Gaussian => "gaussian",
        Shape::Laplacian => "laplacian",
        Shape::Rational => "rational",
        Shape::Multiquadric => "multiquadric",
        Shape::Polynomial => "polynomial",
        Shape::Exponential => "exponential",
        Shape::Sigmoid => "sigmoid",
    };
    Record::new()
        .with_text("shape", shape)
        .with("scale", kernel.scale)
        .with("offset", kernel.offset)
        .with("power", kernel.power)
}

/// A matrix as its columns.
pub(super) fn matrix(Matrix { rows, columns, entries }: Matrix) -> Loaded<Vec<Vec<f64>>> {
    let is_complete = rows.checked_mul(columns) == Some(entries.len() as u64);
    require(is_complete && (rows > 0 || columns == 0), "has a matrix of the wrong size")?;
    Ok(entries.chunks((rows as usize).max(1)).map(<[f64]>::to_vec).collect())
}

/// Without the padding and the spare room that version 1 saved.
pub(super) fn centres(centres: Centres) -> Loaded<Record> {
    let is_series = centres.capacity == 0 && centres.count > 0;
    let record = if is_series { lag_vectors(&centres) } else { points(&centres) };
    record.map_err(|flaw| flaw.within("centres"))
}

fn points(Centres { values, starts, count, capacity }: &Centres) -> Loaded<Record> {
    let size = capacity.checked_mul(starts.len() as u64);
    require(size == Some(values.len() as u64) && count <= capacity, "have the wrong size")?;
    require(
        !starts.is_empty() && starts.iter().zip(0..).all(|(start, k)| *start == k * capacity),
        "start in the wrong places",
    )?;
    let point = |index: u64| starts.iter().map(|start| values[(start + index) as usize]).collect();
    Ok(Record::new().with("points", (0..*count).map(point).collect::<Vec<Vec<f64>>>()))
}

fn lag_vectors(Centres { values, starts, count, .. }: &Centres) -> Loaded<Record> {
    // Each column has `count + lags` values, and a point has `lags` of each column.
    let count = usize::try_from(*count).unwrap_or(usize::MAX);
    let columns = values.len().saturating_sub(CENTRES_PADDING + starts.len()) / count;
    if columns == 0 || starts.is_empty() || !starts.len().is_multiple_of(columns) {
        return Err(Flaw::damaged("have the wrong size"));
    }
    let length = count + starts.len() / columns;
    require_length(values.len(), columns * length + CENTRES_PADDING)?;
    let place = |k: usize| k % columns * length + k / columns;
    require(
        starts.iter().enumerate().all(|(k, start)| *start == place(k) as u64),
        "start in the wrong places",
    )?;
    // The last row is only a target.
    let rows: Vec<f64> = (0..(length - 1) * columns).map(|k| values[place(k)]).collect();
    Ok(Record::new().with("rows", rows))
}
