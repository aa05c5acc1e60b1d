//! Policy gradient (Williams, 1992): ascend Σ (G − b(s)) ∇ ln π(a | s) with a softmax policy and a learnt baseline b.
//!
//! A pathwise gradient is 0 for discrete actions, so this uses the score function. The step is the natural one
//! (Kakade, 2001): over its Fisher information, the gradient in an action's logit is the mean of G − b after that action.
//! So an action that has become rare comes back as fast as it left.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use serde::{Deserialize, Serialize};

use super::choice::{expectation, explore, softmax};
use super::critic::{Critic, Steps};
use super::environment::{Environment, Place, best_value, legal_actions, places};
use super::learner::{Learner, affordable_iterations, iterate, reply, require_share, round_work};
use super::source::Source;
use super::table::Table;
use super::tally::{Starts, Tally};
use super::knob;
use crate::oversight::Line;
use crate::blend::MixOccupancies;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// The share of random actions in the episodes. An action that the policy has given up must still be judged.
const EXPLORATION: f64 = 0.4;

/// The natural step, per typical gap between actions under random play. Near an equilibrium the gaps are far smaller.
const TABLE_RATE: f64 = 100.0;

/// Adam's rate as a network follows the natural step.
const NETWORK_RATE: f64 = 0.01;

/// A logit stays within this of the largest, so that a policy that has set can be turned.
const LOWEST_LOGIT: f32 = -12.0;

/// Best responses by policy gradient.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PolicyGradient {
    /// The hidden widths of the policy's network; none for a table.
    pub hidden: Vec<usize>,
    /// Gradient steps for each best response.
    pub updates: usize,
    /// Episodes in each gradient step.
    pub batch: usize,
    /// The learning rate; by default 100 for a table's natural step, and 0.01 for the steps by which a network follows it.
    pub rate: Option<f64>,
    /// The weight of the policy's entropy as each best response begins; it falls to 0. It frees a policy that has set.
    pub entropy: f64,
    /// The λ of the λ-return G: 1 for the plain sum of rewards, less to lean on the baseline.
    pub lambda: f64,
    /// `None` for fictitious play, or the damping of the fixed point.
    pub damping: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for PolicyGradient {
    fn default() -> Self {
        Self {
            hidden: Vec::new(),
            updates: 4,
            batch: 2000,
            rate: None,
            entropy: 0.05,
            lambda: 1.0,
            damping: None,
            seed: 0,
        }
    }
}

impl PolicyGradient {
    /// Learns an equilibrium; by default for 100 iterations.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = self.learner(arena.layout())?;
        iterate(
            arena.as_mut(),
            &mut learner,
            &mut MixOccupancies,
            self.damping,
            stop,
            &oversight,
        )
    }

    /// Learns one reply to a population that plays `others`.
    pub fn best_response(&self, source: Source, others: &Policy) -> Result<Policy> {
        reply(source, self.seed, others, |layout| self.learner(layout))
    }

    fn learner(&self, layout: &Layout) -> Result<Ascent<'_>> {
        let rate = self.rate.unwrap_or(if self.hidden.is_empty() { TABLE_RATE } else { NETWORK_RATE });
        Error::require_positive(rate, "rate")?;
        Error::require_count(self.updates, "updates", 1, 1_000_000_000)?;
        Error::require_count(self.batch, "batch", 1, 10_000)?;
        Error::require((0.0..1e6).contains(&self.entropy), "entropy", "0 or more")?;
        require_share(self.lambda, "lambda")?;
        let mut stream = Streams::new(self.seed).named("policy-gradient").stream(0);
        let steps = Steps {
            lambda: self.lambda,
            ..Steps::MEAN
        };
        Ok(Ascent {
            settings: self,
            rate: if self.hidden.is_empty() { rate } else { TABLE_RATE },
            logits: Table::zeros(layout),
            network: new_network(layout, &self.hidden, rate, &mut stream)?,
            critic: Critic::new(layout, steps),
            unit: 0.0,
            stream,
        })
    }
}

/// Fits a network to the logits at the places of a tally, and replaces all logits by the network's.
type Projection = Box<dyn FnMut(&mut Table, &Tally, &mut Stream, Line) -> Result<()>>;

/// A network with these `hidden` widths, if there are any.
fn new_network(layout: &Layout, hidden: &[usize], rate: f64, stream: &mut Stream) -> Result<Option<Projection>> {
    if hidden.is_empty() {
        return Ok(None);
    }
    #[cfg(feature = "deep")]
    {
        let mut actor = super::deep::Actor::with_steps(layout, hidden, 50, rate, stream)?;
        Ok(Some(Box::new(move |logits, tally, stream, line| {
            actor.follow(logits, tally, stream, line)
        })))
    }
    #[cfg(not(feature = "deep"))]
    {
        let _ = (layout, rate, stream);
        Err(Error::Unsupported(
            "this build has no networks; leave `hidden` empty, or build with the `deep` feature".into(),
        ))
    }
}

struct Ascent<'a> {
    settings: &'a PolicyGradient,
    /// Of the natural step.
    rate: f64,
    logits: Table,
    network: Option<Projection>,
    critic: Critic,
    /// The typical gap between actions when one was first seen, so that one rate suits every game.
    unit: f64,
    stream: Stream,
}

impl Ascent<'_> {
    /// Plays a batch of episodes, from which the critic learns the policy's advantages.
    fn evaluate(&mut self, environment: &mut dyn Environment, layout: &Layout) -> Result<Tally> {
        let mut policy = Table::zeros(layout);
        for place in places(layout) {
            softmax(layout, place, &self.logits[place], &mut policy[place]);
        }
        let behaviour = |place, chances: &mut [f32]| {
            chances.copy_from_slice(&policy[place]);
            explore(layout, place, EXPLORATION, chances);
        };
        let episodes = self.settings.batch;
        let tally = Tally::play(environment, episodes, Starts::Exploring, &mut self.stream, &behaviour)?;
        let mean = |place: Place, advantages: &[f32]| expectation(&policy[place], advantages);
        self.critic.learn(&tally, &mean, environment.oversight())?;
        Ok(tally)
    }

    /// One natural step on the reward plus `entropy` times the policy's entropy. It is implicit in the entropy, and so stable.
    fn ascend(&mut self, layout: &Layout, entropy: f64) {
        let shrink = 1.0 / (1.0 + self.rate * entropy);
        let low = knob("PGLOW", LOWEST_LOGIT.into()) as f32;
        for place in places(layout) {
            let advantages = &self.critic.advantages()[place];
            let logits = &mut self.logits[place];
            for action in legal_actions(layout, place) {
                let slope = f64::from(advantages[action]) / self.unit;
                logits[action] = (shrink * (f64::from(logits[action]) + self.rate * slope)) as f32;
            }
            let top = best_value(layout, place, logits);
            for action in legal_actions(layout, place) {
                logits[action] = (logits[action] - top).max(low);
            }
        }
    }
}

impl Learner for Ascent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        let PolicyGradient { updates, entropy, .. } = *self.settings;
        for update in 0..updates {
            let tally = self.evaluate(environment, &layout)?;
            if self.unit == 0.0 {
                self.unit = self.critic.typical_gap(&tally);
            }
            if self.unit > 0.0 {
                self.ascend(&layout, entropy * (1.0 - update as f64 / updates as f64));
            }
            if let Some(project) = &mut self.network {
                project(&mut self.logits, &tally, &mut self.stream, environment.oversight())?;
            }
        }
        self.logits
            .write_policy(response, |place, row, chances| softmax(&layout, place, row, chances));
        Ok(())
    }

    fn iterations(&self, layout: &Layout) -> usize {
        if self.network.is_some() {
            return super::learner::FEWEST_ITERATIONS;
        }
        affordable_iterations(self.settings.updates as f64 * round_work(layout, self.settings.batch))
    }
}
