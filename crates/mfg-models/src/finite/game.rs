//! The tables and the program that a finite game's rules become.

use mfg_core::discrete::{Layout, MeanField};
use mfg_formula::Program;

use super::moves::Moves;
use super::schedule::Schedule;
use super::{Source, Term};

/// A game of named states and actions, read from a `finite` or `cybersecurity` model.
#[derive(Debug, Clone)]
pub struct FiniteGame {
    pub(super) layout: Layout,
    pub(super) program: Program,
    /// By input of the program.
    pub(super) sources: Vec<Source>,
    pub(super) schedules: Vec<Schedule>,
    /// By pair, the part of the reward that never changes.
    pub(super) fixed_rewards: Vec<f64>,
    /// Ordered by place.
    pub(super) reward_terms: Vec<Term>,
    pub(super) moves: Moves,
    /// The rules' names, for messages.
    pub(super) rules: Vec<String>,
}

impl FiniteGame {
    /// The bytes that a solver holds for the formulas' values.
    pub fn formula_bytes(&self) -> f64 {
        8.0 * self.layout.steps() as f64 * self.program.outputs() as f64
    }

    pub(super) fn input(&self, index: usize, step: usize, others: &MeanField) -> f64 {
        match self.sources[index] {
            Source::Step => step as f64,
            Source::Scheduled(index) => self.schedules[index].at(step),
            Source::Mass(state) => others.mass(state),
            Source::Joint(state, action) => others.joint(state, action),
        }
    }

    /// The slots if `terms` needs any.
    pub(super) fn slots_for(&self, terms: &[Term], step: usize, others: &MeanField) -> Vec<f64> {
        if terms.is_empty() {
            return Vec::new();
        }
        let mut slots = vec![0.0; self.program.outputs()];
        self.program
            .evaluate_into(|index| self.input(index, step, others), &mut slots);
        slots
    }
}
