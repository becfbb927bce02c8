//! The kernel ridge that learns the mixture's rolling-origin errors.

use std::collections::HashMap;

use faer::Mat;
use rayon::prelude::*;

use super::analysis::{Analysis, analyse};
use super::basis::{Basis, Fitted};
use super::challenger::origins_back;
use super::examples::{
    Context, Example, Examples, Inputs, examples, input_count, training_origins,
};
use super::history::History;
use super::kernels::Cycles;
use super::mixture::Mixed;
use super::recipe::{CorrectionRules, Recipe};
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
    /// The number of examples that it learnt from.
    rows: usize,
    /// Per step and level, the quantile of the corrected errors over the mixture's deviation.
    quantiles: Vec<Vec<f64>>,
    pub on_gpu: bool,
    /// The analyses of the short histories that it learnt from, which are about to be forecast.
    analyses: HashMap<Vec<u64>, Analysis>,
}

impl Correction {
    /// Trains on `histories`, which have the same cycles and recipe. None if they give too few rows.
    pub fn train(
        histories: &[&History],
        horizon: usize,
        levels: &[f64],
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Fault> {
        let recipe = histories[0].recipe;
        let rules = &recipe.correction;
        let rows = rules.rows.min(rules.target_values / horizon);
        let histories = &histories[..histories.len().min(rows)];
        let requests: Vec<_> = histories
            .par_iter()
            .map(|&history| (history, training_origins(history, horizon, rows / histories.len())))
            .filter(|(history, origins)| !origins.is_empty() && !history.is_intermittent())
            .collect();
        let digest = |index: usize, analysis: Analysis| {
            let history = requests[index].0;
            let examples = examples(&analysis, horizon);
            let is_short = origins_back(history, horizon).is_empty();
            (examples, is_short.then(|| (history.identity(), analysis.at_end())))
        };
        let (by_series, short): (Vec<_>, Vec<_>) =
            analyse(&requests, horizon, backend.cancel_token(), digest).into_iter().unzip();
        backend.check_cancelled()?;
        let examples: Vec<_> = by_series.iter().flat_map(Examples::iter).collect();
        if examples.len() < rules.fewest_rows {
            return Ok(None);
        }

        let inputs: Vec<_> = examples.iter().map(|example| example.inputs).collect();
        // The basis starts on one thread, so another has time for the rest.
        let (basis, (targets, analyses)) = rayon::join(
            || Basis::new(&inputs, rules, backend),
            || (targets_of(&examples), short.into_iter().flatten().collect()),
        );
        let Some(basis) = basis? else { return Ok(None) };
        let Some(mut weights) = regress(&basis, &examples, &targets, rules, backend)? else {
            return Ok(None);
        };
        let quantiles = match levels {
            [] => Vec::new(),
            _ => {
                error_quantiles(&examples, &basis.fitted(weights.as_ref(), backend)?, levels, rules)
            }
        };
        basis.unwhiten(&mut weights);
        Ok(Some(Self {
            recipe,
            kernel: basis.kernel,
            centres: basis.centres,
            weights,
            rows: examples.len(),
            quantiles,
            on_gpu: backend.is_single_precision(),
            analyses,
        }))
    }

    pub fn analysis_of(&self, history: &History) -> Option<&Analysis> {
        self.analyses.get(&history.identity())
    }

    /// Corrects the forecast from the end of an analysis.
    pub fn apply(&self, analysis: &Analysis, mixed: &mut Mixed) {
        let Inputs { values, scale } = Context::new(analysis).inputs(analysis.values.len(), mixed);
        let features =
            [&[1.0], &values[..], &self.centres.similarities(self.kernel, &values)].concat();
        for (step, (mean, &deviation)) in mixed.mean.iter_mut().zip(&mixed.deviation).enumerate() {
            let error = scale * inner(self.weights.col_as_slice(step), &features);
            *mean += mixed.general_share * limited(error, deviation, &self.recipe.correction);
        }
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
            rows,
            quantiles,
            on_gpu: false,
            analyses: HashMap::new(),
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

/// Least squares, reweighted towards the absolute error. None if there is no solution.
fn regress(
    basis: &Basis,
    examples: &[Example],
    targets: &Mat<f64>,
    rules: &CorrectionRules,
    backend: &dyn Backend,
) -> Result<Option<Mat<f64>>, Fault> {
    let ridge = 1.0 + rules.ridge_rows / examples.len() as f64;
    let mut weights = None::<Mat<f64>>;
    for _ in 0..rules.rounds {
        let fitted = weights.map(|weights| basis.fitted(weights.as_ref(), backend)).transpose()?;
        let errors = mean_errors(targets, fitted.as_ref());
        let floor = rules.error_floor_share * median(&errors, &mut Vec::new()) + rules.least_error;
        let weigh = |(example, error): (&Example, f64)| example.importance / error.max(floor);
        let row_weights: Vec<_> = examples.iter().zip(errors).map(weigh).collect();
        weights = basis.solve(targets.as_ref(), &row_weights, ridge, backend)?;
        if weights.is_none() {
            break;
        }
    }
    Ok(weights)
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
