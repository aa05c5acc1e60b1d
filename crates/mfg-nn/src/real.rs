//! The two precisions that networks run in.

use std::cell::RefCell;
use std::thread::LocalKey;

use mfg_arrays::internal::Kernels;
use mfg_core::simd;

use crate::pass::Scratch;

/// `f32` or `f64`. No other type can be one.
pub trait Real: candle_core::WithDType + num_traits::Float + Default + sealed::Vectors {}

impl Real for f32 {}
impl Real for f64 {}

mod sealed {
    use super::{Kernels, LocalKey, RefCell, Scratch};

    pub trait Vectors: Kernels {
        /// Replaces each number by its hyperbolic tangent, to rounding in absolute terms. It vectorises.
        fn apply_tanh(numbers: &mut [Self]);

        /// This thread's working space.
        fn scratch() -> &'static LocalKey<RefCell<Scratch<Self>>>;
    }
}

const SIDE_BY_SIDE: usize = 32;

macro_rules! vectors {
    ($real:ty, $tanh:ident) => {
        impl sealed::Vectors for $real {
            #[inline(always)]
            fn apply_tanh(numbers: &mut [Self]) {
                // Each tanh is a long chain of steps, so several vectors of them run side by side.
                let (blocks, rest) = numbers.as_chunks_mut::<SIDE_BY_SIDE>();
                for block in blocks {
                    for number in block {
                        *number = $tanh(*number);
                    }
                }
                for number in rest {
                    *number = $tanh(*number);
                }
            }

            fn scratch() -> &'static LocalKey<RefCell<Scratch<Self>>> {
                thread_local!(static SCRATCH: RefCell<Scratch<$real>> = RefCell::default());
                &SCRATCH
            }
        }
    };
}

vectors!(f32, single_tanh);
vectors!(f64, double_tanh);

/// tanh x = 1 − 2 / (e²ˣ + 1), where e²ˣ = 2ⁿ 2ʳ for a whole n and a small rest r.
#[inline(always)]
fn single_tanh(x: f32) -> f32 {
    /// Adding 1.5 × 2²³ rounds to a whole number, which lands in the lowest bits; 127 is the bias of an exponent.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    /// Beyond this, tanh is ±1 to rounding, and e²ˣ is still far from overflow.
    const FLAT: f32 = 20.0;
    const DOUBLINGS: f32 = 2.0 * std::f32::consts::LOG2_E;
    /// Those of r to r⁵ in the polynomial from 1 that is nearest to 2ʳ for |r| ≤ 1/2. It is within 1e-7 of it.
    #[expect(clippy::approx_constant, reason = "the first is fitted, and only near ln 2")]
    const COEFFICIENTS: [f32; 5] = [0.693_147, 0.240_222_42, 0.055_507_336, 0.009_671_513, 0.001_326_472_7];
    let x = x.clamp(-FLAT, FLAT);
    let shifted = x.mul_add(DOUBLINGS, ROUNDER);
    let rest = x.mul_add(DOUBLINGS, ROUNDER - shifted);
    let series = COEFFICIENTS[4]
        .mul_add(rest, COEFFICIENTS[3])
        .mul_add(rest, COEFFICIENTS[2])
        .mul_add(rest, COEFFICIENTS[1])
        .mul_add(rest, COEFFICIENTS[0])
        .mul_add(rest, 1.0);
    let power_of_two = f32::from_bits(shifted.to_bits() << 23);
    1.0 - 2.0 / series.mul_add(power_of_two, 1.0)
}

#[inline(always)]
fn double_tanh(x: f64) -> f64 {
    const FLAT: f64 = 40.0;
    1.0 - 2.0 / (simd::exp(2.0 * x.clamp(-FLAT, FLAT)) + 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tanh_matches_the_standard_library() {
        for x in (-5000..5000).map(|index| f64::from(index) * 0.0101) {
            assert!((double_tanh(x) - x.tanh()).abs() < 1e-15);
            assert!((f64::from(single_tanh(x as f32)) - x.tanh()).abs() < 4e-7);
        }
        assert!(single_tanh(f32::NAN).is_nan() && double_tanh(f64::NAN).is_nan());
    }
}
