//! Lists of candidates.

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use super::spec::{self, CANDIDATES, Spec};
use super::{Model, Product, kernel_choice};
use crate::base::{Error, Result};

/// The candidates of a larger grid are printed anew each time, since their texts would outweigh them.
const MOST_PRINTED: usize = 1 << 15;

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
    models: Arc<Vec<Model>>,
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
            let mut candidates =
                expand(&spec, count).map_err(|error| mistake(error.to_string()))?;
            for &(index, _) in &spec.axes {
                let parameter = &spec.method.info().parameters[index];
                if !candidates.iter().any(parameter.applies) {
                    warnings.push(format!(
                        "in '{text}': {} has no effect with these settings",
                        parameter.name
                    ));
                }
            }
            if models.is_empty() { models = candidates } else { models.append(&mut candidates) }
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
    pub(crate) fn spec(&self, candidate: usize) -> Cow<'_, str> {
        if self.models.len() > MOST_PRINTED {
            return self.models[candidate].to_string().into();
        }
        let all = self.specs.get_or_init(|| self.models.iter().map(Model::to_string).collect());
        Cow::Borrowed(&all[candidate])
    }

    /// The same, less the candidates that repeat an earlier one.
    pub(crate) fn distinct(&self) -> Self {
        Self::of(without_repeats(self.models.to_vec()))
    }
}

/// The product of the values, less the candidates that repeat an earlier one.
fn expand(spec: &Spec, count: usize) -> Result<Vec<Model>> {
    let product = Arc::new(Product::new(spec.method, &spec.axes));
    let models: Vec<_> = (0..count as u32).map(|position| Model::at(&product, position)).collect();
    for model in &models {
        kernel_choice::kernel(model).check()?;
        spec.method.check(model).map_err(Error::Argument)?;
    }
    Ok(without_repeats(models))
}

/// It sorts their indices, since a set of the candidates would take more memory than they do.
fn without_repeats(mut models: Vec<Model>) -> Vec<Model> {
    let compare = |&a: &u32, &b: &u32| {
        let (a, b) = (&models[a as usize], &models[b as usize]);
        a.name().cmp(b.name()).then_with(|| a.compare_values(b))
    };
    let mut order: Vec<_> = (0..models.len() as u32).collect();
    order.sort_by(compare);
    let mut is_first = vec![false; models.len()];
    for alike in order.chunk_by(|a, b| compare(a, b).is_eq()) {
        is_first[alike[0] as usize] = true;
    }
    let mut is_first = is_first.into_iter();
    models.retain(|_| is_first.next() == Some(true));
    models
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ModelInfo;

    #[test]
    fn a_product_gives_what_its_combinations_give_one_by_one() {
        let mut expected = Vec::new();
        for sigma in ["2", "1", "2"] {
            for kernel in ["linear", "gaussian", "polynomial"] {
                for (power, order) in [(3, 2), (3, 1), (2, 2), (2, 1)] {
                    let spec =
                        format!("kem(sigma={sigma},kernel={kernel},power={power},order={order})");
                    let model: Model = spec.parse().unwrap();
                    if !expected.contains(&model) {
                        expected.push(model);
                    }
                }
            }
        }
        let spec = "kem(sigma=[2,1,2],kernel=[linear,gaussian,polynomial],power=[3,2],order=[2,1])";
        assert_eq!(spec.parse::<Grid>().unwrap().models(), expected);
        assert_eq!(expected.len(), 10);
    }

    #[test]
    fn a_candidate_is_two_words_and_has_a_bit_for_each_parameter() {
        assert!(size_of::<Model>() <= 16);
        assert!(ModelInfo::all().all(|info| info.parameters().count() <= u32::BITS as usize));
    }
}
