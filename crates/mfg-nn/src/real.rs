//! The two precisions that networks run in.

use std::cell::RefCell;
use std::thread::LocalKey;

use mfg_core::simd;
use pulp::Simd;

/// `f32` or `f64`. No other type can be one.
pub trait Real: candle_core::WithDType + num_traits::Float + Default + sealed::Vectors {}

impl Real for f32 {}
impl Real for f64 {}

mod sealed {
    use super::{LocalKey, RefCell, Simd};

    pub trait Vectors: bytemuck::Pod {
        type Vector<S: Simd>: bytemuck::Pod;

        fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;

        fn multiply_add<S: Simd>(
            simd: S,
            a: Self::Vector<S>,
            b: Self::Vector<S>,
            sum: Self::Vector<S>,
        ) -> Self::Vector<S>;

        fn total<S: Simd>(simd: S, lanes: Self::Vector<S>) -> Self;

        /// The hyperbolic tangent, to rounding in absolute terms, in a form that vectorises.
        fn quick_tanh(self) -> Self;

        /// This thread's working space.
        fn scratch() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>>;
    }
}

macro_rules! vectors {
    ($real:ty, $vector:ident, $splat:ident, $multiply_add:ident, $total:ident, $tanh:ident) => {
        impl sealed::Vectors for $real {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }

            #[inline(always)]
            fn multiply_add<S: Simd>(simd: S, a: S::$vector, b: S::$vector, sum: S::$vector) -> S::$vector {
                simd.$multiply_add(a, b, sum)
            }

            #[inline(always)]
            fn total<S: Simd>(simd: S, lanes: S::$vector) -> Self {
                simd.$total(lanes)
            }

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

vectors!(f32, f32s, splat_f32s, mul_add_e_f32s, reduce_sum_f32s, single_tanh);
vectors!(f64, f64s, splat_f64s, mul_add_e_f64s, reduce_sum_f64s, double_tanh);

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
