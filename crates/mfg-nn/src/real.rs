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

#[inline(always)]
fn single_tanh(x: f32) -> f32 {
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let halvings = x.clamp(-20.0, 20.0) * (2.0 * std::f32::consts::LOG2_E);
    let shifted = halvings + ROUNDER;
    let rest = (halvings - (shifted - ROUNDER)) * std::f32::consts::LN_2;
    let series = rest
        .mul_add(1.0 / 720.0, 1.0 / 120.0)
        .mul_add(rest, 1.0 / 24.0)
        .mul_add(rest, 1.0 / 6.0)
        .mul_add(rest, 0.5)
        .mul_add(rest, 1.0)
        .mul_add(rest, 1.0);
    1.0 - 2.0 / series.mul_add(f32::from_bits(shifted.to_bits() << 23), 1.0)
}

#[inline(always)]
fn double_tanh(x: f64) -> f64 {
    1.0 - 2.0 / (simd::exp(2.0 * x.clamp(-40.0, 40.0)) + 1.0)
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
