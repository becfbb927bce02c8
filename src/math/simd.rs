//! Vectors of `f64` as wide as the processor allows, chosen at run time.
//!
//! Whatever touches [`Lanes`] must be inlined into a `pulp::with_simd` entry point: only there is
//! the wider instruction set switched on. Hence `#[inline(always)]`, and loops in place of closures.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use pulp::{Arch, Simd};

macro_rules! operator {
    ($vector:ident, $scalar:ty, $trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for $vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.raw, other.raw))
            }
        }

        impl<S: Simd> $trait<$scalar> for $vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: $scalar) -> Self {
                self.$method(self.constant(other))
            }
        }
    };
}

mod singles;

pub(crate) use singles::Singles;

/// The widest instruction set there is, unless `KERNELCAST_SIMD` caps it at `avx2` or `none`.
pub(crate) fn arch() -> Arch {
    static ARCH: LazyLock<Arch> =
        LazyLock::new(|| match std::env::var("KERNELCAST_SIMD").as_deref() {
            Ok("none") => Arch::Scalar,
            #[cfg(target_arch = "x86_64")]
            Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
            _ => Arch::new(),
        });
    *ARCH
}

/// One SIMD register of `f64`, with arithmetic operators.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd> {
    simd: S,
    pub raw: S::f64s,
}

/// A truth value per lane.
#[derive(Clone, Copy)]
pub(crate) struct Mask<S: Simd> {
    simd: S,
    raw: S::m64s,
}

/// The most lanes of any instruction set.
pub(crate) const MAX_LANES: usize = 8;

/// The bits of an `f64` below its exponent.
const FRACTION_BITS: u32 = 52;
/// What an `f64` adds to its exponent before storing it.
const EXPONENT_BIAS: f64 = 1023.0;
/// Adding this rounds to a whole number and leaves its biased exponent in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << FRACTION_BITS) as f64 + EXPONENT_BIAS;

/// Taylor's coefficients of `e^(rate x)`.
const fn exponential_series<const COUNT: usize>(rate: f64) -> [f64; COUNT] {
    let mut terms = [1.0; COUNT];
    let mut k = 1;
    while k < COUNT {
        terms[k] = terms[k - 1] * rate / k as f64;
        k += 1;
    }
    terms
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn new(simd: S, raw: S::f64s) -> Self {
        Self { simd, raw }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self::new(simd, simd.splat_f64s(value))
    }

    /// The first values of `values`, padded with zeros.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        match S::as_simd_f64s(values).0.first() {
            Some(&full) => Self::new(simd, full),
            None => Self::new(simd, simd.partial_load_f64s(values)),
        }
    }

    /// Writes as many lanes as `out` has room for.
    #[inline(always)]
    pub fn store(self, out: &mut [f64]) {
        match S::as_mut_simd_f64s(out) {
            ([full, ..], _) => *full = self.raw,
            (_, part) => self.simd.partial_store_f64s(part, self.raw),
        }
    }

    /// `first`, `first + 1`, and so on.
    #[inline(always)]
    pub fn count_from(simd: S, first: usize) -> Self {
        Self::load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + first as f64
    }

    /// Another register, on the same instruction set.
    #[inline(always)]
    pub fn with(self, raw: S::f64s) -> Self {
        Self::new(self.simd, raw)
    }

    /// `value` in every lane, on the same instruction set.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// `self * factor + addend`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.raw, addend.raw))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    /// The smaller; a NaN in `self` stays, on every processor.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        other.lt(self).select(other, self)
    }

    /// The larger; a NaN in `self` stays, on every processor.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.lt(other).select(other, self)
    }

    #[inline(always)]
    pub fn lt(self, other: Self) -> Mask<S> {
        let raw = self.simd.less_than_f64s(self.raw, other.raw);
        Mask { simd: self.simd, raw }
    }

    #[inline(always)]
    pub fn le(self, other: Self) -> Mask<S> {
        let raw = self.simd.less_than_or_equal_f64s(self.raw, other.raw);
        Mask { simd: self.simd, raw }
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    #[inline(always)]
    pub fn powi(self, power: u32) -> Self {
        let mut product = self.constant(1.0);
        for _ in 0..power {
            product = product * self;
        }
        product
    }

    /// `2^n`, from `n + ROUNDER`.
    #[inline(always)]
    fn power_of_two(mut self) -> Self {
        for bits in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut self.raw)) {
            *bits <<= FRACTION_BITS;
        }
        self
    }

    /// `2^x` for each `x`, which must lie within ±1,000. It takes two thirds of the time of `e^x`.
    #[inline(always)]
    pub fn exp2_of_each<const COUNT: usize>(x: [Self; COUNT]) -> [Self; COUNT] {
        const TERMS: [f64; 13] = exponential_series(std::f64::consts::LN_2);
        let mut rests = x;
        let mut powers = [x[0].constant(TERMS[12]); COUNT];
        for i in 0..COUNT {
            rests[i] = x[i] - (x[i] + ROUNDER - ROUNDER);
        }
        for k in [11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0] {
            for i in 0..COUNT {
                powers[i] = powers[i].mul_add(rests[i], x[0].constant(TERMS[k]));
            }
        }
        for i in 0..COUNT {
            powers[i] = powers[i] * (x[i] + ROUNDER).power_of_two();
        }
        powers
    }

    /// `(2^n, e^r - 1)` for each `x = n ln 2 + r`. The first is 0 or infinite out of range.
    ///
    /// They go step by step together, since one alone leaves the processor waiting for its last result.
    #[inline(always)]
    fn exp_parts<const COUNT: usize>(x: [Self; COUNT]) -> ([Self; COUNT], [Self; COUNT]) {
        // ln 2 in two parts, the first short enough that its product with n is exact.
        const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
        const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
        const INVERSE_FACTORIALS: [f64; 14] = exponential_series(1.0);
        // Just past either end of the range, where 2^n becomes 0 or infinite.
        const UNDERFLOW: f64 = -709.0;
        const OVERFLOW: f64 = 710.0;

        let any = x[0];
        let mut scales = x;
        let mut r = x;
        let mut rests = x;
        for i in 0..COUNT {
            let x = x[i].max(any.constant(UNDERFLOW)).min(any.constant(OVERFLOW));
            scales[i] = x.mul_add(x.constant(std::f64::consts::LOG2_E), x.constant(ROUNDER));
            let n = scales[i] - ROUNDER;
            r[i] = n.mul_add(x.constant(-LN2_LOW), n.mul_add(x.constant(-LN2_HIGH), x));
        }
        // Even and odd terms are separate chains, which halves the latency.
        let mut even = [any.constant(INVERSE_FACTORIALS[12]); COUNT];
        let mut odd = [any.constant(INVERSE_FACTORIALS[13]); COUNT];
        for k in [10, 8, 6, 4, 2] {
            for i in 0..COUNT {
                even[i] = even[i].mul_add(r[i] * r[i], any.constant(INVERSE_FACTORIALS[k]));
                odd[i] = odd[i].mul_add(r[i] * r[i], any.constant(INVERSE_FACTORIALS[k + 1]));
            }
        }
        for i in 0..COUNT {
            scales[i] = scales[i].power_of_two();
            rests[i] = odd[i].mul_add(r[i], even[i]).mul_add(r[i] * r[i], r[i]);
        }
        (scales, rests)
    }

    #[inline(always)]
    pub fn exp_of_each<const COUNT: usize>(x: [Self; COUNT]) -> [Self; COUNT] {
        let (mut scales, rests) = Self::exp_parts(x);
        for (scale, rest) in scales.iter_mut().zip(rests) {
            *scale = *scale * (rest + 1.0);
        }
        scales
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        Self::exp_of_each([self])[0]
    }

    /// `e^x - 1`, accurate near zero. Not finite where `e^x` overflows.
    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        let ([scale], [rest]) = Self::exp_parts([self]);
        scale.mul_add(rest, scale - 1.0)
    }

    /// For positive, normal numbers. An infinity or a NaN gives NaN.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const ROOT_OF_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        const WHOLE: f64 = (1u64 << FRACTION_BITS) as f64;
        // self = m 2^n, with m within √2 of 1. The biased n lands in the lowest bits of `WHOLE`.
        let mut m = self;
        let mut n = self;
        let [m_bits, n_bits] = [&mut m.raw, &mut n.raw]
            .map(|raw| bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(raw)));
        for (m, n) in m_bits.iter_mut().zip(n_bits) {
            let shifted = m.wrapping_add(1f64.to_bits() - ROOT_OF_HALF);
            *m = (shifted & ((1 << FRACTION_BITS) - 1)) + ROOT_OF_HALF;
            *n = shifted >> FRACTION_BITS | WHOLE.to_bits();
        }
        // ln m = 2 artanh s.
        let s = (m - 1.0) / (m + 1.0);
        let mut series = s.constant(0.0);
        for k in [21.0, 19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series.mul_add(s * s, s.constant(2.0 / k));
        }
        (n - (WHOLE + EXPONENT_BIAS))
            .mul_add(s.constant(std::f64::consts::LN_2), s.mul_add(series, self * 0.0))
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let decay = (self.abs() * -2.0).exp_m1();
        let negative = decay / (decay + 2.0);
        self.lt(self.constant(0.0)).select(negative, -negative)
    }
}

operator!(Lanes, f64, Add, add, add_f64s);
operator!(Lanes, f64, Sub, sub, sub_f64s);
operator!(Lanes, f64, Mul, mul, mul_f64s);
operator!(Lanes, f64, Div, div, div_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.neg_f64s(self.raw))
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        zero.lt(zero)
    }

    #[inline(always)]
    pub fn select(self, yes: Lanes<S>, no: Lanes<S>) -> Lanes<S> {
        yes.with(self.simd.select_f64s(self.raw, yes.raw, no.raw))
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self { raw: self.simd.and_m64s(self.raw, other.raw), ..self }
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self { raw: self.simd.or_m64s(self.raw, other.raw), ..self }
    }

    #[inline(always)]
    pub fn not(self) -> Self {
        Self { raw: self.simd.not_m64s(self.raw), ..self }
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.simd.first_true_m64s(self.raw) < S::F64_LANES
    }
}

/// Reusable memory for SIMD registers, aligned to cache lines.
#[derive(Default)]
pub(crate) struct Registers(Vec<CacheLine>);

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; MAX_LANES]);

impl Registers {
    /// The registers that [`Self::take`] has handed out, and perhaps more.
    #[inline(always)]
    pub fn get<S: Simd>(&self) -> &[S::f64s] {
        bytemuck::cast_slice(&self.0)
    }

    /// Room for `count` registers, holding whatever was there before.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, count: usize) -> &mut [S::f64s] {
        let lines = (count * S::F64_LANES).div_ceil(MAX_LANES);
        if self.0.len() < lines {
            self.0.resize(lines, CacheLine::default());
        }
        &mut bytemuck::cast_slice_mut(&mut self.0)[..count]
    }

    /// Likewise for `count` arrays of `f32`.
    pub fn singles<const WIDTH: usize>(&mut self, count: usize) -> &mut [[f32; WIDTH]] {
        let doubles = self.take::<pulp::Scalar>((count * WIDTH).div_ceil(2));
        &mut bytemuck::cast_slice_mut(doubles).as_chunks_mut().0[..count]
    }
}

/// The inner product of two slices of one length.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = S::as_simd_f64s(a);
    let (b, b_rest) = S::as_simd_f64s(b);
    let mut total = Lanes::load(simd, a_rest) * Lanes::load(simd, b_rest);
    for (&a, &b) in a.iter().zip(b) {
        total = total.with(a).mul_add(total.with(b), total);
    }
    total.sum()
}

#[inline(always)]
pub(crate) fn sum<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let (full, rest) = S::as_simd_f64s(values);
    let mut total = Lanes::load(simd, rest);
    for &next in full {
        total = total + total.with(next);
    }
    total.sum()
}

/// [`dot`], from code that is not itself vectorised.
#[pulp::with_simd(inner = arch())]
#[inline(always)]
pub(crate) fn inner_with<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    dot(simd, a, b)
}

/// `y += factor · x`.
#[pulp::with_simd(add_scaled = arch())]
#[inline(always)]
pub(crate) fn add_scaled_with<S: Simd>(_simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[pulp::with_simd(functions = crate::math::simd::arch())]
    fn functions_with<S: Simd>(simd: S, x: f64) -> [f64; 3] {
        let x = Lanes::splat(simd, x);
        [x.exp(), x.exp_m1(), x.tanh()].map(|lanes| lanes.sum() / S::F64_LANES as f64)
    }

    #[pulp::with_simd(logarithm = crate::math::simd::arch())]
    fn logarithm_with<S: Simd>(simd: S, x: f64) -> f64 {
        Lanes::splat(simd, x).ln().sum() / S::F64_LANES as f64
    }

    #[pulp::with_simd(two_to_the = crate::math::simd::arch())]
    fn two_to_the_with<S: Simd>(simd: S, x: f64) -> f64 {
        Lanes::exp2_of_each([Lanes::splat(simd, x)])[0].sum() / S::F64_LANES as f64
    }

    proptest! {
        #![proptest_config(seeded(2000))]
        #[test]
        fn powers_of_two_are_within_a_few_ulps(x in prop_oneof![-1000.0..1000.0, -2.0..2.0]) {
            prop_assert!((two_to_the(x) - x.exp2()).abs() <= 4.0 * f64::EPSILON * x.exp2());
        }

        #[test]
        fn the_logarithm_is_within_a_few_ulps(x in prop_oneof![prop::num::f64::POSITIVE | prop::num::f64::NORMAL, 0.5..2.0]) {
            prop_assert!((logarithm(x) - x.ln()).abs() <= 4.0 * f64::EPSILON * x.ln().abs());
        }

        #[test]
        fn functions_are_within_a_few_ulps(x in prop_oneof![-700.0..700.0, -2.0..2.0, -1e-9..1e-9]) {
            for ours in [functions(x), functions_with(pulp::Scalar::new(), x)] {
                for (ours, exact) in ours.into_iter().zip([x.exp(), x.exp_m1(), x.tanh()]) {
                    prop_assert!((ours - exact).abs() <= 4.0 * f64::EPSILON * exact.abs());
                }
            }
        }
    }

    #[test]
    fn extremes_saturate_and_nan_stays() {
        assert_eq!(functions(f64::NEG_INFINITY), [0.0, -1.0, -1.0]);
        assert_eq!(functions(0.0), [1.0, 0.0, 0.0]);
        assert_eq!(functions(1e9)[0], f64::INFINITY);
        assert!(functions(f64::NAN).iter().all(|value| value.is_nan()));
    }
}
