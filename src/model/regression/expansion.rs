//! The usual regressor: a weighted sum of kernels at some centres.

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::{Learner, Regressor};
use crate::math::Kernel;
use crate::math::lagged::{Centres, Weights};
use crate::model::Model;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Expansion {
    #[serde(with = "crate::math::kernel::StoredKernel")]
    pub kernel: Kernel,
    pub centres: Centres,
    pub weights: Weights,
}

impl Expansion {
    /// None unless the weights are finite.
    pub fn boxed(
        kernel: Kernel,
        centres: &Centres,
        weights: Weights,
    ) -> Option<Box<dyn Regressor>> {
        Some(Box::new(Self { kernel, centres: centres.clone(), weights: weights.if_finite()? }))
    }
}

impl Regressor for Expansion {
    fn predict(&self, input: &[f64], scratch: &mut Vec<f64>, row: &mut [f64]) {
        self.weights.predict(&self.centres, self.kernel, input, scratch, row);
    }

    fn centres(&self) -> &Centres {
        &self.centres
    }

    fn expansion(&self) -> Option<Expansion> {
        Some(self.clone())
    }

    fn alpha(&self) -> Option<MatRef<'_, f64>> {
        Some(self.weights.alpha.as_ref())
    }
}

/// For a model whose training leaves nothing to share.
impl Learner for Expansion {
    fn regressor(&self, _: &Model) -> Option<Box<dyn Regressor>> {
        Self::boxed(self.kernel, &self.centres, self.weights.clone())
    }
}
