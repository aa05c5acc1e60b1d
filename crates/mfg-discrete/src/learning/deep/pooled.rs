//! Deep Q-learning from pooled samples.
//!
//! As in a dueling network (Wang et al., 2016), Q is a level and an advantage. The network learns only the advantages,
//! which its error on the far larger level would drown. Its targets are the means of r + γ max Q(s′, ·) that the
//! critic has pooled, so a gradient step sees each place once, however often it was sampled.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Result, Stream, Streams};
use mfg_nn::Modules;

use super::approximator::Approximator;
use super::dqn::Dqn;
use super::examples::Examples;
use super::fitting::{importance, tabulate};
use super::loss::Loss;
use crate::learning::choice::{explore, greedy, nearly_greedy};
use crate::learning::critic::{Critic, Steps};
use crate::learning::environment::{Environment, best_value};
use crate::learning::learner::{Learner, round_sizes};
use crate::learning::table::Table;
use crate::learning::tally::{Starts, Tally};
use crate::weights::Weights;

/// A close call is a gap between actions below this share of the typical one. It is the unit of the network's outputs.
const CLOSE_CALL: f64 = 0.2;

/// The response's temperature, in that unit. The network cannot tell closer actions apart.
const TEMPERATURE: f32 = 0.1;

pub(super) struct PooledDqn<'a> {
    settings: &'a Dqn,
    network: Approximator,
    /// The network's outputs, as of its last fit.
    outputs: Table,
    critic: Critic,
    stream: Stream,
}

impl<'a> PooledDqn<'a> {
    pub(super) fn new(settings: &'a Dqn, layout: &Layout, modules: Option<&Modules>, seed: u64) -> Result<Self> {
        settings.check()?;
        let mut stream = Streams::new(seed).named("dqn").stream(0);
        Ok(Self {
            settings,
            network: Approximator::new(layout, settings.design(modules), &mut stream)?,
            outputs: Table::zeros(layout),
            critic: Critic::new(layout, Steps::MEAN),
            stream,
        })
    }

    /// Each action's distance from the best, compressed (Pohlen et al., 2018) so that the network's precision goes
    /// to the close calls.
    fn examples(&self, layout: &Layout, tally: &Tally) -> Examples {
        let unit = (CLOSE_CALL * self.critic.typical_gap(tally)).max(f64::MIN_POSITIVE);
        let mut examples = Examples::default();
        for (place, visits) in tally.visits() {
            let advantages = &self.critic.advantages()[place];
            let best = best_value(layout, place, advantages);
            let importance = importance(visits);
            examples.push_legal(layout, place, |action| {
                let target = (f64::from(advantages[action] - best) / unit).asinh() as f32;
                (target, importance / (1.0 - target))
            });
        }
        examples
    }
}

impl Learner for PooledDqn<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        let settings = self.settings;
        let sizes = round_sizes(settings.episodes, self.critic.is_new());
        let rounds = sizes.len();
        for (round, episodes) in sizes.enumerate() {
            let epsilon = settings.epsilon_after((round as f64 + 0.5) / rounds as f64);
            let behaviour = |place, chances: &mut [f32]| {
                greedy(&layout, place, &self.outputs[place], chances);
                explore(&layout, place, epsilon, chances);
            };
            let starts = Starts::Exploring(&|place| self.critic.has_seen(place));
            let tally = Tally::play(environment, episodes, starts, &mut self.stream, &behaviour)?;
            let line = environment.oversight();
            let best = |place, advantages: &[f32]| best_value(&layout, place, advantages);
            self.critic.learn(&tally, &best, line)?;
            let examples = self.examples(&layout, &tally);
            settings
                .fitting()
                .fit(&mut self.network, examples, Loss::Squared, &mut self.stream, line)?;
            self.outputs = tabulate(&mut self.network, &layout, line)?;
        }
        self.outputs.write_policy(response, |place, row, chances| {
            nearly_greedy(&layout, place, row, TEMPERATURE, chances)
        });
        Ok(())
    }

    fn weights(&self) -> Result<Weights> {
        self.network.weights()
    }
}
