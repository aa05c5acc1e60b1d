//! Gradient descent on one flat vector of weights.

use candle_core::{Device, Tensor, Var};
use candle_nn::Optimizer;
use mfg_core::simd::vectorised;
use mfg_core::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::adam::Adam;
use crate::operations::fused;
use crate::soap::Soap;

/// The share of a run over which a cosine schedule rises, while the optimiser's moments are still rough.
const WARM_UP: f64 = 0.02;

/// How a gradient becomes a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Optimiser {
    /// [`Adam`].
    Adam,
    /// Adam in the eigenbasis of each weight matrix's gradients (Vyas et al., 2024). A step costs a little more,
    /// and gains far more on a differential equation.
    Soap,
}

fn from_candle(error: candle_core::Error) -> Error {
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
        let rise = (progress / WARM_UP).min(1.0);
        let fall = last + (1.0 - last) * (1.0 + (std::f64::consts::PI * progress).cos()) / 2.0;
        rise * fall
    }
}

/// Weights with their optimiser.
#[derive(Debug)]
pub struct Trainer {
    variable: Var,
    adam: Adam,
    /// In place of Adam, if it is set.
    soap: Option<Soap>,
    /// A copy of the variable, to read without a lock.
    weights: Vec<f32>,
}

impl Trainer {
    /// Starts from `weights`, which are matrices of these `shapes`, one after another.
    pub fn with_optimiser(weights: Vec<f32>, shapes: &[[usize; 2]], optimiser: Optimiser) -> Result<Self> {
        let size: usize = shapes.iter().map(|[rows, columns]| rows * columns).sum();
        Error::require(size == weights.len(), "shapes", "as large as the weights in all")?;
        Ok(Self {
            soap: (optimiser == Optimiser::Soap).then(|| Soap::new(shapes)),
            ..Self::new(weights)?
        })
    }

    /// Starts from `weights`, with Adam.
    pub fn new(weights: Vec<f32>) -> Result<Self> {
        let variable = Var::from_slice(&weights, weights.len(), &Device::Cpu).map_err(from_candle)?;
        Ok(Self {
            adam: Adam::new(vec![variable.clone()], 0.0).map_err(from_candle)?,
            soap: None,
            variable,
            weights,
        })
    }

    /// The current weights.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// One step at `rate` on a loss in the form that [`fused`] takes, which it returns.
    /// A loss that is not finite is an error, and leaves the weights as they were.
    pub fn step(&mut self, rate: f64, loss: impl FnOnce(&[f32], &mut [f32]) -> f64) -> Result<f64> {
        let loss = fused(&self.variable, loss).map_err(from_candle)?;
        let value = f64::from(loss.to_scalar::<f32>().map_err(from_candle)?);
        if !value.is_finite() {
            return Err(Error::Diverged(format!(
                "the training loss became {value}; lower the `rate`, or scale the model's numbers nearer to 1"
            )));
        }
        self.descend(&loss, rate).map_err(from_candle)?;
        Ok(value)
    }

    fn descend(&mut self, loss: &Tensor, rate: f64) -> candle_core::Result<()> {
        let gradients = loss.backward()?;
        if let Some((soap, gradient)) = self.soap.as_mut().zip(gradients.get(&self.variable)) {
            soap.step(&mut self.weights, &gradient.to_vec1()?, rate);
            return self
                .variable
                .set(&Tensor::from_slice(&self.weights, self.weights.len(), &Device::Cpu)?);
        }
        self.adam.set_learning_rate(rate);
        self.adam.step(&gradients)?;
        self.weights = self.variable.to_vec1()?;
        Ok(())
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
