//! Deep fictitious play (Laurière et al., 2022): DQN finds each best response, and a second network
//! learns the average policy by classifying a reservoir of what past responses did.
//! Its loss is the cross-entropy, the mean of −ln π(a | s) over the reservoir.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use mfg_nn::Schedule;
use serde::{Deserialize, Serialize};

use super::approximator::{Approximator, architecture};
use super::dqn::{Dqn, QNetwork};
use crate::blend::{Blend, MixOccupancies};
use crate::learning::environment::{Place, roll_out};
use crate::learning::function::{Function, softmax, tabulate};
use crate::learning::learner::{iterate, reply};
use crate::learning::source::{Arena, Source};
use crate::oversight::Oversight;
use crate::solution::Solution;

/// The share of the average's learning rate left at the end of each iteration.
const FINAL_RATE_SHARE: f64 = 0.02;

/// How the average policy's network is trained in each iteration.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AveragePolicy {
    /// The hidden widths.
    pub hidden: Vec<usize>,
    /// Episodes of each response that are offered to the reservoir.
    pub episodes: usize,
    /// The most steps in the reservoir.
    pub reservoir: usize,
    /// Gradient steps.
    pub updates: usize,
    /// Steps of play in each gradient step.
    pub batch: usize,
    /// The peak learning rate.
    pub rate: f64,
}

impl Default for AveragePolicy {
    fn default() -> Self {
        Self {
            hidden: vec![128],
            episodes: 512,
            reservoir: 500_000,
            updates: 400,
            batch: 512,
            rate: 1e-2,
        }
    }
}

impl AveragePolicy {
    /// Refuses settings that are out of range.
    fn check(&self, layout: &Layout) -> Result<()> {
        Error::require_count(self.episodes, "average.episodes", 1, 1 << 16)?;
        Error::require_count(self.reservoir, "average.reservoir", 1, 1 << 26)?;
        Error::require_count(self.updates, "average.updates", 1, 1 << 30)?;
        Error::require_count(self.batch, "average.batch", 1, 1 << 16)?;
        Error::require_positive(self.rate, "average.rate")?;
        architecture(layout, &self.hidden, layout.actions().size()).map(drop)
    }
}

/// Fictitious play with a DQN for the best response and a network for the average.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeepFictitiousPlay {
    /// The best response's training.
    pub dqn: Dqn,
    /// The average policy's training.
    pub average: AveragePolicy,
    /// `None` for fictitious play, or the damping of the fixed point, which has no average to learn.
    pub damping: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl DeepFictitiousPlay {
    /// The names that [`preset`](Self::preset) takes.
    pub const PRESETS: &[&str] = &["default", "tutorial-small", "tutorial-large"];

    /// Named settings. The tutorial gives the episodes, widths and ε of its two; the rest are ours.
    pub fn preset(name: &str) -> Option<Self> {
        let tutorial = Dqn {
            learn_every: 40,
            target_every: 5,
            rate: 1e-3,
            final_rate_share: 1.0,
            epsilon: 0.1,
            ..Dqn::default()
        };
        let dqn = match name {
            "default" => Dqn::default(),
            "tutorial-small" => Dqn {
                episodes: 50,
                hidden: vec![64; 2],
                final_epsilon: 0.1,
                ..tutorial
            },
            "tutorial-large" => Dqn {
                episodes: 500,
                hidden: vec![128; 3],
                final_epsilon: 0.001,
                ..tutorial
            },
            _ => return None,
        };
        Some(Self { dqn, ..Self::default() })
    }

    /// Learns an equilibrium; by default for 100 iterations.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = QNetwork::new(&self.dqn, arena.layout(), self.seed)?;
        self.average.check(arena.layout())?;
        let blend: &mut dyn Blend<dyn Arena> = if self.damping.is_some() {
            &mut MixOccupancies
        } else {
            &mut Average::new(&self.average, arena.layout(), self.seed)?
        };
        iterate(arena.as_mut(), &mut learner, blend, self.damping, stop, &oversight)
    }

    /// Learns one reply to a population that plays `others`.
    pub fn best_response(&self, source: Source, others: &Policy) -> Result<Policy> {
        reply(source, self.seed, others, |layout| {
            QNetwork::new(&self.dqn, layout, self.seed)
        })
    }
}

/// What a response once did.
#[derive(Clone, Copy)]
struct Choice {
    place: Place,
    action: u32,
}

struct Average<'a> {
    settings: &'a AveragePolicy,
    network: Approximator,
    /// A uniform sample of all the choices `offered`.
    reservoir: Vec<Choice>,
    offered: usize,
    stream: Stream,
}

impl<'a> Average<'a> {
    fn new(settings: &'a AveragePolicy, layout: &Layout, seed: u64) -> Result<Self> {
        let mut stream = Streams::new(seed).named("average").stream(0);
        Ok(Self {
            settings,
            network: Approximator::new(layout, &settings.hidden, layout.actions().size(), &mut stream)?,
            reservoir: Vec::new(),
            offered: 0,
            stream,
        })
    }

    /// Offers episodes of `policy`, which the population has just played. Each state thus counts as often as it is visited.
    fn record(&mut self, arena: &mut dyn Arena, policy: &Policy) -> Result<()> {
        let act = |places: &[Place], stream: &mut Stream| {
            places
                .iter()
                .map(|place| stream.choose(policy.choices(place.step(), place.state())))
                .collect()
        };
        for transition in roll_out(arena, self.settings.episodes, &mut self.stream, act)? {
            let choice = Choice {
                place: transition.from,
                action: transition.action as u32,
            };
            self.offered += 1;
            if self.reservoir.len() < self.settings.reservoir {
                self.reservoir.push(choice);
            } else if let Some(slot) = self.reservoir.get_mut(self.stream.below(self.offered)) {
                *slot = choice;
            }
        }
        Ok(())
    }
}

impl<'w> Blend<dyn Arena + 'w> for Average<'_> {
    /// The reservoir gives every response the same weight, as fictitious play does.
    fn blend(
        &mut self,
        arena: &mut (dyn Arena + 'w),
        policy: &mut Policy,
        response: &Policy,
        _weight: f64,
    ) -> Result<()> {
        if self.offered == 0 {
            self.record(arena, policy)?;
        }
        arena.play(response)?;
        self.record(arena, response)?;
        let layout = arena.layout();
        let settings = self.settings;
        for update in 0..settings.updates {
            arena.line().check()?;
            let batch: Vec<Choice> = (0..settings.batch)
                .map(|_| self.reservoir[self.stream.below(self.reservoir.len())])
                .collect();
            let places: Vec<Place> = batch.iter().map(|choice| choice.place).collect();
            let rate = settings.rate * Schedule::Cosine(FINAL_RATE_SHARE).share(update, settings.updates);
            self.network.improve(&places, rate, &|sample, logits, slopes| {
                let Choice { place, action } = batch[sample];
                softmax(layout, place, logits, slopes);
                let loss = -slopes[action as usize].ln();
                slopes[action as usize] -= 1.0;
                loss
            })?;
        }
        tabulate(
            &mut self.network,
            layout,
            policy,
            arena.line(),
            |place, logits, chances| softmax(layout, place, logits, chances),
        )
    }
}
