//! Vectors of `f32`, under the same rules as [`Lanes`](super::Lanes).

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

use super::exponential_series;

/// One SIMD register of `f32`, with arithmetic operators.
#[derive(Clone, Copy)]
pub(crate) struct Singles<S: Simd> {
    simd: S,
    raw: S::f32s,
}

impl<S: Simd> Singles<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self { simd, raw: simd.splat_f32s(value) }
    }

    /// The first values of `values`, padded with zeros.
    #[inline(always)]
    pub fn load(simd: S, values: &[f32]) -> Self {
        match S::as_simd_f32s(values).0.first() {
            Some(&raw) => Self { simd, raw },
            None => Self { simd, raw: simd.partial_load_f32s(values) },
        }
    }

    /// Writes as many lanes as `out` has room for.
    #[inline(always)]
    pub fn store(self, out: &mut [f32]) {
        match S::as_mut_simd_f32s(out) {
            ([full, ..], _) => *full = self.raw,
            (_, part) => self.simd.partial_store_f32s(part, self.raw),
        }
    }

    #[inline(always)]
    fn with(self, raw: S::f32s) -> Self {
        Self { raw, ..self }
    }

    /// `value` in every lane, on the same instruction set.
    #[inline(always)]
    pub fn constant(self, value: f32) -> Self {
        Self::splat(self.simd, value)
    }

    /// `self * factor + addend`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.with(self.simd.mul_add_e_f32s(self.raw, factor.raw, addend.raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f32s(self.raw))
    }

    /// `yes` where `self` is under `other`, and elsewhere `no`.
    #[inline(always)]
    fn if_under(self, other: Self, yes: Self, no: Self) -> Self {
        let is_under = self.simd.less_than_f32s(self.raw, other.raw);
        self.with(self.simd.select_f32s(is_under, yes.raw, no.raw))
    }

    /// A NaN stays, on every processor.
    #[inline(always)]
    pub fn at_least(self, least: f32) -> Self {
        self.if_under(self.constant(least), self.constant(least), self)
    }

    #[inline(always)]
    fn at_most(self, most: f32) -> Self {
        self.constant(most).if_under(self, self.constant(most), self)
    }

    #[inline(always)]
    pub fn powi(self, power: u32) -> Self {
        let mut product = self;
        for _ in 1..power {
            product = product * self;
        }
        product
    }

    /// `(2^n, e^r - 1)` for `self = n ln 2 + r`. The first is 0 or infinite out of range.
    #[inline(always)]
    fn exp_parts(self) -> (Self, Self) {
        const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
        /// Adding this rounds to a whole number and leaves its biased exponent in the lowest bits.
        const ROUNDER: f32 = 1.5 * (1 << FRACTION_BITS) as f32 + (f32::MAX_EXP - 1) as f32;
        // ln 2 in two parts, the first short enough that its product with n is exact.
        const LN2_HIGH: f32 = 355.0 / 512.0;
        const LN2_LOW: f32 = (std::f64::consts::LN_2 - LN2_HIGH as f64) as f32;
        const INVERSE_FACTORIALS: [f64; 8] = exponential_series(1.0);
        // Just past either end of the range, where 2^n becomes 0 or infinite.
        const UNDERFLOW: f32 = -88.0;
        const OVERFLOW: f32 = 89.0;

        let x = self.at_least(UNDERFLOW).at_most(OVERFLOW);
        let rounded = x.mul_add(x.constant(std::f32::consts::LOG2_E), x.constant(ROUNDER));
        let n = rounded - ROUNDER;
        let r = n.mul_add(x.constant(-LN2_LOW), n.mul_add(x.constant(-LN2_HIGH), x));
        let mut series = x.constant(INVERSE_FACTORIALS[7] as f32);
        for k in [6, 5, 4, 3, 2] {
            series = series.mul_add(r, x.constant(INVERSE_FACTORIALS[k] as f32));
        }
        let simd = self.simd;
        let bits = simd.transmute_u32s_f32s(rounded.raw);
        let bits = simd.wrapping_dyn_shl_u32s(bits, simd.splat_u32s(FRACTION_BITS));
        (x.with(simd.transmute_f32s_u32s(bits)), series.mul_add(r * r, r))
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let (scale, rest) = self.exp_parts();
        scale * (rest + 1.0)
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let (scale, rest) = (self.with(self.simd.abs_f32s(self.raw)) * -2.0).exp_parts();
        let decay = scale.mul_add(rest, scale - 1.0);
        let negative = decay / (decay + 2.0);
        self.if_under(self.constant(0.0), negative, negative * -1.0)
    }
}

operator!(Singles, f32, Add, add, add_f32s);
operator!(Singles, f32, Sub, sub, sub_f32s);
operator!(Singles, f32, Mul, mul, mul_f32s);
operator!(Singles, f32, Div, div, div_f32s);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[pulp::with_simd(functions = crate::math::simd::arch())]
    fn functions_with<S: Simd>(simd: S, x: f32) -> [f32; 2] {
        let mut out = [0.0; 2];
        Singles::splat(simd, x).exp().store(&mut out[..1]);
        Singles::splat(simd, x).tanh().store(&mut out[1..]);
        out
    }

    proptest! {
        #![proptest_config(seeded(2000))]
        #[test]
        fn functions_are_within_a_few_ulps(x in prop_oneof![-87f32..88.0, -2f32..2.0, -1e-6f32..1e-6]) {
            for ours in [functions(x), functions_with(pulp::Scalar::new(), x)] {
                for (ours, exact) in ours.into_iter().zip([f64::from(x).exp(), f64::from(x).tanh()]) {
                    prop_assert!((f64::from(ours) / exact - 1.0).abs() <= 3.0 * f64::from(f32::EPSILON));
                }
            }
        }
    }

    #[test]
    fn extremes_saturate_and_nan_stays() {
        assert_eq!(functions(f32::NEG_INFINITY), [0.0, -1.0]);
        assert_eq!(functions(0.0), [1.0, 0.0]);
        assert_eq!(functions(1e9), [f32::INFINITY, 1.0]);
        assert!(functions(f32::NAN).iter().all(|value| value.is_nan()));
    }
}
