//! The settings of a Q-network's training.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result};
use mfg_nn::Modules;
use serde::{Deserialize, Serialize};

use super::approximator::Design;
use super::fitting::Fitting;
use crate::learning::budget::{round_work, training_work};
use crate::learning::learner::require_share;

/// On pooled samples, if the settings do not say.
const GRADIENT_STEPS: usize = 60;

/// How a Q-network is trained in each iteration.
///
/// By default the samples of each step, state and action are pooled, and the network is fitted to
/// their means. Giving any of `learn_every`, `replay` and `target_every` trains it on single samples from a
/// replay buffer instead, as the paper does.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Dqn {
    /// The hidden widths.
    pub hidden: Vec<usize>,
    /// Episodes in each iteration.
    pub episodes: usize,
    /// Gradient steps in each iteration, on pooled samples; by default 60. A replay buffer refuses it.
    pub gradient_steps: Option<usize>,
    /// Sampled steps for each gradient step from a replay buffer; 0 if not given, which there means 32.
    pub learn_every: usize,
    /// Places, or transitions from a replay buffer, in each gradient step.
    pub batch: usize,
    /// The most transitions in a replay buffer; 0 if not given, which there means 40 000.
    /// Each iteration forgets them, since the population has changed.
    pub replay: usize,
    /// Gradient steps between copies to a replay buffer's target network; 0 if not given, which there means 10.
    pub target_every: usize,
    /// The learning rate.
    pub rate: f64,
    /// The share of the rate left at the end of each iteration.
    pub final_rate_share: f64,
    /// The chance of a random action as an iteration begins.
    pub epsilon: f64,
    /// The same as it ends.
    pub final_epsilon: f64,
}

impl Default for Dqn {
    fn default() -> Self {
        Self {
            hidden: vec![128],
            episodes: 2000,
            gradient_steps: None,
            learn_every: 0,
            batch: 128,
            replay: 0,
            target_every: 0,
            rate: 3e-3,
            final_rate_share: 0.03,
            epsilon: 0.6,
            final_epsilon: 0.2,
        }
    }
}

/// The settings that only a replay buffer has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Replay {
    pub(super) learn_every: usize,
    pub(super) capacity: usize,
    pub(super) target_every: usize,
}

impl Dqn {
    /// Refuses settings that are out of range. The network checks `hidden`.
    pub(super) fn check(&self) -> Result<()> {
        Error::require_count(self.episodes, "episodes", 1, 1 << 30)?;
        Error::require_count(self.fitting().updates, "gradient_steps", 1, 1 << 30)?;
        Error::require(
            self.gradient_steps.is_none() || self.buffer().is_none(),
            "gradient_steps",
            "left out with a replay buffer, where `learn_every` sets their number",
        )?;
        Error::require_count(self.learn_every, "learn_every", 0, 1 << 30)?;
        Error::require_count(self.batch, "batch", 1, 1 << 16)?;
        Error::require_count(self.replay, "replay", 0, 1 << 24)?;
        Error::require_count(self.target_every, "target_every", 0, 1 << 30)?;
        Error::require_positive(self.rate, "rate")?;
        require_share(self.final_rate_share, "final_rate_share")?;
        require_share(self.epsilon, "epsilon")?;
        require_share(self.final_epsilon, "final_epsilon")
    }

    /// The replay buffer, if any of its settings is given.
    pub(super) fn buffer(&self) -> Option<Replay> {
        let or = |given: usize, default: usize| if given > 0 { given } else { default };
        let is_given = self.learn_every > 0 || self.replay > 0 || self.target_every > 0;
        is_given.then(|| Replay {
            learn_every: or(self.learn_every, 32),
            capacity: or(self.replay, 40_000),
            target_every: or(self.target_every, 10),
        })
    }

    /// The chance of a random action once this share of an iteration's episodes is played.
    pub(super) fn epsilon_after(&self, share: f64) -> f64 {
        self.epsilon + (self.final_epsilon - self.epsilon) * share
    }

    /// The work of an iteration. That with a replay buffer counts as endless, so that it runs the fewest.
    pub(super) fn work(&self, layout: &Layout) -> f64 {
        match self.buffer() {
            Some(_) => f64::INFINITY,
            None => round_work(layout, self.episodes) + training_work(self.fitting().updates, self.batch),
        }
    }

    pub(super) fn design<'a>(&'a self, modules: Option<&'a Modules>) -> Design<'a> {
        Design {
            role: "q",
            hidden: &self.hidden,
            rate: self.rate,
            modules,
        }
    }

    pub(super) fn fitting(&self) -> Fitting {
        Fitting {
            updates: self.gradient_steps.unwrap_or(GRADIENT_STEPS),
            batch: self.batch,
            rate: self.rate,
            final_rate_share: self.final_rate_share,
        }
    }
}
