//! Whole-step operations of a game of rules. Only the slots, the values of the rules' formulas, are stored for each step.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, Layout, MeanField, Slopes};
use mfg_formula::Program;

use super::moves::{Scratch, Weights};
use super::slopes::SlotSlopes;
use super::{FiniteGame, Source};

pub(super) struct FiniteKernel<'a> {
    game: &'a FiniteGame,
    /// By step and slot.
    slots: Vec<f64>,
    weights: Weights,
    /// The step that `weights` belong to.
    loaded: Option<usize>,
    scratch: Scratch,
    /// The slots' derivatives in their inputs; compiled when the social optimum first needs them.
    derivatives: Option<Program>,
    /// The same one by one, for the homotopy.
    slot_slopes: Option<SlotSlopes>,
}

impl<'a> FiniteKernel<'a> {
    pub(super) fn new(game: &'a FiniteGame) -> Self {
        let slots = vec![0.0; game.layout.steps() * game.program.outputs()];
        let scratch = Scratch::new(game.layout.states().size());
        Self {
            game,
            slots,
            weights: game.moves.fixed_weights(),
            loaded: None,
            scratch,
            derivatives: None,
            slot_slopes: None,
        }
    }

    fn slot_range(&self, step: usize) -> std::ops::Range<usize> {
        step * self.game.program.outputs()..(step + 1) * self.game.program.outputs()
    }

    /// Makes `weights` those of `step`.
    fn load(&mut self, step: usize) {
        if self.loaded.replace(step) != Some(step) {
            self.game
                .moves
                .load(&self.slots[self.slot_range(step)], &mut self.weights);
        }
    }

    /// By slot, the derivative in it of the total value of a population whose masses by pair are `joint`.
    fn stakes(&mut self, step: usize, joint: &[f64], later: &[f64]) -> Vec<f64> {
        let game = self.game;
        let moves = &game.moves;
        let mut stakes = vec![0.0; game.program.outputs()];
        for term in &game.reward_terms {
            stakes[term.slot] += joint[term.place];
        }
        if let Some(next) = later.get(..moves.states)
            && !moves.terms.is_empty()
        {
            self.load(step);
            let mut by_link = vec![0.0; moves.targets.len()];
            for (action, masses) in joint.chunks_exact(moves.states).enumerate() {
                moves.add_sensitivities(&self.weights, action, masses, next, &mut by_link);
            }
            for term in &moves.terms {
                stakes[term.slot] += by_link[term.place];
            }
        }
        stakes
    }
}

impl Kernel for FiniteKernel<'_> {
    fn layout(&self) -> &Layout {
        &self.game.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        let game = self.game;
        let range = self.slot_range(step);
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
        let game = self.game;
        let states = game.moves.states;
        if let Some(next) = later.get(..states) {
            self.load(step);
            for (action, expected) in action_values.chunks_exact_mut(states).enumerate() {
                game.moves
                    .pull(&self.weights, action, next, &mut self.scratch, expected);
            }
        } else {
            action_values.fill(0.0);
        }
        for (value, reward) in action_values.iter_mut().zip(&game.fixed_rewards) {
            *value += reward;
        }
        let slots = &self.slots[self.slot_range(step)];
        for term in &game.reward_terms {
            action_values[term.place] += slots[term.slot];
        }
    }

    fn add_slopes(&mut self, step: usize, others: &MeanField, later: &[f64], slopes: &mut Slopes) -> bool {
        let game = self.game;
        if game.moves.are_rates && !game.moves.terms.is_empty() {
            return false;
        }
        let slot_slopes = self.slot_slopes.get_or_insert_with(|| SlotSlopes::new(game));
        slot_slopes.add(game, step, others, later, slopes);
        true
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        let game = self.game;
        let states = game.moves.states;
        let inputs = game.sources.len();
        let joint: Vec<f64> = (0..effects.len())
            .map(|pair| others.joint(pair % states, pair / states))
            .collect();
        let stakes = self.stakes(step, &joint, later);
        // The chain rule carries the stakes back to the inputs. They follow those as inputs of the derivatives.
        let input = |index: usize| {
            if index < inputs {
                game.input(index, step, others)
            } else {
                stakes[index - inputs]
            }
        };
        let mut slopes = vec![0.0; inputs];
        let derivatives = self.derivatives.get_or_insert_with(|| game.program.pull_back(inputs));
        derivatives.evaluate_into(input, &mut slopes);
        for (source, slope) in game.sources.iter().zip(slopes) {
            match *source {
                Source::Step | Source::Scheduled(_) => {}
                Source::Mass(state) => {
                    for effect in effects[state..].iter_mut().step_by(states) {
                        *effect += slope;
                    }
                }
                Source::Joint(state, action) => effects[action * states + state] += slope,
            }
        }
        Ok(())
    }
}
