//! The kernel that any game gets from its per-state functions.

use super::externality;
use super::{Kernel, Layout, MeanField, PROBABILITY_SLACK, Successors};
use crate::{Error, Result};

/// What the kernel asks of a game, about one legal pair.
pub(super) trait Rules: Sync {
    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64;

    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors);
}

/// One step's rewards and sparse transitions.
#[derive(Clone, Default)]
struct StepTable {
    rewards: Vec<f64>,
    /// 0, and then where each pair's successors end.
    row_ends: Vec<usize>,
    successors: Successors,
}

impl StepTable {
    fn row(&self, pair: usize) -> &[(usize, f64)] {
        &self.successors.as_slice()[self.row_ends[pair]..self.row_ends[pair + 1]]
    }

    fn action_value(&self, pair: usize, later: &[f64]) -> f64 {
        let expected: f64 = self
            .row(pair)
            .iter()
            .map(|&(to, probability)| probability * later[to])
            .sum();
        self.rewards[pair] + expected
    }

    /// The value of a whole population with this `joint` mass on each pair.
    fn total_value(&self, joint: &[f64], later: &[f64]) -> f64 {
        joint
            .iter()
            .enumerate()
            .map(|(pair, mass)| mass * self.action_value(pair, later))
            .sum()
    }

    fn fill<G: Rules + ?Sized>(&mut self, game: &G, layout: &Layout, step: usize, others: &MeanField) {
        let states = layout.states().size();
        self.rewards.clear();
        self.successors.clear();
        self.row_ends.clear();
        self.row_ends.push(0);
        for pair in 0..layout.pairs() {
            let state = pair % states;
            let action = pair / states;
            let legal = layout.is_legal(step, state, action);
            self.rewards.push(if legal {
                game.reward(step, state, action, others)
            } else {
                0.0
            });
            if legal && layout.continues_after(step) {
                game.transition(step, state, action, others, &mut self.successors);
            }
            self.row_ends.push(self.successors.as_slice().len());
        }
    }

    fn fault(&self, pair: usize, states: usize, moves: bool) -> Option<String> {
        let row = self.row(pair);
        if !self.rewards[pair].is_finite() {
            return Some(format!("the reward is {}; it must be finite", self.rewards[pair]));
        }
        if let Some((to, _)) = row.iter().find(|&&(to, _)| to >= states) {
            return Some(format!(
                "the transition leads to state {to}, but there are only {states}"
            ));
        }
        let allowed = -PROBABILITY_SLACK..=1.0 + PROBABILITY_SLACK;
        if let Some((_, bad)) = row.iter().find(|(_, probability)| !allowed.contains(probability)) {
            return Some(format!("a transition has probability {bad}; it must lie in [0, 1]"));
        }
        let total: f64 = row.iter().map(|&(_, probability)| probability).sum();
        if moves && (total - 1.0).abs() > PROBABILITY_SLACK {
            return Some(format!(
                "the transition probabilities sum to {total}; they must sum to 1"
            ));
        }
        None
    }
}

pub(super) struct Plain<'a, G: ?Sized> {
    game: &'a G,
    layout: Layout,
    tables: Vec<StepTable>,
}

impl<'a, G: ?Sized> Plain<'a, G> {
    pub(super) fn new(game: &'a G, layout: Layout) -> Self {
        Self {
            game,
            tables: vec![StepTable::default(); layout.steps()],
            layout,
        }
    }
}

impl<G: Rules + ?Sized> Kernel for Plain<'_, G> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        let layout = &self.layout;
        let table = &mut self.tables[step];
        table.fill(self.game, layout, step, others);
        let states = layout.states().size();
        for pair in 0..layout.pairs() {
            let state = pair % states;
            let action = pair / states;
            let moves = layout.continues_after(step) && layout.is_legal(step, state, action);
            if let Some(fault) = table.fault(pair, states, moves) {
                let place = layout.describe(step, state, action);
                return Err(Error::InvalidGame(format!("at {place}: {fault}")));
            }
        }
        Ok(())
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        for (pair, (chance, mass)) in movers.policy().iter().zip(movers.masses().iter().cycle()).enumerate() {
            for &(to, probability) in self.tables[step].row(pair) {
                later[to] += mass * chance * probability;
            }
        }
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        for (pair, value) in action_values.iter_mut().enumerate() {
            *value = self.tables[step].action_value(pair, later);
        }
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        let joint = externality::joint(others);
        let unchanged = self.tables[step].total_value(&joint, later);
        let mut table = StepTable::default();
        externality::add_by_differences(others, effects, |crowd| {
            table.fill(self.game, &self.layout, step, crowd);
            Ok(table.total_value(&joint, later) - unchanged)
        })
    }
}
