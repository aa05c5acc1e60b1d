//! A game with variables as solvers see it: one player's reward and move, and the kernel that does the same for all at once.

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Kernel, Layout, MeanField, ScoreKernel, Successors};

use super::VariableGame;
use super::kernel::VariableKernel;
use super::scores::LandingScores;
use super::tensors::{Moment, Values};

impl VariableGame {
    fn values_of(&self, agenda: &[usize], step: usize, others: &MeanField) -> Values<'_> {
        let mut values = Values::new(&self.plan);
        values.update(agenda, Moment { step, crowd: *others });
        values
    }
}

impl DiscreteGame for VariableGame {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        let (group, pair) = self.own_pair(state, action);
        let payment = self.payment(group, step);
        let values = self.values_of(&self.plan.agenda(payment.roots()), step, others);
        payment.of_pair(&values, pair)
    }

    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        let (group, pair) = self.own_pair(state, action);
        let rules = &self.groups[group];
        let first = self.grid.states_of(group).start;
        match &rules.tabulated {
            Some(tabulated) => tabulated.moves.successors(pair, first, next),
            None if !self.layout.continues_after(0) => next.add(state, 1.0),
            None => {
                let values = self.values_of(&self.agendas.moves, step, others);
                let add = |_, own: usize, chance: f64| next.add(first + own, chance);
                rules
                    .moves
                    .for_each_link(&values, rules.legality.at(step), pair..pair + 1, add);
            }
        }
    }

    fn kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        Ok(Box::new(VariableKernel::new(self)))
    }

    fn score_kernel(&self) -> Option<Box<dyn ScoreKernel + '_>> {
        Some(Box::new(LandingScores::new(self)?))
    }
}
