//! Keyword arguments, applied to the crate's builders.

use std::str::FromStr;

use kernelcast::{ByteSize, EngineBuilder, Error, Plan, ReadOptions, Role};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::raised;

/// The bytes in a size such as `2G`, or `None` if the text is not one.
#[pyfunction]
pub fn parse_size(text: &str) -> Option<usize> {
    text.parse().ok().map(ByteSize::bytes)
}

/// A call's keywords. One that is absent or `None` leaves the crate's default.
#[derive(FromPyObject)]
pub struct Options<'py>(Bound<'py, PyDict>);

/// A builder on its way through the options.
pub struct Filling<'a, 'py, B> {
    options: &'a Options<'py>,
    pub builder: B,
}

impl<'py> Options<'py> {
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else {
            return Ok(None);
        };
        value.extract().map(Some).map_err(|error: T::Error| {
            let py = value.py();
            let error: PyErr = error.into();
            let message = format!("{name} cannot be {value:?}: {}", error.value(py));
            if error.is_instance_of::<PyOverflowError>(py) {
                PyValueError::new_err(format!("{name} is out of range: {value}"))
            } else if error.is_instance_of::<PyValueError>(py) {
                PyValueError::new_err(message)
            } else {
                PyTypeError::new_err(message)
            }
        })
    }

    pub fn fill<B>(&self, builder: B) -> Filling<'_, 'py, B> {
        Filling { options: self, builder }
    }

    pub fn plan(&self) -> PyResult<Plan> {
        let horizon =
            self.get("horizon")?.ok_or_else(|| PyTypeError::new_err("horizon cannot be None"))?;
        let filled = self
            .fill(Plan::new(horizon))
            .set("windows", Plan::windows)?
            .set("step", Plan::step)?
            .set("train_size", Plan::train_size)?
            .set("no_refit", |plan, no_refit: bool| plan.refit(!no_refit))?
            .set("tune_windows", Plan::tune_windows)?
            .set("tune_train_size", Plan::tune_train_size)?
            .choose("metric", Plan::metric)?
            .choose("scale", Plan::scale)?
            .set("season", Plan::season)?
            .set("joint", Plan::joint)?
            .set("top", Plan::top)?
            .set("each", Plan::each)?
            .set("overall", Plan::overall)?;
        self.with_outputs(filled.builder)
    }

    /// What `predict` is to forecast, with the `fitted` plan's choice for each keyword not given.
    pub fn asked(&self, fitted: &Plan) -> PyResult<Plan> {
        let mut plan = Plan::new(self.get("horizon")?.unwrap_or(fitted.horizon()))
            .levels(fitted.interval_levels().to_vec())
            .quantiles(fitted.quantile_probabilities().to_vec());
        if let Some(point) = fitted.given_point() {
            plan = plan.point(point);
        }
        self.with_outputs(plan)
    }

    fn with_outputs(&self, plan: Plan) -> PyResult<Plan> {
        let filled = self
            .fill(plan)
            .set::<Vec<f64>>("level", Plan::levels)?
            .set::<Vec<f64>>("quantiles", Plan::quantiles)?
            .choose("point", Plan::point)?;
        Ok(filled.builder)
    }

    pub fn reading(&self) -> PyResult<ReadOptions> {
        let filled = self
            .fill(ReadOptions::new())
            .add("id", ReadOptions::id)?
            .add("time", ReadOptions::time)?
            .add("value", ReadOptions::value)?
            .add("known", |options, column| options.covariate(column, Role::Known))?
            .add("past", |options, column| options.covariate(column, Role::Past))?
            .add("static", |options, column| options.covariate(column, Role::Static))?
            .choose("holidays", ReadOptions::holidays)?
            .add("na", ReadOptions::na)?
            .choose("layout", ReadOptions::layout)?
            .choose("gaps", ReadOptions::gaps)?
            .choose("duplicates", ReadOptions::duplicates)?
            .choose("every", ReadOptions::every)?
            .choose("aggregate", ReadOptions::aggregate)?
            .set::<String>("date_format", ReadOptions::date_format)?
            .set::<String>("time_zone", ReadOptions::time_zone)?
            .set("decimal", ReadOptions::decimal)?
            .set("delimiter", ReadOptions::delimiter)?
            .set::<String>("encoding", ReadOptions::encoding)?
            .set::<String>("sheet", ReadOptions::sheet)?
            .set("header", ReadOptions::header)?;
        filled.builder.check().map_err(raised)?;
        Ok(filled.builder)
    }

    pub fn machine(&self) -> PyResult<EngineBuilder> {
        let filled = self
            .fill(kernelcast::Engine::builder())
            .choose("device", EngineBuilder::device)?
            .set::<Vec<String>>("adapter", EngineBuilder::adapters)?
            .set("with_cpu", EngineBuilder::with_cpu)?
            .set("threads", EngineBuilder::threads)?
            .set("memory", EngineBuilder::memory)?;
        Ok(filled.builder)
    }
}

impl<'py, B> Filling<'_, 'py, B> {
    /// Calls `setter` if the keyword was given.
    pub fn set<T: FromPyObjectOwned<'py>>(
        mut self,
        name: &str,
        setter: fn(B, T) -> B,
    ) -> PyResult<Self> {
        if let Some(value) = self.options.get(name)? {
            self.builder = setter(self.builder, value);
        }
        Ok(self)
    }

    /// Calls `setter` with the choice that the keyword names, if it was given.
    pub fn choose<T: FromStr<Err = Error>>(
        mut self,
        name: &str,
        setter: fn(B, T) -> B,
    ) -> PyResult<Self> {
        if let Some(text) = self.options.get::<String>(name)? {
            self.builder = setter(self.builder, text.parse().map_err(raised)?);
        }
        Ok(self)
    }

    /// Calls `adder` for each item of a keyword that takes a list.
    fn add(mut self, name: &str, adder: fn(B, String) -> B) -> PyResult<Self> {
        for value in self.options.get::<Vec<String>>(name)?.unwrap_or_default() {
            self.builder = adder(self.builder, value);
        }
        Ok(self)
    }
}
