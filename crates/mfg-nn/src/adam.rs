//! Adam (Kingma and Ba, 2015) without weight decay.
//!
//! With running means m of the gradient and v of its square, step k is −rate √(1 − β₂ᵏ) / (1 − β₁ᵏ) × m / √v.

use std::cell::RefCell;

use candle_core::backprop::GradStore;
use candle_core::{CpuStorage, InplaceOp2, Layout, Result, Var, bail};
use candle_nn::Optimizer;
use mfg_core::simd::vectorised;

use crate::halves;
use crate::operations::slice;

/// β₁ and β₂.
const MOMENTUM: f32 = 0.9;
const MEMORY: f32 = 0.999;
/// These floors keep the moments of a dead unit from decaying into slow subnormal numbers.
const LEAST_MEAN: f32 = 1e-30;
const SQUARE_FLOOR: f32 = 1e-24;

/// Running means of the gradient and of its square.
#[derive(Debug)]
pub(crate) struct Moments {
    means: Vec<f32>,
    squares: Vec<f32>,
}

impl Moments {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            means: vec![0.0; size],
            squares: vec![0.0; size],
        }
    }

    /// Takes step `number`, counted from 1.
    pub(crate) fn step(&mut self, weights: &mut [f32], gradient: &[f32], rate: f64, number: i32) {
        let rate = rate as f32 * (1.0 - MEMORY.powi(number)).sqrt() / (1.0 - MOMENTUM.powi(number));
        let Self { means, squares } = self;
        let Some(middle) = halves::middle(weights.len()) else {
            return descend(weights, gradient, means, squares, rate);
        };
        let weights = weights.split_at_mut(middle);
        let gradient = gradient.split_at(middle);
        let means = means.split_at_mut(middle);
        let squares = squares.split_at_mut(middle);
        rayon::join(
            || descend(weights.0, gradient.0, means.0, squares.0, rate),
            || descend(weights.1, gradient.1, means.1, squares.1, rate),
        );
    }
}

fn descend(weights: &mut [f32], gradient: &[f32], means: &mut [f32], squares: &mut [f32], rate: f32) {
    vectorised(
        #[inline(always)]
        || {
            for (((weight, slope), mean), square) in weights.iter_mut().zip(gradient).zip(means).zip(squares) {
                let new_mean = MOMENTUM.mul_add(*mean, (1.0 - MOMENTUM) * slope);
                let new_mean = if new_mean.abs() < LEAST_MEAN { 0.0 } else { new_mean };
                let new_square = MEMORY.mul_add(*square, ((1.0 - MEMORY) * slope).mul_add(*slope, SQUARE_FLOOR));
                *weight -= rate * new_mean / new_square.sqrt();
                *mean = new_mean;
                *square = new_square;
            }
        },
    );
}

/// A candle optimiser for `f32` variables on the CPU, with one in-place operation for each. Its configuration is the learning rate.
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

impl Optimizer for Adam {
    type Config = f64;

    fn new(variables: Vec<Var>, rate: f64) -> Result<Self> {
        let with_moments = |variable: Var| Tracked {
            moments: RefCell::new(Moments::new(variable.elem_count())),
            variable,
        };
        Ok(Self {
            variables: variables.into_iter().map(with_moments).collect(),
            rate,
            steps: 0,
        })
    }

    fn step(&mut self, gradients: &GradStore) -> Result<()> {
        self.steps = self.steps.saturating_add(1);
        for Tracked { variable, moments } in &self.variables {
            if let Some(gradient) = gradients.get(variable) {
                let update = Update {
                    moments,
                    rate: self.rate,
                    number: self.steps,
                };
                variable.inplace_op2(&gradient.contiguous()?, &update)?;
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
    rate: f64,
    number: i32,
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
        self.moments
            .borrow_mut()
            .step(weights, gradient, self.rate, self.number);
        Ok(())
    }
}
