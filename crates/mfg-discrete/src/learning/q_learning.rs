//! Tabular Q-learning (Watkins and Dayan, 1992): Q(s, a) ← Q(s, a) + α (r + γ max Q(s′, ·) − Q(s, a)).

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use serde::{Deserialize, Serialize};

use super::budget::round_work;
use super::choice::{explore, greedy, nearly_greedy};
use super::critic::{Critic, Steps};
use super::environment::{Environment, best_value};
use super::learner::{Learner, iterate, reply, require_share, round_sizes};
use super::source::Source;
use super::tally::{Starts, Tally};
use crate::blend::MixOccupancies;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// The response's temperature, as a share of the values' standard error.
const SHARE_OF_ERROR: f64 = 0.5;

/// It is at most this share of the typical gap between actions, or a noisy game's response would be all ties.
const SHARE_OF_GAP: f64 = 0.1;

/// Best responses by tabular Q-learning.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct QLearning {
    /// Episodes for each best response.
    pub episodes: usize,
    /// The chance of a random action.
    pub epsilon: f64,
    /// α at a pair's first visit.
    pub rate: f64,
    /// α is `rate` over the visits to this power. Visits are forgotten as fast as the population's moves outdate them.
    pub rate_decay: f64,
    /// `None` for fictitious play, or the damping of the fixed point.
    pub damping: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for QLearning {
    fn default() -> Self {
        Self {
            episodes: 8000,
            epsilon: 0.4,
            rate: 1.0,
            rate_decay: 1.0,
            damping: None,
            seed: 0,
        }
    }
}

impl QLearning {
    /// Learns an equilibrium; by default for 100 to 1000 iterations, the more the smaller the game.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = self.learner(arena.layout())?;
        let work = round_work(arena.layout(), self.episodes);
        iterate(
            arena.as_mut(),
            &mut learner,
            &mut MixOccupancies,
            self.damping,
            work,
            stop,
            &oversight,
        )
    }

    /// Learns one reply to a population that plays `others`.
    pub fn best_response(&self, source: Source, others: &Policy) -> Result<Policy> {
        reply(source, self.seed, others, |layout| self.learner(layout))
    }

    fn learner(&self, layout: &Layout) -> Result<Values<'_>> {
        Error::require_count(self.episodes, "episodes", 1, 1_000_000_000)?;
        Error::require(self.rate > 0.0 && self.rate <= 1.0, "rate", "above 0 and at most 1")?;
        require_share(self.epsilon, "epsilon")?;
        require_share(self.rate_decay, "rate_decay")?;
        let steps = Steps {
            rate: self.rate,
            decay: self.rate_decay,
            ..Steps::MEAN
        };
        Ok(Values {
            settings: self,
            critic: Critic::new(layout, steps),
            stream: Streams::new(self.seed).named("q-learning").stream(0),
        })
    }
}

struct Values<'a> {
    settings: &'a QLearning,
    critic: Critic,
    stream: Stream,
}

impl Learner for Values<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        let mut gap = 0.0;
        for episodes in round_sizes(self.settings.episodes, self.critic.is_new()) {
            let behaviour = |place, chances: &mut [f32]| {
                greedy(&layout, place, &self.critic.advantages()[place], chances);
                explore(&layout, place, self.settings.epsilon, chances);
            };
            let starts = Starts::Exploring(&|place| self.critic.has_seen(place));
            let tally = Tally::play(environment, episodes, starts, &mut self.stream, &behaviour)?;
            let best = |place, advantages: &[f32]| best_value(&layout, place, advantages);
            self.critic.learn(&tally, &best, environment.oversight())?;
            gap = self.critic.typical_gap(&tally);
        }
        self.critic.advantages().write_policy(response, |place, row, chances| {
            let temperature = (SHARE_OF_ERROR * self.critic.standard_error(place)).min(SHARE_OF_GAP * gap);
            nearly_greedy(&layout, place, row, temperature as f32, chances);
        });
        Ok(())
    }
}
