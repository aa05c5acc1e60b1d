//! Adam (Kingma and Ba, 2015) as one in-place operation for each variable, without weight decay.
//!
//! With running means m of the gradient and v of its square, step k is −rate √(1 − β₂ᵏ) / (1 − β₁ᵏ) × m / √v.

use std::cell::RefCell;

use candle_core::backprop::GradStore;
use candle_core::{CpuStorage, InplaceOp2, Layout, Result, Var, bail};
use candle_nn::Optimizer;
use mfg_core::simd::vectorised;

use crate::operations::slice;

/// β₁ and β₂.
const MOMENTUM: f32 = 0.9;
const MEMORY: f32 = 0.999;
/// These floors keep the moments of a dead unit from decaying into slow subnormal numbers.
const LEAST_MEAN: f32 = 1e-30;
const SQUARE_FLOOR: f32 = 1e-24;

/// A candle optimiser for `f32` variables. Its configuration is the learning rate.
#[derive(Debug)]
pub struct Adam {
    variables: Vec<Tracked>,
    rate: f64,
    steps: i32,
}

#[derive(Debug)]
struct Tracked {
    variable: Var,
    /// In a cell, because candle lends an operation only by shared reference.
    moments: RefCell<Moments>,
}

/// Running means of the gradient and of its square.
#[derive(Debug)]
struct Moments {
    means: Vec<f32>,
    squares: Vec<f32>,
}

impl Optimizer for Adam {
    type Config = f64;

    fn new(variables: Vec<Var>, rate: f64) -> Result<Self> {
        let with_moments = |variable: Var| {
            let moments = RefCell::new(Moments {
                means: vec![0.0; variable.elem_count()],
                squares: vec![0.0; variable.elem_count()],
            });
            Tracked { variable, moments }
        };
        Ok(Self {
            variables: variables.into_iter().map(with_moments).collect(),
            rate,
            steps: 0,
        })
    }

    fn step(&mut self, gradients: &GradStore) -> Result<()> {
        self.steps = self.steps.saturating_add(1);
        let rate = self.rate as f32 * (1.0 - MEMORY.powi(self.steps)).sqrt() / (1.0 - MOMENTUM.powi(self.steps));
        for Tracked { variable, moments } in &self.variables {
            if let Some(gradient) = gradients.get(variable) {
                variable.inplace_op2(&gradient.contiguous()?, &Update { moments, rate })?;
            }
        }
        Ok(())
    }

    fn learning_rate(&self) -> f64 {
        self.rate
    }

    fn set_learning_rate(&mut self, rate: f64) {
        self.rate = rate;
    }
}

struct Update<'a> {
    moments: &'a RefCell<Moments>,
    rate: f32,
}

impl InplaceOp2 for Update<'_> {
    fn name(&self) -> &'static str {
        "adam"
    }

    fn cpu_fwd(&self, weights: &mut CpuStorage, _: &Layout, gradient: &CpuStorage, layout: &Layout) -> Result<()> {
        let CpuStorage::F32(weights) = weights else {
            bail!("Adam takes f32 variables")
        };
        let gradient = slice::<f32>(gradient, layout)?;
        let Moments { means, squares } = &mut *self.moments.borrow_mut();
        let rate = self.rate;
        vectorised(
            #[inline(always)]
            || {
                for (((weight, slope), mean), square) in weights.iter_mut().zip(gradient).zip(means).zip(squares) {
                    *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * slope;
                    *mean = if mean.abs() < LEAST_MEAN { 0.0 } else { *mean };
                    *square = MEMORY * *square + (1.0 - MEMORY) * slope * slope + SQUARE_FLOOR;
                    *weight -= rate * *mean / square.sqrt();
                }
            },
        );
        Ok(())
    }
}
