//! Mirror descent's step, learnt from pooled samples.
//!
//! Munchausen's Q / τ is α ln π + A / τ up to a level, with A the advantages of the last policy π.
//! The critic finds A from a round of episodes, and the network is fitted to that sum.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Result, Stream, Streams};

use super::actor::Actor;
use super::dqn::Dqn;
use super::episodes::RewardScale;
use crate::learning::choice::{expectation, explore, softmax};
use crate::learning::critic::{Critic, Steps};
use crate::learning::environment::{Environment, Place, best_value, legal_actions, places};
use crate::learning::knob;
use crate::learning::learner::Learner;
use crate::learning::table::Table;
use crate::learning::tally::{Starts, Tally};

pub(super) struct PooledDescent<'a> {
    settings: &'a Dqn,
    /// In units of the rewards' spread.
    given_temperature: Option<f64>,
    /// τ, in units of the rewards.
    temperature: f64,
    alpha: f64,
    actor: Actor,
    logits: Table,
    critic: Critic,
    stream: Stream,
    last: Table,
    squares: f64,
    boost: f64,
}

impl<'a> PooledDescent<'a> {
    pub(super) fn new(settings: &'a Dqn, layout: &Layout, temperature: Option<f64>, alpha: f64, seed: u64) -> Result<Self> {
        settings.check()?;
        let mut stream = Streams::new(seed).named("dqn").stream(0);
        Ok(Self {
            settings,
            given_temperature: temperature,
            temperature: 0.0,
            alpha,
            actor: Actor::new(layout, &settings.hidden, settings.fitting(), &mut stream)?,
            logits: Table::zeros(layout),
            critic: Critic::new(layout, Steps::MEAN),
            stream,
            last: Table::zeros(layout),
            squares: 0.0,
            boost: 1.0,
        })
    }
}

impl Learner for PooledDescent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        if let Some(given) = self.given_temperature.filter(|_| self.critic.is_new()) {
            self.temperature = given * RewardScale::measure(environment, &mut self.stream)?.spread;
        }
        let mut policy = Table::zeros(&layout);
        for place in places(&layout) {
            softmax(&layout, place, &self.logits[place], &mut policy[place]);
        }
        let epsilon = self.settings.epsilon_after(0.5);
        let behaviour = |place, chances: &mut [f32]| {
            chances.copy_from_slice(&policy[place]);
            explore(&layout, place, epsilon, chances);
        };
        let tally = Tally::play(environment, self.settings.episodes, Starts::Exploring, &mut self.stream, &behaviour)?;
        let line = environment.oversight();
        let mean = |place: Place, advantages: &[f32]| expectation(&policy[place], advantages);
        self.critic.learn(&tally, &mean, line)?;
        let (mut var, mut cross, mut old, mut total) = (0.0, 0.0, 0.0, 0.0);
        for (place, visits) in tally.visits() {
            let a = &self.critic.advantages()[place];
            let b = &self.last[place];
            let (ma, mb) = (mean(place, a), mean(place, b));
            for action in legal_actions(&layout, place) {
                let w = visits * f64::from(policy[place][action]);
                let (x, y) = (f64::from(a[action] - ma), f64::from(b[action] - mb));
                var += w * x * x; cross += w * x * y; old += w * y * y; total += w;
            }
        }
        let cos = if old > 0.0 && var > 0.0 { cross / (var * old).sqrt() } else { 0.0 };
        self.squares = knob("KEEP", 0.9) * self.squares + var / total;
        self.boost = (self.boost * (knob("ADAPT", 0.0) * (cos - knob("COS", 0.0))).exp()).min(1.0);
        if self.given_temperature.is_none() {
            self.temperature = self.squares.sqrt() / knob("ETA", 0.5) / self.boost;
        }
        if knob("TRACE", 0.0) > 0.0 { eprintln!("tau {:.5} rms {:.5} cos {cos:.2}", self.temperature, (var / total).sqrt()); }
        let low = knob("LOW", -8.0) as f32;
        let opt = knob("OPT", 0.0) as f32;
        if self.temperature > 0.0 {
            for place in places(&layout) {
                let advantages = &self.critic.advantages()[place];
                let logits = &mut self.logits[place];
                for action in legal_actions(&layout, place) {
                    let a = advantages[action] + opt * (advantages[action] - self.last[place][action]);
                    logits[action] = (self.alpha * f64::from(logits[action]) + f64::from(a) / self.temperature) as f32;
                }
                let top = best_value(&layout, place, logits);
                for action in legal_actions(&layout, place) {
                    logits[action] = (logits[action] - top).max(low);
                }
            }
        }
        self.last.clone_from(self.critic.advantages());
        if knob("NONET", 0.0) == 0.0 {
        self.actor.follow(&mut self.logits, &tally, &mut self.stream, line)?;
        }
        self.logits.write_policy(response, |place, row, chances| softmax(&layout, place, row, chances));
        Ok(())
    }

    fn iterations(&self, _: &Layout) -> usize {
        300
    }
}
