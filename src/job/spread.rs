//! From a model's intervals and median to the intervals and quantiles that users get.

use crate::schedule::{MEDIAN, Plan, level_of};

/// What a model gave for one series and origin. Each path has a value per step.
pub(super) struct Spread<'a> {
    pub levels: &'a [f64],
    /// By level, the lower path and then the upper.
    pub bounds: &'a [f64],
    pub median: &'a [f64],
    pub forecast: &'a [f64],
}

impl Spread<'_> {
    /// Appends the paths of the intervals that were `asked` for, and then those of the quantiles.
    pub fn append_to(&self, out: &mut Vec<f64>, asked: &Plan) {
        let horizon = asked.horizon;
        // A mean may lie outside a narrow interval, which is then widened to hold it.
        for &level in &asked.levels {
            for side in [Side::Lower, Side::Upper] {
                let start = out.len();
                out.extend(&self.bound(level, side)[..horizon]);
                side.keep_outside(&mut out[start..], self.forecast);
            }
        }
        let start = out.len();
        for &quantile in &asked.quantiles {
            let side = if quantile < MEDIAN { Side::Lower } else { Side::Upper };
            out.extend(&self.bound(level_of(quantile), side)[..horizon]);
        }
        let below = asked.quantiles.partition_point(|&quantile| quantile < MEDIAN);
        let (lower, upper) = out[start..].split_at_mut(below * horizon);
        Side::Lower.uncross(lower.chunks_mut(horizon).rev(), self.median);
        Side::Upper.uncross(upper.chunks_mut(horizon), self.median);
    }

    /// The interval at level 0, the only one that models are not asked for, is the median.
    fn bound(&self, level: f64, side: Side) -> &[f64] {
        let steps = self.forecast.len();
        match self.levels.iter().position(|own| *own == level) {
            Some(index) => &self.bounds[(2 * index + side as usize) * steps..][..steps],
            None => self.median,
        }
    }
}

#[derive(Clone, Copy)]
enum Side {
    Lower,
    Upper,
}

impl Side {
    /// Moves `path` out to `inner` wherever it lies inside that.
    fn keep_outside(self, path: &mut [f64], inner: &[f64]) {
        for (value, &inner) in path.iter_mut().zip(inner) {
            let is_inside = match self {
                Self::Lower => *value > inner,
                Self::Upper => *value < inner,
            };
            if is_inside {
                *value = inner;
            }
        }
    }

    /// Keeps each of the `paths`, which go outwards from the `median`, outside the one before.
    fn uncross<'a>(self, paths: impl Iterator<Item = &'a mut [f64]>, median: &'a [f64]) {
        let mut inner = median;
        for path in paths {
            self.keep_outside(path, inner);
            inner = path;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_in_order_though_a_models_bounds_cross() {
        let spread = Spread {
            levels: &[50.0, 80.0],
            bounds: &[4.0, 6.0, 7.0, 4.0, 4.5, 1.0, 6.0, 9.0],
            median: &[5.0, 5.0],
            forecast: &[5.0, 5.0],
        };
        let mut paths = Vec::new();
        spread.append_to(&mut paths, &Plan::new(2).quantiles([0.1, 0.25, 0.5, 0.75, 0.9]));
        assert_eq!(paths, [4.0, 1.0, 4.0, 5.0, 5.0, 5.0, 7.0, 5.0, 7.0, 9.0]);
    }
}
