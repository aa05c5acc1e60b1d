//! A finite game written as rules.
//!
//! All formulas become one program, whose outputs are called slots. Numbers that never change are
//! summed once into sparse tables; a step runs the program and adds each slot where it belongs.

mod audit;
mod groups;
mod idle;
mod kernel;
mod moves;
mod read;
mod scope;

pub(crate) use read::{KEYS, read};

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Kernel, Layout, MeanField, Successors};
use mfg_formula::Program;

use moves::Moves;

/// What one input of the formulas reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Step,
    Mass(usize),
    Joint(usize, usize),
}

/// A slot that one rule adds to one number of a table.
#[derive(Debug, Clone, Copy)]
struct Term {
    /// The pair, for a reward; the link of [`Moves`], for a transition.
    place: usize,
    slot: usize,
    rule: usize,
}

/// A game of named states and actions, read from a `finite` or `cybersecurity` model.
#[derive(Debug, Clone)]
pub struct FiniteGame {
    layout: Layout,
    program: Program,
    sources: Vec<Source>,
    /// By pair, the part of the reward that never changes.
    fixed_rewards: Vec<f64>,
    /// Ordered by place.
    reward_terms: Vec<Term>,
    moves: Moves,
    /// The rules' names, for messages.
    rules: Vec<String>,
}

impl FiniteGame {
    /// The bytes that a solver holds for the formulas' values.
    pub fn formula_bytes(&self) -> f64 {
        8.0 * self.layout.steps() as f64 * self.program.outputs() as f64
    }

    fn input(&self, index: usize, step: usize, others: &MeanField) -> f64 {
        match self.sources[index] {
            Source::Step => step as f64,
            Source::Mass(state) => others.mass(state),
            Source::Joint(state, action) => others.joint(state, action),
        }
    }

    /// The slots if `terms` needs any.
    fn slots_for(&self, terms: &[Term], step: usize, others: &MeanField) -> Vec<f64> {
        let mut slots = vec![0.0; if terms.is_empty() { 0 } else { self.program.outputs() }];
        if !terms.is_empty() {
            self.program
                .evaluate_into(|index| self.input(index, step, others), &mut slots);
        }
        slots
    }
}

/// The terms, ordered by place, whose place is in `places`.
fn terms_at(terms: &[Term], places: std::ops::Range<usize>) -> &[Term] {
    &terms
        [terms.partition_point(|term| term.place < places.start)..terms.partition_point(|term| term.place < places.end)]
}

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
