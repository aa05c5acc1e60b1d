//! Policy gradient (Williams, 1992): ascend Σ (G − b(s)) ∇ ln π(a | s) with a softmax policy and a learnt baseline b.
//!
//! A pathwise gradient is 0 for discrete actions, so this uses the score function.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use serde::{Deserialize, Serialize};

use super::environment::{Environment, Place, RewardScale, Transition, roll_out};
use super::function::{Function, softmax, tabulate};
use super::learner::{Learner, iterate, reply, require_share};
use super::source::Source;
use super::table::Table;
use crate::blend::MixOccupancies;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// Added to an action's chance in the entropy's pull on its logit. A pull that does not fade with the chance
/// keeps every action in reach.
const LEAST_PULL: f32 = 0.02;

/// Best responses by policy gradient.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PolicyGradient {
    /// The hidden widths of the policy's and the baseline's networks; none for tables.
    pub hidden: Vec<usize>,
    /// Gradient steps for each best response.
    pub updates: usize,
    /// Episodes in each gradient step.
    pub batch: usize,
    /// The learning rate; by default 0.2 for tables and 0.002 for networks.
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
            updates: 150,
            batch: 64,
            rate: None,
            entropy: 0.05,
            lambda: 0.7,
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
        let rate = self.rate.unwrap_or(if self.hidden.is_empty() { 0.2 } else { 0.002 });
        Error::require_positive(rate, "rate")?;
        Error::require_count(self.updates, "updates", 1, 1_000_000_000)?;
        Error::require_count(self.batch, "batch", 1, 10_000)?;
        Error::require((0.0..1e6).contains(&self.entropy), "entropy", "0 or more")?;
        require_share(self.lambda, "lambda")?;
        let mut stream = Streams::new(self.seed).named("policy-gradient").stream(0);
        let policy = new_function(layout, &self.hidden, layout.actions().size(), &mut stream)?;
        Ok(Ascent {
            settings: self,
            rate,
            policy,
            baseline: new_function(layout, &self.hidden, 1, &mut stream)?,
            scale: None,
            stream,
        })
    }
}

/// A network with these `hidden` widths, or a table if there are none.
fn new_function(layout: &Layout, hidden: &[usize], outputs: usize, stream: &mut Stream) -> Result<Box<dyn Function>> {
    if hidden.is_empty() {
        return Ok(Box::new(Table::new(layout, outputs)));
    }
    #[cfg(feature = "deep")]
    return Ok(Box::new(super::deep::Approximator::new(
        layout, hidden, outputs, stream,
    )?));
    #[cfg(not(feature = "deep"))]
    {
        let _ = stream;
        Err(Error::Unsupported(
            "this build has no networks; leave `hidden` empty, or build with the `deep` feature".into(),
        ))
    }
}

struct Ascent<'a> {
    settings: &'a PolicyGradient,
    rate: f64,
    policy: Box<dyn Function>,
    baseline: Box<dyn Function>,
    scale: Option<RewardScale>,
    stream: Stream,
}

impl Ascent<'_> {
    /// Each transition's λ-return less its baseline, given the baseline where it starts.
    fn advantages(
        &mut self,
        transitions: &[Transition],
        baselines: &[f32],
        scale: &RewardScale,
        discount: f32,
    ) -> Vec<f32> {
        // Transitions lie by time and then by episode, so each is followed by the one `batch` further on.
        let batch = self.settings.batch;
        let lambda = self.settings.lambda as f32;
        let count = transitions.len();
        let cut_off: Vec<Place> = transitions[count - batch..]
            .iter()
            .filter_map(|transition| transition.to)
            .collect();
        // The baseline where each transition leads. It has none for those that end the game.
        let ahead = [&baselines[batch..], &self.baseline.outputs(&cut_off)].concat();
        let mut advantages = vec![0.0; count + batch];
        for at in (0..count).rev() {
            let later = ahead
                .get(at)
                .map_or(0.0, |ahead| ahead + lambda * advantages[at + batch]);
            advantages[at] = scale.of(&transitions[at]) + discount * later - baselines[at];
        }
        advantages
    }
}

/// Turns the policy's chances, which `slopes` holds, into the derivative of −advantage · ln π(`action`) in the
/// `logits`, plus the entropy's pull toward the mean logit. The loss returned only shows whether all is finite.
#[inline]
fn policy_loss(action: usize, advantage: f32, entropy: f32, logits: &[f32], slopes: &mut [f32]) -> f32 {
    let mean_logit: f32 = slopes.iter().zip(logits).map(|(chance, logit)| chance * logit).sum();
    for (slope, &logit) in slopes.iter_mut().zip(logits) {
        let chance = *slope;
        let pull = if chance > 0.0 {
            entropy * (logit - mean_logit) * (chance + LEAST_PULL)
        } else {
            0.0
        };
        *slope = advantage * chance + pull;
    }
    slopes[action] -= advantage;
    advantage * mean_logit
}

impl Learner for Ascent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        let settings = self.settings;
        let scale = match self.scale.take() {
            Some(scale) => scale,
            None => RewardScale::measure(environment, &mut self.stream)?,
        };
        let mut chances = vec![0.0; layout.actions().size()];
        for update in 0..settings.updates {
            let transitions = roll_out(environment, settings.batch, &mut self.stream, |places, stream| {
                let logits = self.policy.outputs(places);
                let actions = chances.len();
                let draw = |(&place, logits): (&Place, &[f32])| {
                    softmax(&layout, place, logits, &mut chances);
                    stream.choose(chances.iter().map(|&chance| chance.into()))
                };
                places.iter().zip(logits.chunks_exact(actions)).map(draw).collect()
            })?;
            let places: Vec<Place> = transitions.iter().map(|transition| transition.from).collect();
            let baselines = self.baseline.outputs(&places);
            let advantages = self.advantages(&transitions, &baselines, &scale, layout.discount() as f32);
            let entropy = (settings.entropy * (1.0 - update as f64 / settings.updates as f64)) as f32;
            environment.oversight().check()?;
            self.policy.improve(&places, self.rate, &|sample, logits, slopes| {
                softmax(&layout, places[sample], logits, slopes);
                policy_loss(transitions[sample].action, advantages[sample], entropy, logits, slopes)
            })?;
            environment.oversight().check()?;
            self.baseline.improve(&places, self.rate, &|sample, _, slopes| {
                slopes[0] = -advantages[sample];
                advantages[sample].powi(2) / 2.0
            })?;
        }
        self.scale = Some(scale);
        tabulate(
            self.policy.as_mut(),
            &layout,
            response,
            environment.oversight(),
            |place, logits, chances| softmax(&layout, place, logits, chances),
        )
    }
}
