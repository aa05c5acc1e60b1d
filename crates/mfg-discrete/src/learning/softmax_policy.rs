//! A policy held as logits, which policy gradient and mirror descent both move along its advantages.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Result, Stream};

use super::choice::{explore, softmax};
use super::critic::Critic;
use super::environment::{Environment, best_value, legal_actions, places};
use super::table::Table;
use super::tally::{Starts, Tally};

/// logit ← `kept` · logit + `rate` · advantage.
#[derive(Debug, Clone, Copy)]
pub(super) struct LogitStep {
    pub(super) kept: f64,
    pub(super) rate: f64,
    /// A logit stays within this of the largest, so that a policy that has set can be turned.
    pub(super) range: f64,
}

pub(super) struct SoftmaxPolicy {
    layout: Layout,
    logits: Table,
    /// Always the softmax of the logits.
    chances: Table,
}

impl SoftmaxPolicy {
    pub(super) fn uniform(layout: &Layout) -> Self {
        let mut policy = Self {
            layout: layout.clone(),
            logits: Table::zeros(layout),
            chances: Table::zeros(layout),
        };
        policy.refresh();
        policy
    }

    pub(super) fn chances(&self) -> &Table {
        &self.chances
    }

    #[cfg(feature = "deep")]
    pub(super) fn set_logits(&mut self, logits: Table) {
        self.logits = logits;
        self.refresh();
    }

    /// Plays with the share `epsilon` of random actions, since one that the policy has given up must still be judged.
    pub(super) fn play(
        &self,
        environment: &mut dyn Environment,
        critic: &Critic,
        episodes: usize,
        epsilon: f64,
        stream: &mut Stream,
    ) -> Result<Tally> {
        let behaviour = |place, chances: &mut [f32]| {
            chances.copy_from_slice(&self.chances[place]);
            explore(&self.layout, place, epsilon, chances);
        };
        let starts = Starts::Exploring(&|place| critic.has_seen(place));
        Tally::play(environment, episodes, starts, stream, &behaviour)
    }

    pub(super) fn step(&mut self, advantages: &Table, step: LogitStep) {
        let layout = &self.layout;
        let mut moved = vec![0.0; layout.actions().size()];
        for place in places(layout) {
            let logits = &mut self.logits[place];
            for action in legal_actions(layout, place) {
                moved[action] =
                    step.kept * f64::from(logits[action]) + step.rate * f64::from(advantages[place][action]);
            }
            let top = best_value(layout, place, &moved);
            for action in legal_actions(layout, place) {
                logits[action] = (moved[action] - top).max(-step.range) as f32;
            }
        }
        self.refresh();
    }

    pub(super) fn write(&self, policy: &mut Policy) {
        self.chances
            .write_policy(policy, |_, row, chances| chances.copy_from_slice(row));
    }

    fn refresh(&mut self) {
        for place in places(&self.layout) {
            softmax(&self.layout, place, &self.logits[place], &mut self.chances[place]);
        }
    }
}
