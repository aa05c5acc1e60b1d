//! A finite game as solvers see it: one player's reward and move, and the kernel that does the same for all at once.

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Kernel, Layout, MeanField, Successors};

use super::{FiniteGame, kernel, terms_at};

impl DiscreteGame for FiniteGame {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        let pair = action * self.layout.states().size() + state;
        let terms = terms_at(&self.reward_terms, pair..pair + 1);
        let slots = self.slots_for(terms, step, others);
        terms
            .iter()
            .fold(self.fixed_rewards[pair], |reward, term| reward + slots[term.slot])
    }

    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        self.moves
            .successors(state, action, |terms| self.slots_for(terms, step, others), next);
    }

    fn kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        Ok(Box::new(kernel::FiniteKernel::new(self)))
    }
}
