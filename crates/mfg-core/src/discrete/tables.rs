//! Policies and flows: one table of numbers for each step.

use super::{Layout, PROBABILITY_SLACK};
use crate::{Error, Result};

/// The probability of each action in each state at each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Policy {
    states: usize,
    actions: usize,
    probabilities: Vec<f64>,
}

impl Policy {
    /// A table of zeros, to be filled.
    pub fn zeros(layout: &Layout) -> Self {
        Self {
            states: layout.states().size(),
            actions: layout.actions().size(),
            probabilities: vec![0.0; layout.steps() * layout.pairs()],
        }
    }

    /// The policy with `probability(step, state, action)`, which is called in that nesting order.
    pub fn from_fn(layout: &Layout, mut probability: impl FnMut(usize, usize, usize) -> f64) -> Self {
        let mut policy = Self::zeros(layout);
        let Self { states, actions, .. } = policy;
        for step in 0..layout.steps() {
            let table = policy.at_mut(step);
            for state in 0..states {
                for action in 0..actions {
                    table[action * states + state] = probability(step, state, action);
                }
            }
        }
        policy
    }

    /// Every legal action equally often.
    pub fn uniform(layout: &Layout) -> Self {
        let mut choices = 0;
        Self::from_fn(layout, |step, state, action| {
            if action == 0 {
                choices = (0..layout.actions().size())
                    .filter(|&action| layout.is_legal(step, state, action))
                    .count();
            }
            f64::from(layout.is_legal(step, state, action)) / choices as f64
        })
    }

    /// The numbers of steps, states and actions.
    pub fn shape(&self) -> [usize; 3] {
        [
            self.probabilities.len() / (self.states * self.actions).max(1),
            self.states,
            self.actions,
        ]
    }

    /// The probability of `action` in `state` at `step`.
    #[inline]
    pub fn probability(&self, step: usize, state: usize, action: usize) -> f64 {
        self.at(step)[action * self.states + state]
    }

    /// The probability of each action in `state` at `step`.
    #[inline]
    pub fn choices(&self, step: usize, state: usize) -> impl Iterator<Item = f64> + Clone + '_ {
        self.at(step)[state..].iter().step_by(self.states).copied()
    }

    /// One step's table, indexed by `action * states + state`.
    #[inline]
    pub fn at(&self, step: usize) -> &[f64] {
        let pairs = self.states * self.actions;
        &self.probabilities[step * pairs..][..pairs]
    }

    /// One step's table, to change it.
    #[inline]
    pub fn at_mut(&mut self, step: usize) -> &mut [f64] {
        let pairs = self.states * self.actions;
        &mut self.probabilities[step * pairs..][..pairs]
    }

    /// The tables of all steps, one after another.
    pub fn as_slice(&self) -> &[f64] {
        &self.probabilities
    }

    /// The tables of all steps, to change them.
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.probabilities
    }

    /// Refuses a table that is not a policy of the game with this layout.
    pub fn check(&self, layout: &Layout) -> Result<()> {
        let shape = [layout.steps(), layout.states().size(), layout.actions().size()];
        Error::require(
            self.shape() == shape,
            "policy",
            &format!("of shape {shape:?}, not {:?}", self.shape()),
        )?;
        for step in 0..layout.steps() {
            for state in 0..self.states {
                let allowed = |(action, chance): (usize, f64)| {
                    chance == 0.0 || (chance > 0.0 && layout.is_legal(step, state, action))
                };
                let choices = self.choices(step, state);
                let total: f64 = choices.clone().sum();
                if !choices.clone().enumerate().all(allowed) || (total - 1.0).abs() > PROBABILITY_SLACK {
                    let found: Vec<f64> = choices.collect();
                    let place = format!("step {step}, state `{}`", layout.states().name(state));
                    return Err(Error::InvalidSetting {
                        name: "policy".into(),
                        expected: format!("a distribution over the legal actions, but at {place} it is {found:?}"),
                    });
                }
            }
        }
        Ok(())
    }
}

/// The share of all players in each state at each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Flow {
    states: usize,
    masses: Vec<f64>,
}

impl Flow {
    /// A table of zeros, to be filled.
    pub fn zeros(layout: &Layout) -> Self {
        Self {
            states: layout.states().size(),
            masses: vec![0.0; layout.steps() * layout.states().size()],
        }
    }

    /// The numbers of steps and states.
    pub fn shape(&self) -> [usize; 2] {
        [self.masses.len() / self.states.max(1), self.states]
    }

    /// The mass of each state at `step`.
    #[inline]
    pub fn at(&self, step: usize) -> &[f64] {
        &self.masses[step * self.states..][..self.states]
    }

    /// The masses at `step`, to change them.
    #[inline]
    pub fn at_mut(&mut self, step: usize) -> &mut [f64] {
        &mut self.masses[step * self.states..][..self.states]
    }

    /// The masses of all steps, one after another.
    pub fn as_slice(&self) -> &[f64] {
        &self.masses
    }

    /// The masses of all steps, to change them.
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.masses
    }
}
