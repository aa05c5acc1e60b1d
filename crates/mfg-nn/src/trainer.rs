//! The fused engine's gradient descent, on one flat vector of weights.

use mfg_core::simd::vectorised;
use mfg_core::{Error, Result};

use crate::adam::Moments;
use crate::descent::{Descent, Optimiser, require_finite};
use crate::halves;
use crate::soap::Soap;

#[derive(Debug)]
enum Rule {
    Adam { moments: Moments, steps: i32 },
    Soap(Soap),
}

/// Weights with their optimiser.
#[derive(Debug)]
pub struct Trainer {
    weights: Vec<f32>,
    rule: Rule,
    /// The last loss, and its gradient.
    loss: f64,
    gradient: Vec<f32>,
}

impl Trainer {
    /// Starts from `weights`, which are matrices of these `shapes`, one after another.
    pub fn with_optimiser(weights: Vec<f32>, shapes: &[[usize; 2]], optimiser: Optimiser) -> Result<Self> {
        let size: usize = shapes.iter().map(|[rows, columns]| rows * columns).sum();
        Error::require(size == weights.len(), "shapes", "as large as the weights in all")?;
        let rule = match optimiser {
            Optimiser::Adam => Rule::Adam {
                moments: Moments::new(size),
                steps: 0,
            },
            Optimiser::Soap => Rule::Soap(Soap::new(shapes)),
        };
        Ok(Self {
            weights,
            rule,
            loss: 0.0,
            gradient: vec![0.0; size],
        })
    }

    /// Starts from `weights`, with Adam.
    pub fn new(weights: Vec<f32>) -> Result<Self> {
        let shapes = [[weights.len(), 1]];
        Self::with_optimiser(weights, &shapes, Optimiser::Adam)
    }

    /// The current weights.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// One step at `rate` on `loss(weights, gradient)`, which adds its gradient to the zeros that it is given.
    /// Returns the loss. One that is not finite is an error, and leaves the weights as they were.
    pub fn step(&mut self, rate: f64, loss: impl FnOnce(&[f32], &mut [f32]) -> f64) -> Result<f64> {
        let loss = self.find_gradient(loss);
        self.descend(rate)?;
        Ok(loss)
    }

    /// The first half of a [`step`](Self::step).
    #[doc(hidden)]
    pub fn find_gradient(&mut self, loss: impl FnOnce(&[f32], &mut [f32]) -> f64) -> f64 {
        self.gradient.fill(0.0);
        self.loss = loss(&self.weights, &mut self.gradient);
        self.loss
    }
}

impl Descent for Trainer {
    fn flat_weights(&self) -> Result<Vec<f32>> {
        Ok(self.weights.clone())
    }

    fn set_weights(&mut self, weights: &[f32]) -> Result<()> {
        self.weights.copy_from_slice(weights);
        Ok(())
    }

    fn flat_gradient(&self) -> Result<Vec<f32>> {
        Ok(self.gradient.clone())
    }

    fn descend(&mut self, rate: f64) -> Result<()> {
        require_finite(self.loss)?;
        match &mut self.rule {
            Rule::Adam { moments, steps } => {
                *steps = steps.saturating_add(1);
                moments.step(&mut self.weights, &self.gradient, rate, *steps);
            }
            Rule::Soap(soap) => soap.step(&mut self.weights, &self.gradient, rate),
        }
        Ok(())
    }
}

/// Adds the `parts` to `total` in order, so that the sum does not depend on threads, and clears them for the next step.
pub fn sum_gradients<'a>(parts: impl IntoIterator<Item = &'a mut Vec<f32>>, total: &mut [f32]) {
    let parts = parts.into_iter().map(Vec::as_mut_slice);
    let Some(middle) = halves::middle(total.len()) else {
        return move_into(parts, total);
    };
    let (firsts, seconds): (Vec<_>, Vec<_>) = parts.map(|part| part.split_at_mut(middle.min(part.len()))).unzip();
    let (first, second) = total.split_at_mut(middle);
    rayon::join(|| move_into(firsts, first), || move_into(seconds, second));
}

fn move_into<'a>(parts: impl IntoIterator<Item = &'a mut [f32]>, total: &mut [f32]) {
    for part in parts {
        vectorised(
            #[inline(always)]
            || {
                for (total, slope) in total.iter_mut().zip(part) {
                    *total += std::mem::take(slope);
                }
            },
        );
    }
}
