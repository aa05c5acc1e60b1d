//! The two precisions that networks run in.

use std::cell::RefCell;
use std::thread::LocalKey;

use mfg_arrays::internal::Lanes;
use mfg_core::simd;

/// `f32` or `f64`. No other type can be one.
pub trait Real: candle_core::WithDType + num_traits::Float + Default + sealed::Vectors {}

impl Real for f32 {}
impl Real for f64 {}

mod sealed {
    use super::{Lanes, LocalKey, RefCell};

    pub trait Vectors: Lanes {
        /// The hyperbolic tangent, to rounding in absolute terms, in a form that vectorises.
        fn quick_tanh(self) -> Self;

        /// This thread's working space.
        fn scratch() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>>;
    }
}

macro_rules! vectors {
    ($real:ty, $tanh:ident) => {
        impl sealed::Vectors for $real {
            #[inline(always)]
            fn quick_tanh(self) -> Self {
                $tanh(self)
            }

            fn scratch() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>> {
                thread_local!(static SCRATCH: RefCell<Vec<Vec<$real>>> = const { RefCell::new(Vec::new()) });
                &SCRATCH
            }
        }
    };
}

vectors!(f32, single_tanh);
vectors!(f64, double_tanh);

/// tanh x = 1 − 2 / (e²ˣ + 1), where e²ˣ = 2ⁿ eʳ for a whole n and a small rest r.
#[inline(always)]
fn single_tanh(x: f32) -> f32 {
    /// Adding 1.5 × 2²³ rounds to a whole number, which lands in the lowest bits; 127 is the bias of an exponent.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    /// Beyond this, tanh is ±1 to rounding, and e²ˣ is still far from overflow.
    const FLAT: f32 = 20.0;
    let doublings = x.clamp(-FLAT, FLAT) * (2.0 * std::f32::consts::LOG2_E);
    let shifted = doublings + ROUNDER;
    let rest = (doublings - (shifted - ROUNDER)) * std::f32::consts::LN_2;
    let series = rest
        .mul_add(1.0 / 720.0, 1.0 / 120.0)
        .mul_add(rest, 1.0 / 24.0)
        .mul_add(rest, 1.0 / 6.0)
        .mul_add(rest, 0.5)
        .mul_add(rest, 1.0)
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
