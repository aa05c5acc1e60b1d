//! What both engines share of gradient descent: its settings, and the steps that a solver takes it through.

use mfg_core::{Error, Result};
use serde::{Deserialize, Serialize};

/// The share of a run over which a cosine schedule rises, while the optimiser's moments are still rough.
const WARM_UP: f64 = 0.02;

/// What runs the networks and finds their gradient.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Engine {
    /// Forward and backward passes that are written by hand for the CPU.
    #[default]
    Fused,
    /// Plain candle modules, and candle's own backward pass.
    Candle,
}

/// How a gradient becomes a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Optimiser {
    /// Adam (Kingma and Ba, 2015).
    Adam,
    /// Adam in the eigenbasis of each weight matrix's gradients (Vyas et al., 2024). A step costs a little more,
    /// and gains far more on a differential equation.
    Soap,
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

/// Weights in training, with the gradient that their engine found last.
pub trait Descent {
    /// The current weights, as one vector.
    fn flat_weights(&self) -> Result<Vec<f32>>;

    /// Puts these in their place.
    fn set_weights(&mut self, weights: &[f32]) -> Result<()>;

    /// The last gradient, in the same order.
    fn flat_gradient(&self) -> Result<Vec<f32>>;

    /// One step down that gradient. A loss that was not finite is an error, and leaves the weights as they were.
    fn descend(&mut self, rate: f64) -> Result<()>;
}

/// Refuses a loss that single precision cannot hold.
pub(crate) fn require_finite(loss: f64) -> Result<()> {
    let loss = loss as f32;
    if loss.is_finite() {
        return Ok(());
    }
    Err(Error::Diverged(format!(
        "the training loss became {loss}; lower the `rate`, or scale the model's numbers nearer to 1"
    )))
}
