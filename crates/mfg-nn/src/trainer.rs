//! Gradient descent on one flat vector of weights.

use candle_core::{Device, Var};
use candle_nn::Optimizer;
use mfg_core::simd::vectorised;
use mfg_core::{Error, Result};

use crate::{Adam, fused};

pub(crate) fn from_candle(error: candle_core::Error) -> Error {
    Error::Unsupported(format!("candle refused an operation: {error}"))
}

/// How a learning rate changes over a run.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Schedule {
    /// It stays as it is.
    Constant,
    /// It rises over the first 2% of the run, then falls along a half cosine to this share of its peak.
    Cosine(f64),
}

impl Schedule {
    /// The share of the peak rate at step `done`, counted from 0, of `total`.
    pub fn share(self, done: usize, total: usize) -> f64 {
        let Self::Cosine(last) = self else { return 1.0 };
        let progress = ((done + 1) as f64 / total.max(1) as f64).min(1.0);
        (progress / 0.02).min(1.0) * (last + (1.0 - last) * (1.0 + (std::f64::consts::PI * progress).cos()) / 2.0)
    }
}

/// Weights with their optimiser.
#[derive(Debug)]
pub struct Trainer {
    variable: Var,
    adam: Adam,
    /// A copy of the variable, to read without a lock.
    weights: Vec<f32>,
}

impl Trainer {
    /// Starts from `weights`.
    pub fn new(weights: Vec<f32>) -> Result<Self> {
        let variable = Var::from_slice(&weights, weights.len(), &Device::Cpu).map_err(from_candle)?;
        Ok(Self { adam: Adam::new(vec![variable.clone()], 0.0).map_err(from_candle)?, variable, weights })
    }

    /// The current weights.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// One step of Adam at `rate` on a loss in the form that [`fused`] takes, which it returns.
    /// A loss that is not finite is an error, and leaves the weights as they were.
    pub fn step(&mut self, rate: f64, loss: impl FnOnce(&[f32], &mut [f32]) -> f64) -> Result<f64> {
        let loss = fused(&self.variable, loss).map_err(from_candle)?;
        let value = f64::from(loss.to_scalar::<f32>().map_err(from_candle)?);
        if !value.is_finite() {
            return Err(Error::Diverged(format!(
                "the training loss became {value}; lower the `rate`, or scale the model's numbers nearer to 1"
            )));
        }
        self.adam.set_learning_rate(rate);
        self.adam.backward_step(&loss).map_err(from_candle)?;
        self.weights = self.variable.to_vec1().map_err(from_candle)?;
        Ok(value)
    }
}

/// Adds the `parts` to `total` in order, so that the sum does not depend on threads, and clears them for the next step.
pub fn sum_gradients<'a>(parts: impl IntoIterator<Item = &'a mut Vec<f32>>, total: &mut [f32]) {
    for part in parts {
        vectorised(
            #[inline(always)]
            || {
                for (total, slope) in total.iter_mut().zip(part.iter_mut()) {
                    *total += std::mem::take(slope);
                }
            },
        );
    }
}
