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
    /// One step's term of the mean; `unit` is the MASE's divisor.
    pub(crate) fn loss(self, actual: f64, forecast: f64, unit: f64) -> f64 {
        let error = (actual - forecast).abs();
        match self {
            Self::Mse | Self::Rmse => error * error,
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

    /// The score, from the mean of the steps' losses.
    pub(crate) fn finish(self, mean_loss: f64) -> f64 {
        if self == Self::Rmse { mean_loss.sqrt() } else { mean_loss }
    }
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
