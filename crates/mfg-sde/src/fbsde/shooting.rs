//! The settings of both FBSDE solvers.

use mfg_continuous::Scheme;
use mfg_core::continuous::Problem;
use mfg_core::{Error, Result};
use mfg_nn::{Engine, Optimiser};
use serde::{Deserialize, Serialize};

/// What both solvers share.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Shooting {
    /// Particles in each gradient step, rounded up to a multiple of 32.
    pub particles: usize,
    /// Time steps.
    pub steps: usize,
    /// How a time step is taken.
    pub scheme: Scheme,
    /// The hidden widths of both networks.
    pub hidden: Vec<usize>,
    /// The peak learning rate.
    pub rate: f64,
    /// How a gradient becomes a step.
    pub optimiser: Optimiser,
    /// What runs the networks and finds their gradient.
    pub engine: Engine,
}

impl Default for Shooting {
    fn default() -> Self {
        Self {
            particles: 512,
            steps: 40,
            scheme: Scheme::Heun,
            hidden: vec![32, 32],
            rate: 0.01,
            optimiser: Optimiser::Soap,
            engine: Engine::Fused,
        }
    }
}

impl Shooting {
    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let dimension = problem.dimension() as f64;
        let noisy = problem.noisy_states().len() as f64;
        let units = self.hidden.iter().map(|&width| width as f64).sum::<f64>() + 2.0 * dimension * (1.0 + noisy);
        // candle keeps the result of every operation until the backward pass.
        let copies = if self.engine == Engine::Candle { 4.0 } else { 1.0 };
        copies * self.particles as f64 * self.steps as f64 * (4.0 * units + 500.0 * dimension)
    }

    pub(super) fn check(&self) -> Result<()> {
        Error::require_count(self.particles, "particles", 256, 1 << 22)?;
        Error::require_count(self.steps, "steps", 3, 100_000)?;
        Error::require(
            self.hidden.len() <= 16 && self.hidden.iter().all(|width| (1..=2048).contains(width)),
            "hidden",
            "at most 16 widths, each from 1 to 2048",
        )
    }
}
