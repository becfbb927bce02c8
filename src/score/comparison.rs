//! The Diebold-Mariano test.

use ndarray::AsArray;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::math::simd::inner;

/// The Diebold-Mariano test of equal accuracy, with the small-sample correction of Harvey,
/// Leybourne and Newbold (1997).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DieboldMariano {
    /// Negative if the first forecasts have the smaller losses. Infinite if the difference between
    /// the losses never varies and is not 0.
    pub statistic: f64,
    /// Two-sided, from Student's t with n − 1 degrees of freedom.
    pub p_value: f64,
}

impl DieboldMariano {
    /// Tests the first forecasts' losses less the second's, in time order. Those less than `horizon`
    /// apart may be correlated. If that gives no positive variance, a horizon of 1 is used.
    ///
    /// None unless the differences are finite and more than `horizon`, which is at least 1.
    pub fn test<'a>(differences: impl AsArray<'a, f64>, horizon: usize) -> Option<Self> {
        let differences = differences.into();
        if !(1..differences.len()).contains(&horizon) || !differences.iter().all(|x| x.is_finite())
        {
            return None;
        }
        let n = differences.len() as f64;
        let largest = differences.fold(0.0, |most, x| x.abs().max(most));
        if largest == 0.0 {
            return Some(Self { statistic: 0.0, p_value: 1.0 });
        }
        let mean = differences.iter().map(|x| x / largest).sum::<f64>() / n;
        let centred: Vec<_> = differences.iter().map(|x| x / largest - mean).collect();
        let covariance = |lag: usize| inner(&centred[lag..], &centred[..centred.len() - lag]) / n;
        let variance = covariance(0) + 2.0 * (1..horizon).map(covariance).sum::<f64>();
        let (variance, h) =
            if variance > 0.0 { (variance, horizon as f64) } else { (covariance(0), 1.0) };
        let statistic = mean * ((n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / variance).sqrt();
        Some(Self {
            statistic,
            p_value: 2.0 * StudentsT::new(0.0, 1.0, n - 1.0).ok()?.cdf(-statistic.abs()),
        })
    }
}
