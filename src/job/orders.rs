//! Aids for choosing an autoregression's order.

use ndarray::{Array1, ArrayView1, AsArray};

use crate::backend::cpu::Cpu;
use crate::base::{CancelToken, Error, Result};
use crate::model::{Model, partial_autocorrelations};
use crate::schedule::{Origins, Plan, RawSeries, Trial};

/// Partial autocorrelations and information criteria, from [`Model::orders`]. Index k is order k.
///
/// ```
/// let y: Vec<f64> = (0..300).map(|t| (0.5 * t as f64).sin() + ((t * t) as f64).sin()).collect();
/// let orders = "kam(order=12, sigma=2)".parse::<kernelcast::Model>()?.orders(&y)?;
/// assert_eq!(orders.partial_autocorrelations().len(), 13);
/// assert!(orders.best_by_bic() <= orders.best_by_aic());
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Orders {
    partial: Vec<f64>,
    length: usize,
}

impl Model {
    /// The aids for each order up to this model's, on the standardised values: linear for `ar`, and
    /// in the kernel's centred feature space for the other autoregressive models.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] for a model that has no order, [`Error::Fit`] if the series is too short or
    /// constant, and [`Error::Limit`] if it is too long.
    pub fn orders<'a>(&self, values: impl AsArray<'a, f64>) -> Result<Orders> {
        let values = values.into().to_vec();
        let plan = Plan::new(1);
        let ladder = self
            .toeplitz_ladder()
            .ok_or_else(|| Error::Argument(format!("{} has no order to choose", self.name())))?;
        let origins = Origins::at_end(RawSeries::plain(&values, 1, None));
        let top = &ladder[ladder.len() - 1];
        let length = origins.longest(&plan);
        top.check_length("the series", length)?;
        if length < top.min_length() {
            return Err(self.failure(origins.shortage()));
        }
        let series = Trial::new(&origins, &plan).series;
        let partial =
            partial_autocorrelations(&series, &ladder, &Cpu { cancel: &CancelToken::new() })?;
        if partial.iter().all(|value| value.is_finite()) {
            return Ok(Orders { partial: [vec![1.0], partial].concat(), length });
        }
        Err(self.unsolved(&series))
    }
}

impl Orders {
    /// The last coefficient of each order's Yule-Walker fit, after a 1 for order 0. Without
    /// dependence at that lag, a linear one lies within ±2/√n nineteen times in twenty.
    pub fn partial_autocorrelations(&self) -> ArrayView1<'_, f64> {
        self.partial.as_slice().into()
    }

    /// n ln(v_k / v_0) + 2k, where v_k is the variance that order k leaves. It is NaN from where a
    /// kernel that is not positive definite leaves a negative one.
    pub fn aic(&self) -> Array1<f64> {
        self.criterion(2.0)
    }

    /// As [`Self::aic`], with ln n in place of 2.
    pub fn bic(&self) -> Array1<f64> {
        self.criterion((self.length as f64).ln())
    }

    /// The order with the least AIC, which may be 0.
    pub fn best_by_aic(&self) -> usize {
        least(&self.aic())
    }

    /// The order with the least BIC, which may be 0.
    pub fn best_by_bic(&self) -> usize {
        least(&self.bic())
    }

    fn criterion(&self, penalty: f64) -> Array1<f64> {
        let changes = self.partial[1..]
            .iter()
            .map(|partial| self.length as f64 * (-partial * partial).ln_1p() + penalty);
        let mut values = vec![0.0];
        for change in changes {
            values.push(values[values.len() - 1] + change);
        }
        values.into()
    }
}

fn least(values: &Array1<f64>) -> usize {
    (1..values.len()).fold(0, |best, order| if values[order] < values[best] { order } else { best })
}
