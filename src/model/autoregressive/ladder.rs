//! One model at each order in turn, for partial autocorrelations.

use super::yule_walker::ESTIMATOR;
use super::{Ar, Autoregression, Kam};
use crate::backend::{Backend, Fault};
use crate::model::{Model, ORDER, ScaledSeries, Task};

impl Model {
    /// `ar`, or `kam` with this model's kernel, by the Toeplitz estimator at each order up to this
    /// model's. None if it has no order.
    pub(crate) fn toeplitz_ladder(&self) -> Option<Vec<Self>> {
        let mut base = Self::with_defaults(if self.word("kernel").is_some() { &Kam } else { &Ar });
        self.all_settings().for_each(|(parameter, value)| base.set(parameter, value));
        base.set_word(&ESTIMATOR, "toeplitz");
        let at_order = |order: u32| {
            base.set(&ORDER, order.into());
            base.clone()
        };
        Some((1..=self.number("order")? as u32).map(at_order).collect())
    }
}

/// The last coefficient of each model of a [`Model::toeplitz_ladder`], on the first window.
pub(crate) fn partial_autocorrelations(
    series: &ScaledSeries,
    ladder: &[Model],
    backend: &dyn Backend,
) -> Result<Vec<f64>, Fault> {
    let members: Vec<_> = ladder.iter().collect();
    let tasks = [Task::new(series, &members, 0..1)];
    let coefficients = match ladder[0].word("kernel") {
        Some(_) => Autoregression::fit(&Kam, &tasks, backend)?,
        None => Autoregression::fit(&Ar, &tasks, backend)?,
    };
    Ok(tasks[0].places().map(|place| coefficients[0].get(place, 0).0[place.member]).collect())
}
