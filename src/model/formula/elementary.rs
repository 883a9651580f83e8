//! The exponential, the logarithm and powers, in arithmetic that vectorises.
//!
//! The system's own take one number at a time, and would be most of some formulas' time. These have
//! no branch and no table, and are within one unit in the last place. Each gives NaN outside its
//! ordinary range, where the caller turns to the system's.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// `ln 2` in two parts, the first so short that its product with an exponent is exact.
const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() >> 32 << 32);
const LN_2_TAIL: f64 = 4.749_325_039_031_672_6e-7;
/// Adding this rounds a number to a whole one, which is left in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// Within this, the exponential is a normal number.
const LARGEST_EXPONENT: f64 = 700.0;
/// A power magnifies the rounding error of the logarithm's series; up to this, it is harmless.
const LARGEST_MAGNIFIED_SERIES: f64 = 0.02;

/// A logarithm to more than double precision.
#[derive(Clone, Copy)]
pub struct Logarithm {
    /// It has only half its digits, so that a product with another such is exact.
    head: f64,
    tail: f64,
    /// The part that was summed in plain double precision.
    series: f64,
}

/// The leading half of a number's digits.
#[inline(always)]
fn head(number: f64) -> f64 {
    f64::from_bits(number.to_bits() >> 27 << 27)
}

/// In two interleaved chains, which the processor can advance together.
#[inline(always)]
fn polynomial<const PAIRS: usize>(x: f64, coefficients: [[f64; 2]; PAIRS]) -> f64 {
    let (square, [mut even, mut odd]) = (x * x, coefficients[PAIRS - 1]);
    for pair in (0..PAIRS - 1).rev() {
        (even, odd) = (even * square + coefficients[pair][0], odd * square + coefficients[pair][1]);
    }
    even + x * odd
}

/// `e` to the sum of a number and a much smaller one.
#[inline(always)]
fn exp_of_sum(large: f64, small: f64) -> f64 {
    const INVERSE_FACTORIALS: [[f64; 2]; 6] = [
        [1.0 / 2.0, 1.0 / 6.0],
        [1.0 / 24.0, 1.0 / 120.0],
        [1.0 / 720.0, 1.0 / 5040.0],
        [1.0 / 40_320.0, 1.0 / 362_880.0],
        [1.0 / 3_628_800.0, 1.0 / 39_916_800.0],
        [1.0 / 479_001_600.0, 1.0 / 6_227_020_800.0],
    ];
    let rounded = large * LOG2_E + ROUNDER;
    let twos = rounded - ROUNDER;
    let (near, correction) = (large - twos * LN_2_HEAD, small - twos * LN_2_TAIL);
    let rest = near + correction;
    let curve = correction + rest * rest * polynomial(rest, INVERSE_FACTORIALS);
    let line = 1.0 + near;
    let value = line + ((1.0 - line + near) + curve);
    let scale = f64::from_bits(1f64.to_bits().wrapping_add(rounded.to_bits() << FRACTION_BITS));
    if large.abs() < LARGEST_EXPONENT { value * scale } else { f64::NAN }
}

/// `e` to a power that is not extreme.
#[inline(always)]
pub fn exp(exponent: f64) -> f64 {
    exp_of_sum(exponent, 0.0)
}

impl Logarithm {
    /// Of a positive, normal number.
    #[inline(always)]
    pub fn of(number: f64) -> Self {
        const ODD_RECIPROCALS: [[f64; 2]; 6] = [
            [2.0 / 3.0, 2.0 / 5.0],
            [2.0 / 7.0, 2.0 / 9.0],
            [2.0 / 11.0, 2.0 / 13.0],
            [2.0 / 15.0, 2.0 / 17.0],
            [2.0 / 19.0, 2.0 / 21.0],
            [2.0 / 23.0, 2.0 / 25.0],
        ];
        // The number is 2^twos * (1 + excess), with the second factor within a root of two of one.
        let shifted = number.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let twos =
            f64::from_bits(shifted >> FRACTION_BITS | ROUNDER.to_bits()) - (ROUNDER + 1023.0);
        let fraction = shifted & ((1 << FRACTION_BITS) - 1);
        let excess = f64::from_bits(fraction + FRAC_1_SQRT_2.to_bits()) - 1.0;

        // Its logarithm is 2 atanh(ratio), and the ratio is needed to extra digits.
        let reciprocal = 1.0 / (2.0 + excess);
        let ratio_head = head(excess * reciprocal);
        let left_over = excess - 2.0 * ratio_head - ratio_head * head(excess);
        let ratio_tail = (left_over - ratio_head * (excess - head(excess))) * reciprocal;
        let ratio = ratio_head + ratio_tail;
        let series = ratio * (ratio * ratio) * polynomial(ratio * ratio, ODD_RECIPROCALS);

        let (whole, small) = (twos * LN_2_HEAD, twos * LN_2_TAIL + 2.0 * ratio_tail + series);
        let leading = head(whole + 2.0 * ratio_head + small);
        let tail = (whole - leading + 2.0 * ratio_head) + small;
        let is_ordinary = (number >= f64::MIN_POSITIVE) & number.is_finite();
        Self { head: if is_ordinary { leading } else { f64::NAN }, tail, series }
    }

    /// The natural logarithm, rounded.
    #[inline(always)]
    pub fn value(self) -> f64 {
        self.head + self.tail
    }

    /// The number whose logarithm this is, to a power.
    #[inline(always)]
    pub fn power(self, exponent: f64) -> f64 {
        let large = head(exponent) * self.head;
        let small = (exponent - head(exponent)) * self.head + exponent * self.tail;
        let is_precise = (exponent * self.series).abs() < LARGEST_MAGNIFIED_SERIES;
        if is_precise { exp_of_sum(large, small) } else { f64::NAN }
    }
}
