//! Whole-step operations of a game of rules. Only the slots are stored for each step.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, Layout, MeanField};
use mfg_formula::Program;

use super::moves::Weights;
use super::{FiniteGame, Source};

pub(super) struct FiniteKernel<'a> {
    game: &'a FiniteGame,
    /// By step and slot.
    slots: Vec<f64>,
    weights: Weights,
    /// The step that `weights` belong to.
    loaded: Option<usize>,
    scratch: [Vec<f64>; 2],
    derivatives: Option<Program>,
}

impl<'a> FiniteKernel<'a> {
    pub(super) fn new(game: &'a FiniteGame) -> Self {
        let slots = vec![0.0; game.layout.steps() * game.program.outputs()];
        let scratch = std::array::from_fn(|_| vec![0.0; game.layout.states().size()]);
        Self {
            game,
            slots,
            weights: game.moves.fixed_weights(),
            loaded: None,
            scratch,
            derivatives: None,
        }
    }

    fn slot_range(&self, step: usize) -> std::ops::Range<usize> {
        step * self.game.program.outputs()..(step + 1) * self.game.program.outputs()
    }

    fn load(&mut self, step: usize) {
        if self.loaded.replace(step) != Some(step) {
            self.game
                .moves
                .load(&self.slots[self.slot_range(step)], &mut self.weights);
        }
    }
}

impl Kernel for FiniteKernel<'_> {
    fn layout(&self) -> &Layout {
        &self.game.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        let (game, range) = (self.game, self.slot_range(step));
        let slots = &mut self.slots[range];
        game.program
            .evaluate_into(|index| game.input(index, step, others), slots);
        game.audit_rewards(step, slots)?;
        self.loaded = None;
        if !game.layout.continues_after(step) {
            return Ok(());
        }
        self.load(step);
        game.audit_moves(step, &self.weights, game.moves.varying.iter().copied())
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        self.load(step);
        let states = movers.masses().len();
        for (action, chances) in movers.policy().chunks_exact(states).enumerate() {
            let masses = movers.masses().iter().zip(chances).map(|(mass, chance)| mass * chance);
            self.game
                .moves
                .push(&self.weights, action, masses, &mut self.scratch, &mut later[..states]);
        }
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        let (game, states) = (self.game, self.game.moves.states);
        if let Some(next) = later.get(..states) {
            self.load(step);
            for (action, expected) in action_values.chunks_exact_mut(states).enumerate() {
                game.moves
                    .pull(&self.weights, action, next, &mut self.scratch, expected);
            }
        } else {
            action_values.fill(0.0);
        }
        action_values
            .iter_mut()
            .zip(&game.fixed_rewards)
            .for_each(|(value, reward)| *value += reward);
        let slots = &self.slots[self.slot_range(step)];
        game.reward_terms
            .iter()
            .for_each(|term| action_values[term.place] += slots[term.slot]);
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        let (game, states, inputs) = (self.game, self.game.moves.states, self.game.sources.len());
        let joint: Vec<f64> = (0..effects.len())
            .map(|pair| others.joint(pair % states, pair / states))
            .collect();
        let mut stakes = vec![0.0; game.program.outputs()];
        game.reward_terms
            .iter()
            .for_each(|term| stakes[term.slot] += joint[term.place]);
        if let Some(next) = later.get(..states).filter(|_| !game.moves.terms.is_empty()) {
            self.load(step);
            let mut by_link = vec![0.0; game.moves.targets.len()];
            for (action, masses) in joint.chunks_exact(states).enumerate() {
                game.moves
                    .add_sensitivities(&self.weights, action, masses, next, &mut by_link);
            }
            game.moves
                .terms
                .iter()
                .for_each(|term| stakes[term.slot] += by_link[term.place]);
        }
        let mut slopes = vec![0.0; inputs];
        let derivatives = self.derivatives.get_or_insert_with(|| game.program.pull_back(inputs));
        derivatives.evaluate_into(
            |index| {
                if index < inputs {
                    game.input(index, step, others)
                } else {
                    stakes[index - inputs]
                }
            },
            &mut slopes,
        );
        for (source, slope) in game.sources.iter().zip(slopes) {
            match *source {
                Source::Step => {}
                Source::Mass(state) => effects[state..]
                    .iter_mut()
                    .step_by(states)
                    .for_each(|effect| *effect += slope),
                Source::Joint(state, action) => effects[action * states + state] += slope,
            }
        }
        Ok(())
    }
}
