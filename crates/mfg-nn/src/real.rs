//! The two precisions that networks run in.

use std::cell::RefCell;
use std::thread::LocalKey;

use mfg_core::simd;

/// `f32` or `f64`.
pub trait Real: candle_core::WithDType + num_traits::Float + Default {
    /// The hyperbolic tangent, to rounding in absolute terms, in a form that vectorises.
    fn quick_tanh(self) -> Self;

    /// This thread's working space.
    #[doc(hidden)]
    fn scratch() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>>;
}

impl Real for f32 {
    #[inline(always)]
    fn quick_tanh(self) -> Self {
        const ROUNDER: f32 = 12_582_912.0 + 127.0;
        let halvings = self.clamp(-20.0, 20.0) * (2.0 * std::f32::consts::LOG2_E);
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

    fn scratch() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>> {
        thread_local!(static SCRATCH: RefCell<Vec<Vec<f32>>> = const { RefCell::new(Vec::new()) });
        &SCRATCH
    }
}

impl Real for f64 {
    #[inline(always)]
    fn quick_tanh(self) -> Self {
        1.0 - 2.0 / (simd::exp(2.0 * self.clamp(-40.0, 40.0)) + 1.0)
    }

    fn scratch() -> &'static LocalKey<RefCell<Vec<Vec<Self>>>> {
        thread_local!(static SCRATCH: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) });
        &SCRATCH
    }
}

#[cfg(test)]
mod tests {
    use super::Real;

    #[test]
    fn tanh_matches_the_standard_library() {
        for x in (-5000..5000).map(|index| f64::from(index) * 0.0101) {
            assert!((x.quick_tanh() - x.tanh()).abs() < 1e-15);
            assert!((f64::from((x as f32).quick_tanh()) - x.tanh()).abs() < 4e-7);
        }
        assert!(f32::NAN.quick_tanh().is_nan() && f64::NAN.quick_tanh().is_nan());
    }
}
