//! A fixed point on values rather than on policies.
//!
//! A best response answers the old flow, which it then destroys. Here the population goes forward
//! through time and chooses at each step from where it really is, trusting the old values only for
//! the future. That feedback finds equilibria that swing from step to step, such as that of the SIS
//! game, around which every method that moves the whole policy at once cycles.

use mfg_core::Result;
use mfg_core::discrete::{MeanField, Policy};

use super::tactic::Tactic;
use crate::engine::{self, Engine};
use crate::rows;

/// Each round halves the weight of a new pass's values, up to this many times.
const MOST_HALVINGS: usize = 6;

pub(super) struct Replanning {
    policy: Policy,
    /// Discounted, by step and state; empty at first.
    values: Vec<f64>,
    /// The share of each pass's values in `values`.
    weight: f64,
}

impl Replanning {
    pub(super) fn new(policy: Policy, round: usize) -> Self {
        Self {
            policy,
            values: Vec::new(),
            weight: 0.5_f64.powi(round.min(MOST_HALVINGS) as i32),
        }
    }
}

impl Tactic for Replanning {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        if self.values.is_empty() {
            engine.play(&self.policy)?;
        }
        engine.optimise(|_, _, _| {})?;
        if self.values.is_empty() {
            self.values.clone_from(&engine.values);
        }
        for (old, new) in self.values.iter_mut().zip(&engine.values) {
            *old += self.weight * (new - *old);
        }
        let layout = engine.layout.clone();
        let mut action_values = vec![0.0; layout.pairs()];
        let mut best = vec![0.0; layout.states().size()];
        engine::start(&layout, &mut engine.flow);
        for step in 0..layout.steps() {
            let population = MeanField::new(engine.flow.at(step), self.policy.at(step));
            engine.kernel.observe(step, &population)?;
            let later = engine::later(&layout, &self.values, step);
            engine.kernel.pull(step, later, &mut action_values);
            rows::best_legal(&mut action_values, layout.legal(step), &mut best);
            rows::greedy(&action_values, &best, self.policy.at_mut(step));
            engine.advance(step, self.policy.at(step))?;
        }
        Ok(())
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
