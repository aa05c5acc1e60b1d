//! The tables and the tensors that a game with variables becomes.

use std::sync::Arc;

use mfg_core::discrete::{Layout, MeanField};

use super::Variable;
use super::audit::Site;
use super::fixed_moves::FixedMoves;
use super::grid::Grid;
use super::legality::Legality;
use super::moves::Moves;
use super::overshoot::Overshoot;
use super::payment::Payment;
use super::tensors::{Plan, Values};

/// A `finite` game whose states and actions are the combinations of variables, the last changing fastest.
/// With several populations, each has all the states, one population after another.
#[derive(Debug, Clone)]
pub struct VariableGame {
    pub(super) layout: Layout,
    pub(super) grid: Grid,
    pub(super) plan: Plan,
    pub(super) groups: Vec<Rules>,
    pub(super) agendas: Agendas,
}

/// The tensors that must be worked out for each purpose.
#[derive(Debug, Clone)]
pub(super) struct Agendas {
    /// The rewards and the moves of a step that has a next one.
    pub(super) step: Vec<usize>,
    pub(super) last_step: Vec<usize>,
    pub(super) moves: Vec<usize>,
}

/// The game as one group plays it.
#[derive(Debug, Clone)]
pub(super) struct Rules {
    /// For messages; empty if it is the only group.
    pub(super) name: String,
    pub(super) noises: Vec<Variable>,
    pub(super) legality: Legality,
    pub(super) payment: Payment,
    pub(super) final_payment: Payment,
    pub(super) moves: Moves,
    /// The same, if they never change and are ever made.
    pub(super) tabulated: Option<Arc<Tabulated>>,
}

#[derive(Debug)]
pub(super) struct Tabulated {
    pub(super) moves: FixedMoves,
    pub(super) overshoots: Vec<Overshoot>,
}

impl VariableGame {
    /// The variables of the state.
    pub fn state_variables(&self) -> &[Variable] {
        &self.grid.states
    }

    /// The variables of the action.
    pub fn action_variables(&self) -> &[Variable] {
        &self.grid.actions
    }

    /// The bytes that a solver holds for the formulas' values.
    #[doc(hidden)]
    pub fn formula_bytes(&self) -> f64 {
        let records: usize = self
            .groups
            .iter()
            .map(|rules| rules.payment.record_length(&self.plan))
            .sum();
        let working: usize = self.agendas.step.iter().map(|&tensor| self.plan.size(tensor)).sum();
        let numbers = self.layout.steps() as f64 * (records + self.remembered_crowd()) as f64 + working as f64;
        size_of::<f64>() as f64 * numbers
    }

    /// The numbers of each step's crowd that moves which vary are worked out from.
    pub(super) fn remembered_crowd(&self) -> usize {
        match &self.agendas.moves[..] {
            [] => 0,
            agenda if self.plan.reads_actions(agenda) => self.layout.states().size() + self.layout.pairs(),
            _ => self.layout.states().size(),
        }
    }

    pub(super) fn agenda(&self, step: usize) -> &[usize] {
        if self.layout.continues_after(step) {
            &self.agendas.step
        } else {
            &self.agendas.last_step
        }
    }

    pub(super) fn payment(&self, group: usize, step: usize) -> &Payment {
        let rules = &self.groups[group];
        if self.layout.continues_after(step) {
            &rules.payment
        } else {
            &rules.final_payment
        }
    }

    pub(super) fn site<'a>(&'a self, values: &'a Values, group: usize, step: usize) -> Site<'a> {
        let rules = &self.groups[group];
        Site {
            values,
            grid: &self.grid,
            noises: &rules.noises,
            group: &rules.name,
            step: (!self.layout.is_stationary()).then_some(step),
            legal: rules.legality.at(step),
        }
    }

    /// The group of `state`, and the number among its own pairs of `action` there.
    pub(super) fn own_pair(&self, state: usize, action: usize) -> (usize, usize) {
        let states = self.grid.state_count;
        (state / states, action * states + state % states)
    }

    /// The number, among the pairs of all groups, of one of `group`'s own pairs.
    #[inline]
    pub(super) fn common_pair(&self, group: usize, pair: usize) -> usize {
        let states = self.grid.state_count;
        pair / states * self.layout.states().size() + group * states + pair % states
    }

    /// The joint masses in `crowd` of the pairs of `group`.
    pub(super) fn joint(&self, group: usize, crowd: &MeanField) -> Vec<f64> {
        let states = self.grid.states_of(group);
        let masses = &crowd.masses()[states.clone()];
        let mut joint = Vec::with_capacity(self.grid.pair_count());
        for chances in crowd.policy().chunks_exact(crowd.masses().len()) {
            joint.extend(
                masses
                    .iter()
                    .zip(&chances[states.clone()])
                    .map(|(mass, chance)| mass * chance),
            );
        }
        joint
    }
}
