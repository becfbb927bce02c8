//! From values to pixels, with ticks at round numbers.

use std::ops::Range;

use super::text::grouped;

/// Smaller values have too few digits to be spread over an axis, and are drawn as zero.
const LEAST_SIZE: f64 = 1e-315;
/// A spread under this share of the values' size is rounding, and is drawn as none.
const ROUNDING: f64 = 1e-13;
/// The sizes of value whose labels need no exponent.
const PLAIN_SIZES: Range<f64> = 1e-3..1e9;

/// A linear map that holds for any finite values, however large, small or alike.
#[derive(Clone, Copy)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    pixels: (f64, f64),
}

pub struct Tick {
    pub value: f64,
    pub label: String,
}

impl Axis {
    /// Spans those of `values` that are finite.
    pub fn over(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let ends = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or_default();
        let size = low.abs().max(high.abs());
        let margin = match size {
            ..LEAST_SIZE => 1.0,
            _ if high - low <= ROUNDING * size => size / 10.0,
            _ => 0.0,
        };
        let low = (low - margin).max(f64::MIN);
        let high = (high + margin).min(f64::MAX);
        Self { low, high, pixels: (0.0, 1.0) }
    }

    /// Puts the lowest value at the pixel `from`, and the highest at `to`.
    pub fn onto(self, from: f64, to: f64) -> Self {
        Self { pixels: (from, to), ..self }
    }

    /// Half of the distance from the lowest value to the highest, which cannot overflow.
    fn half_span(&self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    pub fn pixel(&self, value: f64) -> f64 {
        let (from, to) = self.pixels;
        from + (to - from) * ((value / 2.0 - self.low / 2.0) / self.half_span())
    }

    /// At most `most` + 1 ticks, at multiples of 1, 2 or 5 times a power of ten.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let least = self.half_span() / most as f64 * 2.0;
        let power = least.log10().floor() as i32;
        let steps = [(1, power), (2, power), (5, power), (1, power.saturating_add(1))];
        let is_enough = |&(digit, power): &(i64, i32)| decimal(digit, power) >= least;
        let Some((digit, power)) = steps.into_iter().find(is_enough) else { return Vec::new() };
        let step = decimal(digit, power);
        let size = self.low.abs().max(self.high.abs());
        let tick = |multiple: i64| {
            let value = decimal(multiple * digit, power);
            let label = match size {
                _ if PLAIN_SIZES.contains(&size) => {
                    grouped(format_args!("{value:.*}", (-power).max(0) as usize))
                }
                _ if value == 0.0 => "0".to_owned(),
                _ => format!("{value:e}"),
            };
            Tick { value, label }
        };
        let multiples = (self.low / step).floor() as i64..=(self.high / step).ceil() as i64;
        let ticks = multiples.take(most + 3).map(tick);
        ticks.filter(|tick| (self.low..=self.high).contains(&tick.value)).collect()
    }
}

/// The float nearest to `digits` × 10^`power`, which arithmetic would miss by a rounding.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(low: f64, high: f64) -> String {
        let ticks = Axis::over([low, f64::NAN, high]).ticks(5);
        ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_magnitude() {
        assert_eq!(labels(0.07, 0.52), "0.1 0.2 0.3 0.4 0.5");
        assert_eq!(labels(-1500.0, 6100.0), "0 2,000 4,000 6,000");
        assert_eq!(labels(0.9e-300, 4.2e-300), "1e-300 2e-300 3e-300 4e-300");
        assert_eq!(labels(f64::MIN, f64::MAX), "-1e308 0 1e308");
        assert_eq!(labels(50.0, 50.0), "46 48 50 52 54");
        assert_eq!(labels(0.0, 5e-324), "-1.0 -0.5 0.0 0.5 1.0");
    }
}
