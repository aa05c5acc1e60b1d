//! Numbers side by side in one of the processor's vectors.

use bytemuck::Pod;
use num_traits::Float;
use pulp::Simd;

/// A count of numbers that every vector width divides.
pub const LANES: usize = 16;

/// `f32` or `f64`, with its vector instructions.
pub trait Lanes: Pod + Float + std::ops::AddAssign + Send + Sync {
    /// As many numbers as one instruction takes.
    type Vector<S: Simd>: Pod;

    /// `value` in every lane.
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;

    /// `a` × `b` + `sum`, lane by lane.
    fn multiply_add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, sum: Self::Vector<S>) -> Self::Vector<S>;

    /// The sum of the lanes.
    fn total<S: Simd>(simd: S, lanes: Self::Vector<S>) -> Self;
}

macro_rules! lanes {
    ($real:ty, $vector:ident, $splat:ident, $multiply_add:ident, $total:ident) => {
        impl Lanes for $real {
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
        }
    };
}

lanes!(f32, f32s, splat_f32s, mul_add_e_f32s, reduce_sum_f32s);
lanes!(f64, f64s, splat_f64s, mul_add_e_f64s, reduce_sum_f64s);
