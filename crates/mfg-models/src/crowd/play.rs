//! The crowd as solvers see it: one player's reward and move, and the kernels that do the same for all at once.

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Kernel, Layout, MeanField, ScoreKernel, Successors};

use super::game::Crowd;
use super::{kernel, scores};

impl Crowd {
    /// How many scores [`DiscreteGame::score_kernel`] holds, if the game has that kernel.
    pub fn score_count(&self) -> Option<usize> {
        (!self.layout.is_stationary()).then(|| self.layout.steps() * scores::per_step(self))
    }
}

impl DiscreteGame for Crowd {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn reward(&self, _step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        self.rewards.of_player(&self.grid, state, action != 0, others.masses())
    }

    fn transition(&self, _step: usize, state: usize, action: usize, _: &MeanField, next: &mut Successors) {
        let chosen = self.grid.moves[state][action] as usize;
        for (&reached, probability) in self.grid.moves[chosen].iter().zip(self.noise_weights()) {
            next.add(reached as usize, probability);
        }
    }

    fn kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        Ok(Box::new(kernel::CrowdKernel::new(self)))
    }

    fn score_kernel(&self) -> Option<Box<dyn ScoreKernel + '_>> {
        self.score_count()?;
        Some(Box::new(scores::CrowdScores::new(self)))
    }
}
