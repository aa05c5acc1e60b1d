//! The kernel that any game gets from its per-state functions.

use super::{DiscreteGame, Kernel, Layout, MeanField, PROBABILITY_SLACK, Successors};
use crate::{Error, Result};

/// The kernel that calls `game`'s reward and transition for every legal pair. Test a fast kernel against it.
pub fn plain_kernel<G: DiscreteGame + ?Sized>(game: &G) -> Result<Box<dyn Kernel + '_>> {
    let layout = game.layout();
    layout.check()?;
    Ok(Box::new(Plain {
        game,
        tables: vec![StepTable::default(); layout.steps()],
        layout,
    }))
}

/// One step's rewards and sparse transitions.
#[derive(Clone, Default)]
struct StepTable {
    rewards: Vec<f64>,
    row_ends: Vec<usize>,
    successors: Successors,
}

impl StepTable {
    fn row(&self, pair: usize) -> &[(usize, f64)] {
        &self.successors.as_slice()[self.row_ends[pair]..self.row_ends[pair + 1]]
    }

    fn action_value(&self, pair: usize, later: &[f64]) -> f64 {
        self.rewards[pair]
            + self
                .row(pair)
                .iter()
                .map(|&(to, probability)| probability * later[to])
                .sum::<f64>()
    }

    fn fill<G: DiscreteGame + ?Sized>(&mut self, game: &G, layout: &Layout, step: usize, others: &MeanField) {
        let states = layout.states().size();
        self.rewards.clear();
        self.successors.clear();
        self.row_ends.clear();
        self.row_ends.push(0);
        for pair in 0..layout.pairs() {
            let (state, action) = (pair % states, pair / states);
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
        let total: f64 = row.iter().map(|&(_, probability)| probability).sum();
        if !self.rewards[pair].is_finite() {
            Some(format!("the reward is {}; it must be finite", self.rewards[pair]))
        } else if let Some((to, _)) = row.iter().find(|&&(to, _)| to >= states) {
            Some(format!(
                "the transition leads to state {to}, but there are only {states}"
            ))
        } else if let Some((_, bad)) = row
            .iter()
            .find(|(_, probability)| !(-PROBABILITY_SLACK..=1.0 + PROBABILITY_SLACK).contains(probability))
        {
            Some(format!("a transition has probability {bad}; it must lie in [0, 1]"))
        } else {
            (moves && (total - 1.0).abs() > PROBABILITY_SLACK)
                .then(|| format!("the transition probabilities sum to {total}; they must sum to 1"))
        }
    }
}

struct Plain<'a, G: ?Sized> {
    game: &'a G,
    layout: Layout,
    tables: Vec<StepTable>,
}

impl<G: DiscreteGame + ?Sized> Kernel for Plain<'_, G> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        let (layout, table) = (&self.layout, &mut self.tables[step]);
        table.fill(self.game, layout, step, others);
        let states = layout.states().size();
        for pair in 0..layout.pairs() {
            let (state, action) = (pair % states, pair / states);
            if let Some(fault) = table.fault(
                pair,
                states,
                layout.continues_after(step) && layout.is_legal(step, state, action),
            ) {
                return Err(Error::InvalidGame(format!(
                    "at {}: {fault}",
                    layout.describe(step, state, action)
                )));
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

    /// By second-order differences, since the game gives no derivatives. They are one-sided so that no mass is negative.
    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        const NUDGE: f64 = 1e-6;
        let states = self.layout.states().size();
        let joint: Vec<f64> = (0..effects.len())
            .map(|pair| others.joint(pair % states, pair / states))
            .collect();
        let total = |table: &StepTable| {
            joint
                .iter()
                .enumerate()
                .map(|(pair, mass)| mass * table.action_value(pair, later))
                .sum::<f64>()
        };
        let unchanged = total(&self.tables[step]);
        let mut table = StepTable::default();
        for (pair, effect) in effects.iter_mut().enumerate() {
            let state = pair % states;
            let [once, twice] = [NUDGE, 2.0 * NUDGE].map(|extra| {
                let (mut masses, mut policy) = (others.masses().to_vec(), others.policy().to_vec());
                masses[state] += extra;
                for other in (state..joint.len()).step_by(states) {
                    policy[other] = (joint[other] + if other == pair { extra } else { 0.0 }) / masses[state];
                }
                table.fill(self.game, &self.layout, step, &MeanField::new(&masses, &policy));
                total(&table) - unchanged
            });
            *effect += (4.0 * once - twice) / (2.0 * NUDGE);
        }
        Ok(())
    }
}
