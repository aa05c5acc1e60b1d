//! A swarm's randomness, and where it went.

use mfg_core::Stream;
use mfg_core::continuous::batch::{draw_normals, initial_states};

use super::coupling::Stage;
use super::scaled_game::ScaledGame;

#[derive(Debug, Clone)]
pub(super) struct Paths {
    pub(super) initial: Vec<f64>,
    /// By step, the Brownian increments of the noisy states.
    pub(super) noise: Vec<Vec<f64>>,
    /// Each step's start, and for Heun's scheme its predicted end; then the last time.
    pub(super) stages: Vec<Stage>,
}

impl Paths {
    /// Fresh randomness, with no stages yet.
    pub(super) fn draw(game: &ScaledGame, stream: &mut Stream) -> Self {
        let initial = initial_states(&game.problem, game.count, stream);
        let mut noise = Vec::with_capacity(game.settings.steps);
        for _ in 0..game.settings.steps {
            let normals = draw_normals(game.problem.noisy_states().len(), game.count, stream);
            noise.push(normals.into_iter().map(|normal| normal * game.dt().sqrt()).collect());
        }
        Self {
            initial,
            noise,
            stages: Vec::new(),
        }
    }

    /// The stage after `step` whole steps.
    pub(super) fn after(&self, step: usize) -> &Stage {
        let stages_per_step = (self.stages.len() - 1) / self.noise.len();
        &self.stages[stages_per_step * step]
    }
}
