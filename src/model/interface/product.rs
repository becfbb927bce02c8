//! The values that the candidates of one SPEC share, so that each holds only its place among them.

use super::{Method, Parameter};

/// Every combination of some parameters' values, numbered with the last varying fastest.
#[derive(Clone)]
pub(in crate::model) struct Product {
    pub method: &'static dyn Method,
    /// The recipe that is followed if the SPEC names none: the newest, unless a file said otherwise.
    pub implied_recipe: Option<u32>,
    /// A value per parameter, for those that do not vary. A word is held as its index among the choices.
    pub fixed: Box<[f64]>,
    axes: Vec<Axis>,
}

/// A parameter that varies.
#[derive(Clone)]
struct Axis {
    parameter: usize,
    values: Vec<f64>,
    /// The combinations from one of its values to the next.
    stride: u32,
}

impl Product {
    /// From the index and values of each parameter that is given. The combinations must fit a `u32`.
    pub fn new(method: &'static dyn Method, given: &[(usize, Vec<f64>)]) -> Self {
        let parameters = method.info().parameters;
        let mut fixed: Box<_> = parameters.iter().map(|parameter| parameter.default).collect();
        let mut axes = Vec::new();
        let mut stride = 1;
        for (parameter, values) in given.iter().rev() {
            match values[..] {
                [only] => fixed[*parameter] = only,
                _ => axes.push(Axis { parameter: *parameter, values: values.clone(), stride }),
            }
            stride *= values.len() as u32;
        }
        let implied_recipe = parameters.iter().find_map(Parameter::newest_recipe);
        Self { method, implied_recipe, fixed, axes }
    }

    /// The one combination of these `values`.
    pub fn only(&self, values: Box<[f64]>) -> Self {
        Self { fixed: values, axes: Vec::new(), ..*self }
    }

    /// The value of the parameter with this index, in the combination at `position`.
    pub fn value(&self, position: u32, parameter: usize) -> f64 {
        match self.axes.iter().find(|axis| axis.parameter == parameter) {
            Some(Axis { values, stride, .. }) => {
                values[(position / stride % values.len() as u32) as usize]
            }
            None => self.fixed[parameter],
        }
    }
}
