//! The list of models.

use super::auto::Auto;
use super::autoregressive::{Ar, Hybrid, Kam, Kem};
use super::direct::Direct;
use super::naive::Naive;
use super::regression::{Ald, Budgeted, Gp, Knlms, Lagged, Mvrkm, Ridge, Tracker};
use super::trend::{Extrapolating, GaussMarkov, LocalPoly};
use super::{Method, Model, ModelInfo};

/// Every model. A new one needs its file and a place here.
pub(super) static METHODS: &[&dyn Method] = &[
    &Auto::FULL,
    &Direct,
    &Auto::TIME_GP,
    &Ar,
    &Kam,
    &Kem,
    &Hybrid::WEIGHTED,
    &Hybrid::PLAIN,
    &Lagged(Ridge::WITH_BIAS),
    &Lagged(Ridge::WITHOUT_BIAS),
    &Lagged(Ald::BATCH),
    &Lagged(Ald::ONLINE),
    &Lagged(Knlms),
    &Lagged(Budgeted::SLIDING),
    &Lagged(Budgeted::PRUNING),
    &Lagged(Tracker),
    &Lagged(Mvrkm),
    &Lagged(Gp),
    &Extrapolating(GaussMarkov),
    &Extrapolating(LocalPoly),
    &Naive::LAST,
    &Naive::SEASONAL,
    #[cfg(test)]
    &super::toy::Toy,
];

impl ModelInfo {
    /// Every model that a SPEC can name.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        METHODS.iter().map(|method| method.info())
    }
}

impl Model {
    pub(super) fn auto() -> Self {
        Self::with_defaults(&Auto::FULL)
    }

    pub(crate) fn naive() -> Self {
        Self::with_defaults(&Naive::LAST)
    }

    pub(crate) fn seasonal_naive() -> Self {
        Self::with_defaults(&Naive::SEASONAL)
    }
}
