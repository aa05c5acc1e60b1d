//! Vector instructions chosen at run time. Shared between the crates of `mfg`; not public API.
//!
//! The functions here have no branches, so loops over them vectorise. They round the same way
//! at every vector width, so results do not depend on the instructions chosen.

use std::f64::consts::{LN_2, LOG2_E};

/// Runs `work` compiled for the widest vectors of this processor.
/// Mark the closure and all that it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Masses and probabilities below this count as 0, which keeps their products clear of the
/// subnormal numbers that some processors handle a hundred times more slowly.
pub const NEGLIGIBLE: f64 = 1e-150;

/// A weight this many powers of 2 below the greatest is about [`NEGLIGIBLE`] beside it.
pub const NEGLIGIBLE_POWERS: f64 = 498.0;

/// Just above the logarithm of [`NEGLIGIBLE`].
const LN_NEGLIGIBLE: f64 = -345.0;

/// Adding this rounds a number to a whole one and leaves it in the low bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// What `LN_2` lacks of the true ln 2.
const LN_2_REMAINDER: f64 = 2.319_046_813_846_299_6e-17;

/// The larger number; unlike `f64::max` it is one instruction.
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// `x`, or 0 if it is [`NEGLIGIBLE`].
#[inline(always)]
pub fn flush(x: f64) -> f64 {
    // In place, a plain choice between 0 and `x` would become a masked store, which is very slow on some processors.
    x - std::hint::select_unpredictable(x < NEGLIGIBLE, x, 0.0)
}

/// `(m, k)` with `exp(x) = m * 2^k`, `k` whole and `m` near 1, for `|x|` below 1e15.
#[inline(always)]
pub fn split_exp(x: f64) -> (f64, f64) {
    const INVERSE_FACTORIALS: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut n = 1;
        while n < 13 {
            terms[n] = terms[n - 1] / n as f64;
            n += 1;
        }
        terms
    };
    let power = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let rest = power.mul_add(-LN_2_REMAINDER, power.mul_add(-LN_2, x));
    // Even and odd terms apart: two short dependency chains in place of a long one.
    let c = INVERSE_FACTORIALS;
    let square = rest * rest;
    let even = c[12]
        .mul_add(square, c[10])
        .mul_add(square, c[8])
        .mul_add(square, c[6])
        .mul_add(square, c[4])
        .mul_add(square, c[2]);
    let odd = c[11]
        .mul_add(square, c[9])
        .mul_add(square, c[7])
        .mul_add(square, c[5])
        .mul_add(square, c[3]);
    (odd.mul_add(rest, even).mul_add(square, rest) + 1.0, power)
}

/// `2^power` for a whole `power` from -1022 to 1023.
#[inline(always)]
pub fn power_of_two(power: f64) -> f64 {
    f64::from_bits((power + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// What multiplying by 2 to a whole power adds to the bits of a number, if they may wrap around.
/// `biased_power` is that power plus [`ROUNDER`].
#[inline(always)]
pub fn exponent_bits(biased_power: f64) -> u64 {
    biased_power.to_bits() << (f64::MANTISSA_DIGITS - 1)
}

/// `exp(x)` for `x` up to 700; 0 where that is [`NEGLIGIBLE`].
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (mantissa, power) = split_exp(x);
    if x < LN_NEGLIGIBLE {
        0.0
    } else {
        mantissa * power_of_two(power)
    }
}

/// `ln(x)` for a positive, normal `x`.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const HALF_ROOT: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    // x = mantissa · 2^power, with the mantissa from 1/√2 to √2. Its logarithm is 2 artanh(ratio).
    let shifted = x.to_bits() + (1.0_f64.to_bits() - HALF_ROOT);
    let power = f64::from_bits((shifted >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((shifted & ((1 << 52) - 1)) + HALF_ROOT);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let mut series = 0.0_f64;
    for odd in [21.0, 19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series.mul_add(ratio * ratio, 2.0 / odd);
    }
    power.mul_add(LN_2, ratio * series)
}

/// Folds `values` in sixteen lanes and then across them: a fixed order that vectorises.
#[inline(always)]
pub fn fold(values: &[f64], start: f64, combine: impl Fn(f64, f64) -> f64) -> f64 {
    let mut lanes = [start; 16];
    let (blocks, rest) = values.as_chunks::<16>();
    for block in blocks {
        for (lane, &value) in lanes.iter_mut().zip(block) {
            *lane = combine(*lane, value);
        }
    }
    let head = if blocks.is_empty() {
        start
    } else {
        lanes.into_iter().fold(start, &combine)
    };
    rest.iter().copied().fold(head, combine)
}

/// The sum of `values`.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    fold(values, 0.0, |a, b| a + b)
}

/// The inner product of two slices of one length.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let mut lanes = [0.0; 16];
    let (left_blocks, left_rest) = left.as_chunks::<16>();
    let (right_blocks, right_rest) = right.as_chunks::<16>();
    for (a, b) in left_blocks.iter().zip(right_blocks) {
        for lane in 0..16 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let head = if left_blocks.is_empty() {
        0.0
    } else {
        lanes.iter().sum()
    };
    left_rest
        .iter()
        .zip(right_rest)
        .fold(head, |total, (a, b)| total + a * b)
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for index in -34_000..70_000 {
            let x = f64::from(index) * 0.009_973;
            assert_relative_eq!(exp(x), x.exp(), epsilon = 0.0, max_relative = 6e-16);
            assert_relative_eq!(ln(x.exp()), x.exp().ln(), epsilon = 0.0, max_relative = 6e-16);
        }
    }

    #[test]
    fn exp_keeps_nan_and_takes_minus_infinity() {
        assert!(exp(f64::NAN).is_nan());
        assert_eq!(exp(f64::NEG_INFINITY), 0.0);
    }

    #[test]
    fn reductions_cover_every_element() {
        for length in [0_u32, 5, 16, 53] {
            let values: Vec<f64> = (1..=length).map(f64::from).collect();
            assert_eq!(sum(&values), f64::from(length * (length + 1) / 2));
            assert_eq!(
                dot(&values, &values),
                f64::from(length * (length + 1) * (2 * length + 1) / 6)
            );
        }
    }
}
