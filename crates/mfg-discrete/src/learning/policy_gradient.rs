//! Policy gradient (Williams, 1992): ascend Σ (G − b(s)) ∇ ln π(a | s) with a softmax policy and a learnt baseline b.
//!
//! A pathwise gradient is 0 for discrete actions, so this uses the score function. The step is the natural one
//! (Kakade, 2001): over its Fisher information, the gradient in an action's logit is the mean of G − b after that action.
//! So an action that has become rare comes back as fast as it left.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use serde::{Deserialize, Serialize};

use super::budget::{round_work, training_work};
use super::choice::expectation;
use super::critic::{Critic, Steps};
use super::environment::{Environment, Place};
use super::learner::{Learner, iterate, reply, require_share};
use super::softmax_policy::{LogitStep, SoftmaxPolicy};
use super::source::Source;
use super::tally::Tally;
use crate::blend::MixOccupancies;
use crate::oversight::{Line, Oversight};
use crate::solution::Solution;

/// The share of random actions in the episodes.
const EXPLORATION: f64 = 0.4;

/// The default rates.
const TABLE_RATE: f64 = 0.2;
const NETWORK_RATE: f64 = 0.002;

/// The natural step at rate 1, per typical gap between actions under random play. Near an equilibrium the gaps are far smaller.
const STEP_PER_RATE: f64 = 500.0;

const LOGIT_RANGE: f64 = 12.0;

/// A network follows each natural step with so many gradient steps, each on so many places.
const NETWORK_UPDATES: usize = 50;
const NETWORK_BATCH: usize = 128;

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
    /// The learning rate; by default 0.2 for a table's natural step, and 0.002 for the steps by which a network follows it.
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
    /// Learns an equilibrium; by default for 100 to 1000 iterations, the more the smaller the game.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = self.learner(arena.layout())?;
        let work = self.work(arena.layout());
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

    fn work(&self, layout: &Layout) -> f64 {
        let network_updates = if self.hidden.is_empty() { 0 } else { NETWORK_UPDATES };
        self.updates as f64 * (round_work(layout, self.batch) + training_work(network_updates, NETWORK_BATCH))
    }

    fn learner(&self, layout: &Layout) -> Result<Ascent<'_>> {
        let rate = self.rate.unwrap_or(if self.hidden.is_empty() {
            TABLE_RATE
        } else {
            NETWORK_RATE
        });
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
            rate: STEP_PER_RATE * if self.hidden.is_empty() { rate } else { TABLE_RATE },
            policy: SoftmaxPolicy::uniform(layout),
            network: new_network(layout, &self.hidden, rate, &mut stream)?,
            critic: Critic::new(layout, steps),
            unit: 0.0,
            stream,
        })
    }
}

/// Fits a network to a policy at the places of a tally, and replaces the policy by the network's.
type Projection = Box<dyn FnMut(&mut SoftmaxPolicy, &Tally, &mut Stream, Line) -> Result<()>>;

/// A network with these `hidden` widths, if there are any.
fn new_network(layout: &Layout, hidden: &[usize], rate: f64, stream: &mut Stream) -> Result<Option<Projection>> {
    if hidden.is_empty() {
        return Ok(None);
    }
    #[cfg(feature = "deep")]
    {
        let mut actor = super::deep::Actor::with_steps(layout, hidden, NETWORK_UPDATES, NETWORK_BATCH, rate, stream)?;
        Ok(Some(Box::new(move |policy, tally, stream, line| {
            actor.follow(policy, tally, stream, line)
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
    policy: SoftmaxPolicy,
    network: Option<Projection>,
    critic: Critic,
    /// The typical gap between actions when one was first seen, so that one rate suits every game.
    unit: f64,
    stream: Stream,
}

impl Ascent<'_> {
    /// Plays a batch of episodes, from which the critic learns the policy's advantages.
    fn evaluate(&mut self, environment: &mut dyn Environment) -> Result<Tally> {
        let tally = self.policy.play(
            environment,
            &self.critic,
            self.settings.batch,
            EXPLORATION,
            &mut self.stream,
        )?;
        let mean = |place: Place, advantages: &[f32]| expectation(&self.policy.chances()[place], advantages);
        self.critic.learn(&tally, &mean, environment.oversight())?;
        Ok(tally)
    }

    /// One natural step on the reward plus `entropy` times the policy's entropy. It is implicit in the entropy, and so stable.
    fn ascend(&mut self, entropy: f64) {
        let kept = 1.0 / (1.0 + self.rate * entropy);
        let step = LogitStep {
            kept,
            rate: kept * self.rate / self.unit,
            range: LOGIT_RANGE,
        };
        self.policy.step(self.critic.advantages(), step);
    }
}

impl Learner for Ascent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let PolicyGradient { updates, entropy, .. } = *self.settings;
        for update in 0..updates {
            let tally = self.evaluate(environment)?;
            if self.unit == 0.0 {
                self.unit = self.critic.typical_gap(&tally);
            }
            if self.unit > 0.0 {
                self.ascend(entropy * (1.0 - update as f64 / updates as f64));
            }
            if let Some(project) = &mut self.network {
                project(&mut self.policy, &tally, &mut self.stream, environment.oversight())?;
            }
        }
        self.policy.write(response);
        Ok(())
    }
}
