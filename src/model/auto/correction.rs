//! The kernel ridge that learns the mixture's rolling-origin errors.

use faer::Mat;
use rayon::prelude::*;

use super::analysis::Analysis;
use super::basis::{Basis, Fitted};
use super::examples::{Context, Example, Examples, Inputs, input_count};
use super::kernels::Cycles;
use super::recipe::{CorrectionRules, Recipe};
use super::study::Study;
use crate::backend::mixture::Mixed;
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Record, require, require_length};
use crate::math::Kernel;
use crate::math::lagged::Centres;
use crate::math::simd::inner;
use crate::math::statistics::{median, quantile};
use crate::model::PoolGoal;
use crate::model::saving::{columns_of, take_matrix};

pub(super) struct Correction {
    recipe: &'static Recipe,
    kernel: Kernel,
    centres: Centres,
    /// A column per step: a constant, then the inputs' weights, then the centres'.
    weights: Mat<f64>,
    /// Likewise from the first round, which saw no checked value. They are not saved.
    unchecked: Option<Mat<f64>>,
    /// The number of examples that it learnt from.
    rows: usize,
    /// Per step and level, the quantile of the corrected errors over the mixture's deviation.
    quantiles: Vec<Vec<f64>>,
    pub on_gpu: bool,
}

impl Correction {
    /// None if the `study` has too few examples.
    pub fn train(
        study: &Study,
        levels: &[f64],
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Fault> {
        let (recipe, rules) = (study.recipe, &study.recipe.correction);
        let examples: Vec<_> = study.examples.iter().flat_map(Examples::iter).collect();
        if examples.len() < rules.fewest_rows {
            return Ok(None);
        }

        let inputs: Vec<_> = examples.iter().map(|example| example.inputs).collect();
        // The basis starts on one thread, so another has time for the rest.
        let (basis, targets) = rayon::join(
            || Basis::new(&inputs, rules, study.memory, backend),
            || targets_of(&examples),
        );
        let Some(basis) = basis? else { return Ok(None) };
        let mut rounds = regress(&basis, &examples, &targets, rules, backend)?;
        let Some(mut weights) = rounds.pop() else { return Ok(None) };
        let mut unchecked = rounds.into_iter().next().filter(|_| holds_back(&examples, rules));
        let quantiles = match levels {
            [] => Vec::new(),
            _ => {
                error_quantiles(&examples, &basis.fitted(weights.as_ref(), backend)?, levels, rules)
            }
        };
        unchecked.iter_mut().chain([&mut weights]).for_each(|own| basis.unwhiten(own));
        Ok(Some(Self {
            recipe,
            kernel: basis.kernel,
            centres: basis.centres,
            weights,
            unchecked,
            rows: examples.len(),
            quantiles,
            on_gpu: backend.is_single_precision(),
        }))
    }

    /// Corrects the forecast from the end of an analysis.
    pub fn apply(&self, analysis: &Analysis, mixed: &mut Mixed) {
        let (features, scale) =
            self.features(&Context::new(analysis), analysis.values.len(), mixed);
        for step in 0..mixed.mean.len() {
            mixed.mean[step] += self.shift(&self.weights, &features, scale, mixed, step);
        }
    }

    /// What it adds to a checked `step` from `origin`, having seen no checked value.
    pub fn checked(&self, context: &Context, origin: usize, mixed: &Mixed, step: usize) -> f64 {
        self.unchecked.as_ref().map_or(0.0, |weights| {
            let (features, scale) = self.features(context, origin, mixed);
            self.shift(weights, &features, scale, mixed, step)
        })
    }

    /// With their scale.
    fn features(&self, context: &Context, origin: usize, mixed: &Mixed) -> (Vec<f64>, f64) {
        let Inputs { values, scale } = context.inputs(origin, mixed);
        ([&[1.0], &values[..], &self.centres.similarities(self.kernel, &values)].concat(), scale)
    }

    fn shift(
        &self,
        weights: &Mat<f64>,
        features: &[f64],
        scale: f64,
        mixed: &Mixed,
        step: usize,
    ) -> f64 {
        let error = scale * inner(weights.col_as_slice(step), features);
        mixed.general_share * limited(error, mixed.deviation[step], &self.recipe.correction)
    }

    /// The half-width in deviations: from the `prior` towards what the rows showed, as far as there
    /// were enough of them.
    pub fn width(&self, level: usize, step: usize, prior: f64) -> f64 {
        let rules = &self.recipe.intervals;
        let rows = self.rows as f64;
        let optimism = (1.0 + self.weights.nrows() as f64 / rows).min(rules.most_optimism);
        let shown = (self.quantiles[step][level] * optimism).min(rules.most_widening * prior);
        prior + (shown - prior) * rows / (rows + rules.even_rows)
    }

    /// The same at any level, from the priors of the levels that were `kept`.
    pub fn width_between(&self, kept: &[f64], step: usize, prior: f64) -> f64 {
        let point = |level: usize| (kept[level], self.width(level, step, kept[level]));
        let next = kept.partition_point(|&own| own < prior);
        let (from, to) = match next {
            0 => ((0.0, 0.0), point(0)),
            _ if next == kept.len() => ((0.0, 0.0), point(next - 1)),
            _ => (point(next - 1), point(next)),
        };
        from.1 + (to.1 - from.1) * (prior - from.0) / (to.0 - from.0)
    }

    pub fn save(&self) -> Record {
        Record::new()
            .with("kernel", self.kernel.save())
            .with("centres", self.centres.save())
            .with("weights", columns_of(self.weights.as_ref()))
            .with("rows", self.rows)
            .with("quantiles", self.quantiles.clone())
    }

    pub fn load(
        saved: &mut Record,
        cycles: Cycles,
        recipe: &'static Recipe,
        goal: &PoolGoal,
    ) -> Loaded<Self> {
        let rules = &recipe.correction;
        let rows = saved
            .take_if("rows", |rows: &usize| (rules.fewest_rows..=rules.rows).contains(rows))?;
        let inputs = input_count(cycles, goal.horizon, &recipe.inputs);
        let centres = saved.part("centres", |saved| {
            let centres = Centres::load(saved, inputs)?;
            require_length(centres.len(), rules.centres.min(rows)).map(|()| centres)
        })?;
        let weights = take_matrix(saved, "weights", 1 + inputs + centres.len(), goal.horizon)?;
        require(weights.is_all_finite(), "has weights that are not finite")?;
        let steps = if goal.levels.is_empty() { 0 } else { goal.horizon };
        let quantiles = saved.table("quantiles", steps, |_| goal.levels.len())?;
        require(!quantiles.iter().flatten().any(|&width| width < 0.0), "has a negative width")?;
        let kernel = saved.part("kernel", |saved| Kernel::load(saved, Kernel::gaussian(1.0)))?;
        Ok(Self {
            recipe,
            kernel,
            centres,
            weights,
            unchecked: None,
            rows,
            quantiles,
            on_gpu: false,
        })
    }
}

fn limited(correction: f64, deviation: f64, rules: &CorrectionRules) -> f64 {
    let most = rules.most_deviations * deviation;
    correction.max(-most).min(most)
}

/// The errors, with a column per example.
fn targets_of(examples: &[Example]) -> Mat<f64> {
    Mat::from_fn(examples[0].errors.len(), examples.len(), |step, row| examples[row].errors[step])
}

/// Whether some examples are checked, and the others are enough without them.
fn holds_back(examples: &[Example], rules: &CorrectionRules) -> bool {
    let unchecked = examples.iter().filter(|example| !example.is_checked).count();
    (rules.fewest_rows..examples.len()).contains(&unchecked)
}

/// The solution of each round of least squares, reweighted towards the absolute error. Empty if one has none.
fn regress(
    basis: &Basis,
    examples: &[Example],
    targets: &Mat<f64>,
    rules: &CorrectionRules,
    backend: &dyn Backend,
) -> Result<Vec<Mat<f64>>, Fault> {
    let ridge = 1.0 + rules.ridge_rows / examples.len() as f64;
    let mut rounds = Vec::<Mat<f64>>::new();
    for round in 0..rules.rounds {
        let fitted = rounds.last().map(|last| basis.fitted(last.as_ref(), backend)).transpose()?;
        let errors = mean_errors(targets, fitted.as_ref());
        let floor = rules.error_floor_share * median(&errors, &mut Vec::new()) + rules.least_error;
        let holds_back = round == 0 && holds_back(examples, rules);
        let weigh = |(example, error): (&Example, f64)| {
            if holds_back && example.is_checked {
                0.0
            } else {
                example.importance / error.max(floor)
            }
        };
        let row_weights: Vec<_> = examples.iter().zip(errors).map(weigh).collect();
        match basis.solve(targets.as_ref(), &row_weights, ridge, backend)? {
            Some(weights) => rounds.push(weights),
            None => return Ok(Vec::new()),
        }
    }
    Ok(rounds)
}

/// For each example, the mean size of its targets less what is `fitted` so far.
fn mean_errors(targets: &Mat<f64>, fitted: Option<&Fitted>) -> Vec<f64> {
    let horizon = targets.nrows();
    let error = |residuals: &mut Mat<f64>, row: usize| {
        let own = residuals.col_as_slice_mut(0);
        own.copy_from_slice(targets.col_as_slice(row));
        if let Some(fitted) = fitted {
            own.iter_mut().zip(fitted.at(row)).for_each(|(residual, fitted)| *residual -= fitted);
        }
        residuals.col(0).norm_l1() / horizon as f64
    };
    (0..targets.ncols()).into_par_iter().map_init(|| Mat::zeros(horizon, 1), error).collect()
}

/// Per step and level, the quantile of the corrected errors in deviations.
fn error_quantiles(
    examples: &[Example],
    fitted: &Fitted,
    levels: &[f64],
    rules: &CorrectionRules,
) -> Vec<Vec<f64>> {
    let at_step = |step: usize| {
        let ratio = |(row, example): (usize, &Example)| {
            let deviation = example.deviations[step];
            (example.errors[step] - limited(fitted.at(row)[step], deviation, rules)).abs()
                / deviation
        };
        let mut ratios: Vec<_> = examples.iter().enumerate().map(ratio).collect();
        ratios.sort_unstable_by(f64::total_cmp);
        levels.iter().map(|level| quantile(&ratios, level / 100.0)).collect()
    };
    (0..examples[0].errors.len()).into_par_iter().map(at_step).collect()
}
