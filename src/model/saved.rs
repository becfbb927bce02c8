//! What is saved of a fit.

use std::sync::Arc;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::regression::SavedLearner;
use super::{FittedModel, Model};

#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    /// With nothing left automatic.
    #[serde(with = "crate::format::stored::text")]
    pub(super) model: Model,
    pub(super) numbers: Numbers,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Numbers {
    /// A coefficient per lag, the latest first, and then the mean, intercept or kernel width.
    Lags(Vec<f64>),
    Learner(SavedLearner),
}

impl Saved {
    /// None if the numbers are not the model's.
    pub fn restore(self) -> Option<Box<dyn FittedModel>> {
        self.model.method().restore(self)
    }
}

pub(crate) fn serialize<S: Serializer>(
    learned: &Option<Arc<dyn FittedModel>>,
    out: S,
) -> Result<S::Ok, S::Error> {
    learned.as_ref().and_then(|learned| learned.saved()).serialize(out)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<Arc<dyn FittedModel>>, D::Error> {
    let restore = |saved: Saved| {
        saved
            .restore()
            .map(Arc::from)
            .ok_or_else(|| D::Error::custom("a fit does not suit its model"))
    };
    Option::deserialize(from)?.map(restore).transpose()
}
