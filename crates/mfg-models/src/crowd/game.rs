//! What a crowd model says, once it is read.

use mfg_core::discrete::Layout;

use super::Grid;
use super::rewards::Rewards;

/// A crowd on a map. States are the free cells in row-major order; actions are stay, up, down, left, right.
#[derive(Debug, Clone)]
pub struct Crowd {
    pub(super) layout: Layout,
    pub(super) grid: Grid,
    /// The chance of a random move after the chosen one.
    pub(super) noise: f64,
    pub(super) rewards: Rewards,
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

    /// The probability of each random move, in the order of the actions.
    pub(super) fn noise_weights(&self) -> [f64; 5] {
        let mut weights = [self.noise / 4.0; 5];
        weights[0] = 1.0 - self.noise;
        weights
    }
}
