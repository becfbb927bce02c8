//! Error metrics.

use std::fmt;
use std::str::FromStr;

use crate::base::{Error, Result, choose};

/// How a candidate's errors, over all windows and steps, become its score. Lower is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// The mean squared error, in the data's units.
    #[default]
    Mse,
    /// The root of the mean squared error.
    Rmse,
    /// The mean absolute error.
    Mae,
    /// The mean of 200 |y − f| / (|y| + |f|), a percentage. It is 0 where both are 0.
    Smape,
    /// The mean of |y − f| over the training window's mean absolute seasonal difference. Where
    /// that is 0 or has no terms, first differences serve; for a constant window, 1.
    Mase,
}

impl Metric {
    /// One step's term of the mean. `unit` is the MASE's divisor, or the RMSE's [`square_unit`].
    pub(crate) fn loss(self, actual: f64, forecast: f64, unit: f64) -> f64 {
        let error = (actual - forecast).abs();
        match self {
            Self::Mse => error * error,
            Self::Rmse => (error / unit) * (error / unit),
            Self::Mae => error,
            Self::Smape if error == 0.0 => 0.0,
            Self::Smape => {
                let size = actual.abs().max(forecast.abs());
                let actual = actual / size;
                let forecast = forecast / size;
                200.0 * (actual - forecast).abs() / (actual.abs() + forecast.abs())
            }
            Self::Mase => error / unit,
        }
    }

    /// The score, from the mean of the steps' losses and the RMSE's `unit`.
    pub(crate) fn finish(self, mean_loss: f64, unit: f64) -> f64 {
        if self == Self::Rmse { mean_loss.sqrt() * unit } else { mean_loss }
    }
}

/// What to divide numbers of about these sizes by, so that their squares neither overflow nor vanish.
/// It is a power of two, which changes no digit, and 1 for all but extreme sizes.
pub(crate) fn square_unit(values: impl IntoIterator<Item = f64>) -> f64 {
    /// The exponents that leave room for the errors of a wild forecast, and for those of a close one.
    const LOWEST: i32 = -450;
    const HIGHEST: i32 = 480;
    let sizes = values.into_iter().map(f64::abs).filter(|size| size.is_finite());
    let largest = sizes.fold(0.0, f64::max);
    let exponent = if largest > 0.0 { largest.log2() as i32 } else { 0 };
    2f64.powi(exponent - exponent.clamp(LOWEST, HIGHEST))
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Metric {
    type Err = Error;

    /// # Errors
    ///
    /// [`Error::Argument`] unless the name is `mse`, `rmse`, `mae`, `smape` or `mase`.
    fn from_str(name: &str) -> Result<Self> {
        use Metric::{Mae, Mase, Mse, Rmse, Smape};
        choose(
            "metric",
            name,
            &[("mse", Mse), ("rmse", Rmse), ("mae", Mae), ("smape", Smape), ("mase", Mase)],
        )
    }
}
