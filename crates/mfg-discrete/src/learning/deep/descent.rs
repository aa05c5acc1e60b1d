//! Mirror descent's step, learnt from pooled samples.
//!
//! Munchausen's Q / τ is α ln π + A / τ up to a level, with A the advantages of the last policy π.
//! The critic finds A from a round of episodes, and the network is fitted to that sum.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Result, Stream, Streams};
use mfg_nn::Modules;

use super::actor::Actor;
use super::dqn::Dqn;
use super::episodes::RewardScale;
use crate::learning::choice::expectation;
use crate::learning::critic::{Critic, Steps};
use crate::learning::environment::{Environment, Place};
use crate::learning::learner::Learner;
use crate::learning::mean::Mean;
use crate::learning::softmax_policy::{LogitStep, SoftmaxPolicy};
use crate::learning::tally::Tally;
use crate::weights::Weights;

/// The first step moves the logits by this much, in the root mean square.
const FIRST_STEP: f64 = 0.5;

/// So that the network's range goes to the actions in use.
const LOGIT_RANGE: f64 = 8.0;

pub(super) struct PooledDescent<'a> {
    settings: &'a Dqn,
    /// In units of the rewards' spread.
    given_temperature: Option<f64>,
    /// τ, in units of the rewards; 0 until any action has been seen to differ from another.
    temperature: f64,
    alpha: f64,
    actor: Actor,
    policy: SoftmaxPolicy,
    critic: Critic,
    stream: Stream,
}

impl<'a> PooledDescent<'a> {
    pub(super) fn new(
        settings: &'a Dqn,
        layout: &Layout,
        modules: Option<&Modules>,
        temperature: Option<f64>,
        alpha: f64,
        seed: u64,
    ) -> Result<Self> {
        settings.check()?;
        let mut stream = Streams::new(seed).named("dqn").stream(0);
        Ok(Self {
            settings,
            given_temperature: temperature,
            temperature: 0.0,
            alpha,
            actor: Actor::new(layout, settings.design(modules), settings.fitting(), &mut stream)?,
            policy: SoftmaxPolicy::uniform(layout),
            critic: Critic::new(layout, Steps::MEAN),
            stream,
        })
    }

    /// The variance of the advantages under the policy, as a mean over where the population goes.
    fn variance(&self, tally: &Tally) -> f64 {
        let mut variance = Mean::default();
        for (place, visits) in tally.regular_visits() {
            let chances = &self.policy.chances()[place];
            let advantages = &self.critic.advantages()[place];
            let mean = expectation(chances, advantages);
            for (&chance, &advantage) in chances.iter().zip(advantages) {
                variance.add(f64::from(advantage - mean).powi(2), visits * f64::from(chance));
            }
        }
        variance.get()
    }
}

fn entropy(chances: &[f32]) -> f32 {
    chances
        .iter()
        .filter(|&&chance| chance > 0.0)
        .map(|chance| -chance * chance.ln())
        .sum()
}

impl Learner for PooledDescent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        if let Some(given) = self.given_temperature.filter(|_| self.critic.is_new()) {
            self.temperature = given * RewardScale::measure(environment, &mut self.stream)?.spread;
        }
        let epsilon = self.settings.epsilon_after(0.5);
        let tally = self.policy.play(
            environment,
            &self.critic,
            self.settings.episodes,
            epsilon,
            &mut self.stream,
        )?;
        let line = environment.oversight();
        let entropy_weight = ((1.0 - self.alpha) * self.temperature) as f32;
        let soft_mean = |place: Place, advantages: &[f32]| {
            let chances = &self.policy.chances()[place];
            expectation(chances, advantages) + entropy_weight * entropy(chances)
        };
        self.critic.learn(&tally, &soft_mean, line)?;
        if self.given_temperature.is_none() {
            // AdaGrad (Duchi et al., 2011): steps shrink while the run swings or is noisy, and hold once it settles.
            self.temperature = self.temperature.hypot(self.variance(&tally).sqrt() / FIRST_STEP);
        }
        if self.temperature > 0.0 {
            let step = LogitStep {
                kept: self.alpha,
                rate: 1.0 / self.temperature,
                range: LOGIT_RANGE,
            };
            self.policy.step(self.critic.advantages(), step);
        }
        self.actor.follow(&mut self.policy, &tally, &mut self.stream, line)?;
        self.policy.write(response);
        Ok(())
    }

    fn weights(&self) -> Result<Weights> {
        self.actor.weights()
    }
}
