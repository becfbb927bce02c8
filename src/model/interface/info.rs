//! What a model says about itself.

use std::fmt;

use super::Parameter;

/// How a model comes by its forecasts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ModelKind {
    /// It works in the data's units, and checks its own forecasts.
    Unscaled,
    /// It feeds its forecasts back, so it can diverge.
    Recursive,
    /// It goes straight to each lead, and takes uneven times as they are.
    Extrapolating,
}

/// What a model name stands for, as `kernelcast models` prints it.
///
#[doc = include_str!("../catalogue.md")]
pub struct ModelInfo {
    pub(in crate::model) name: &'static str,
    pub(in crate::model) summary: &'static str,
    pub(in crate::model) runs_on: &'static str,
    pub(in crate::model) parameters: &'static [Parameter],
    pub(crate) kind: ModelKind,
    pub(in crate::model) takes_joint: bool,
    pub(in crate::model) uses_covariates: bool,
}

impl ModelInfo {
    /// The name in a SPEC.
    pub fn name(&self) -> &str {
        self.name
    }

    /// What the model does, in a line.
    pub fn summary(&self) -> &str {
        self.summary
    }

    /// Which parts run where when a GPU is in use.
    pub fn runs_on(&self) -> &str {
        self.runs_on
    }

    /// The parameters that a SPEC may set.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter()
    }

    /// Whether it can treat several series as the columns of one.
    pub fn takes_joint(&self) -> bool {
        self.takes_joint
    }

    /// Whether it learns from covariates, holidays and events. Other models ignore them.
    pub fn uses_covariates(&self) -> bool {
        self.uses_covariates
    }
}

impl fmt::Debug for ModelInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelInfo").field("name", &self.name).finish_non_exhaustive()
    }
}
