//! Crowd motion on a map with walls (Dayanıklı and Laurière; Geist et al., 2022).
//!
//! A player makes the chosen move and then a random one, each of which a wall can block.

mod grid;
mod kernel;
mod read;
mod rewards;
mod scores;
mod stencil;

pub(crate) use read::{KEYS, read};

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Kernel, Layout, MeanField, ScoreKernel, Successors};

use grid::Grid;
use rewards::Rewards;

/// A crowd on a map. States are the free cells in row-major order; actions are stay, up, down, left, right.
#[derive(Debug, Clone)]
pub struct Crowd {
    layout: Layout,
    grid: Grid,
    noise: f64,
    rewards: Rewards,
}

impl Crowd {
    /// The map's numbers of rows and columns.
    pub fn map_size(&self) -> [usize; 2] {
        self.grid.map_size
    }

    /// The row and column of `state`.
    pub fn cell(&self, state: usize) -> [usize; 2] {
        self.grid.map_position(self.grid.cells[state])
    }

    /// How many scores [`DiscreteGame::score_kernel`] holds, if the game has that kernel.
    pub fn score_count(&self) -> Option<usize> {
        (!self.layout.is_stationary()).then(|| self.layout.steps() * scores::per_step(self))
    }

    /// The probability of each random move, in the order of the actions.
    fn noise_weights(&self) -> [f64; 5] {
        let mut weights = [self.noise / 4.0; 5];
        weights[0] = 1.0 - self.noise;
        weights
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
