//! Numbers that mean missing.

use crate::io::ReadOptions;
use crate::io::text::number::{self, Digits};
use crate::io::text::trim;

/// The numbers that the options name as missing.
pub(super) struct MissingMarkers(Vec<f64>);

impl MissingMarkers {
    pub fn new(options: &ReadOptions) -> Self {
        let value = |marker: &String| match number::parse(trim(marker))?.digits {
            Digits::Sure(value, _) | Digits::Either { fraction: value, .. } => Some(value),
        };
        Self(options.missing.iter().filter_map(value).collect())
    }

    /// NaN for a marker or an infinity, and otherwise the value itself.
    #[inline]
    pub fn apply(&self, value: f64) -> f64 {
        if self.0.contains(&value) || !value.is_finite() { f64::NAN } else { value }
    }

    /// A round number such as -999 that lies far from all the other values.
    pub fn suspect(values: &[f64]) -> Option<f64> {
        const USUAL: [f64; 13] = [
            -99.0, -99.9, -99.99, -200.0, -999.0, -999.9, -999.99, -9999.0, -99999.0, 999.9,
            9999.0, 9999.9, 99999.0,
        ];
        let range = |skipped: f64| {
            let kept = values.iter().filter(|&&value| value != skipped);
            kept.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| {
                (if value < low { value } else { low }, if value > high { value } else { high })
            })
        };
        let (low, high) = range(f64::NAN);
        [low, high].into_iter().filter(|end| USUAL.contains(end)).find(|&end| {
            let (low, high) = range(end);
            low <= high && if end < 0.0 { low > end / 2.0 } else { high < end / 4.0 }
        })
    }
}
