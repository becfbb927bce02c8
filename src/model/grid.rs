//! Lists of candidates.

use std::collections::HashSet;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use super::spec::{self, CANDIDATES, Spec};
use super::{Model, kernel_choice};
use crate::base::{Error, Result};

/// The candidates of a sweep, in order. Cloning is cheap.
///
/// A SPEC is `name` or `name(key=value, …)`. A value is one item, a list `[0.1, 0.5]`, an inclusive
/// range `1..5`, or `log(0.1, 10, 8)`. The candidates are the product of the values, with the last
/// key varying fastest.
///
/// ```
/// use kernelcast::Grid;
///
/// let grid = Grid::from_specs(["kem(order=1..5, sigma=log(0.1, 10, 3))", "naive"])?;
/// assert_eq!(grid.models().len(), 16);
/// assert_eq!(grid.models()[1].to_string(), "kem(order=1,sigma=1)");
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grid {
    models: Arc<[Model]>,
    warnings: Arc<[String]>,
    specs: Arc<OnceLock<Vec<String>>>,
}

impl Grid {
    /// The candidates of each SPEC in turn. No SPEC at all gives `auto`.
    ///
    /// # Errors
    ///
    /// [`Error::Spec`] if a SPEC has a wrong name, value or syntax, and [`Error::Limit`] for over a
    /// million candidates.
    pub fn from_specs(specs: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut models = Vec::new();
        let mut warnings = Vec::new();
        for text in specs {
            let text = text.as_ref();
            let mistake = |problem| Error::Spec { spec: text.to_owned(), problem };
            let spec = spec::parse(text).map_err(mistake)?;
            let count =
                spec.axes.iter().fold(1, |count, (_, values)| values.len().saturating_mul(count));
            CANDIDATES.check("the number of candidates", count.saturating_add(models.len()))?;
            let candidates = expand(&spec, count).map_err(|error| mistake(error.to_string()))?;
            for &(index, _) in &spec.axes {
                let parameter = &spec.method.info().parameters[index];
                if !candidates.iter().any(parameter.applies) {
                    warnings.push(format!(
                        "in '{text}': {} has no effect with these settings",
                        parameter.name
                    ));
                }
            }
            models.extend(candidates);
        }
        if models.is_empty() {
            return Ok(Self::default());
        }
        Ok(Self { models: models.into(), warnings: warnings.into(), specs: Arc::default() })
    }

    pub(crate) fn of(models: Vec<Model>) -> Self {
        Self { models: models.into(), warnings: Arc::default(), specs: Arc::default() }
    }

    /// Whether some candidate learns from the whole panel, as `auto` does.
    pub fn is_pooled(&self) -> bool {
        self.models.iter().any(|model| model.pooling().is_some())
    }

    /// The candidates; a tie goes to the earlier.
    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// Parameters that were given but change nothing, such as `power` with the Gaussian kernel.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A candidate as it prints, cached because a sweep prints each once per series.
    pub(crate) fn spec(&self, candidate: usize) -> &str {
        &self.specs.get_or_init(|| self.models.iter().map(Model::to_string).collect())[candidate]
    }
}

/// The product of the values, less the candidates that repeat an earlier one.
fn expand(spec: &Spec, count: usize) -> Result<Vec<Model>> {
    let mut models = Vec::new();
    let mut seen = HashSet::new();
    for mut position in 0..count {
        let mut model = Model::with_defaults(spec.method);
        for (index, values) in spec.axes.iter().rev() {
            model.values[*index] = values[position % values.len()];
            position /= values.len();
        }
        for (index, parameter) in spec.method.info().parameters.iter().enumerate() {
            if !(parameter.applies)(&model) {
                model.values[index] = parameter.default;
            }
        }
        kernel_choice::kernel(&model).check()?;
        spec.method.check(&model).map_err(Error::Argument)?;
        if seen.insert(model.values.iter().map(|value| value.to_bits()).collect::<Box<_>>()) {
            models.push(model);
        }
    }
    Ok(models)
}

/// `auto` alone.
impl Default for Grid {
    fn default() -> Self {
        Model::auto().into()
    }
}

impl FromStr for Grid {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        Self::from_specs([spec])
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        match spec.parse::<Grid>()?.models() {
            [model] => Ok(model.clone()),
            models => Err(Error::Spec {
                spec: spec.to_owned(),
                problem: format!("expected one candidate, but this gives {}", models.len()),
            }),
        }
    }
}

impl From<Model> for Grid {
    fn from(model: Model) -> Self {
        Self::of(vec![model])
    }
}
