//! Whole-step operations of the crowd for a policy held as a full table.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, Layout, MeanField};
use mfg_core::simd::vectorised;

use super::{Crowd, stencil};

/// The one action that is no move.
const STAY: usize = 0;

pub(super) struct CrowdKernel<'a> {
    crowd: &'a Crowd,
    /// The observed masses, by step and state.
    masses: Vec<f64>,
    /// Working arrays by cell, whose padding stays 0.
    before: Vec<f64>,
    after: Vec<f64>,
    staying: Vec<f64>,
    price: Vec<f64>,
    /// A working array by state.
    by_state: Vec<f64>,
}

impl<'a> CrowdKernel<'a> {
    pub(super) fn new(crowd: &'a Crowd) -> Self {
        let states = crowd.grid.cells.len();
        let by_cell = || vec![0.0; crowd.grid.size()];
        Self {
            crowd,
            masses: vec![0.0; crowd.layout.steps() * states],
            before: by_cell(),
            after: by_cell(),
            staying: by_cell(),
            price: by_cell(),
            by_state: vec![0.0; states],
        }
    }

    /// Applies the random move to `by_state`. The move is symmetric, so it serves masses and values alike.
    fn shake(&mut self) {
        let grid = &self.crowd.grid;
        let interior = grid.interior();
        grid.scatter(&self.by_state, &mut self.before);
        vectorised(
            #[inline(always)]
            || {
                stencil::shake(
                    grid,
                    self.crowd.noise,
                    interior.clone(),
                    &self.before,
                    &mut self.after[interior],
                )
            },
        );
        grid.gather(&self.after, &mut self.by_state);
    }
}

impl Kernel for CrowdKernel<'_> {
    fn layout(&self) -> &Layout {
        &self.crowd.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        let states = self.by_state.len();
        self.masses[step * states..][..states].copy_from_slice(others.masses());
        Ok(())
    }

    fn push(&mut self, _step: usize, movers: &MeanField, later: &mut [f64]) {
        self.by_state.fill(0.0);
        for (state, moves) in self.crowd.grid.moves.iter().enumerate() {
            for (action, &reached) in moves.iter().enumerate() {
                self.by_state[reached as usize] += movers.joint(state, action);
            }
        }
        self.shake();
        for (later, mass) in later.iter_mut().zip(&self.by_state) {
            *later += mass;
        }
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        let Crowd { grid, rewards, .. } = self.crowd;
        let states = self.by_state.len();
        if let Some(next) = later.get(..states) {
            self.by_state.copy_from_slice(next);
            self.shake();
        } else {
            self.by_state.fill(0.0);
        }
        grid.scatter(&self.masses[step * states..][..states], &mut self.before);
        let centre = rewards.centre(&self.before);
        vectorised(
            #[inline(always)]
            || {
                rewards.fill(
                    grid,
                    grid.interior(),
                    &self.before,
                    centre,
                    &mut self.staying,
                    &mut self.price,
                )
            },
        );
        for (state, (moves, &cell)) in grid.moves.iter().zip(&grid.cells).enumerate() {
            for (action, &reached) in moves.iter().enumerate() {
                let price = if action == STAY { 0.0 } else { self.price[cell] };
                action_values[action * states + state] = self.staying[cell] - price + self.by_state[reached as usize];
            }
        }
    }

    fn add_externality(&mut self, _step: usize, others: &MeanField, _later: &[f64], effects: &mut [f64]) -> Result<()> {
        let Crowd { grid, rewards, .. } = self.crowd;
        grid.scatter(others.masses(), &mut self.before);
        for (state, &cell) in grid.cells.iter().enumerate() {
            self.after[cell] = others.mass(state) - others.joint(state, STAY);
        }
        let by_cell = rewards.externality(grid, &self.before, &self.after);
        grid.gather(&by_cell, &mut self.by_state);
        for (effect, more) in effects.iter_mut().zip(self.by_state.iter().cycle()) {
            *effect += more;
        }
        Ok(())
    }
}
