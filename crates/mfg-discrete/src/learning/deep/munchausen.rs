//! Mirror descent's step, learnt from single samples: DQN with τ ln π added to the reward (Vieillard et al., 2020).

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Result, Stream};

use super::episodes::Transition;
use super::fitting::tabulate;
use super::replay::{Backup, ReplayDqn};
use crate::learning::choice::softmax;
use crate::learning::environment::{Environment, Place};
use crate::learning::learner::Learner;
use crate::weights::Weights;

/// Logarithms are cut off here, so that the network's range goes to the actions in use.
const LOWEST_LOG: f32 = -8.0;

struct Munchausen {
    policy: Policy,
    temperature: f32,
    alpha: f32,
}

fn clipped_log(chance: f64) -> f32 {
    (chance as f32).ln().max(LOWEST_LOG)
}

/// The network holds Q / τ: the policy's logits.
impl Backup for Munchausen {
    fn act(&self, place: Place, _: &[f32], stream: &mut Stream) -> usize {
        stream.choose(self.policy.choices(place.step(), place.state()))
    }

    fn earnings(&self, transition: &Transition, scaled: f32) -> f32 {
        let from = transition.from;
        let chance = self.policy.probability(from.step(), from.state(), transition.action);
        scaled / self.temperature + self.alpha * clipped_log(chance)
    }

    fn value(&self, place: Place, action_values: &[f32]) -> f32 {
        self.policy
            .choices(place.step(), place.state())
            .zip(action_values)
            .map(|(chance, value)| chance as f32 * (value - clipped_log(chance)))
            .sum()
    }
}

pub(super) struct ReplayDescent<'a> {
    network: ReplayDqn<'a>,
    last: Munchausen,
}

impl<'a> ReplayDescent<'a> {
    pub(super) fn new(network: ReplayDqn<'a>, layout: &Layout, temperature: f64, alpha: f64) -> Self {
        let last = Munchausen {
            policy: Policy::uniform(layout),
            temperature: temperature as f32,
            alpha: alpha as f32,
        };
        Self { network, last }
    }
}

impl Learner for ReplayDescent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        self.network.train(environment, &self.last)?;
        let layout = environment.rules();
        let logits = tabulate(&mut self.network.network, layout, environment.oversight())?;
        logits.write_policy(response, |place, row, chances| softmax(layout, place, row, chances));
        self.last.policy.clone_from(response);
        Ok(())
    }

    fn weights(&self) -> Result<Weights> {
        self.network.network.weights()
    }
}
