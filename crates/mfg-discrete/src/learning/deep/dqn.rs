//! Deep Q-learning (Mnih et al., 2015): regress Q(s, a) on r + γ max Q_target(s′, ·) over a replay buffer.

use std::collections::VecDeque;

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Result, Stream, Streams};
use mfg_nn::Schedule;
use serde::{Deserialize, Serialize};

use super::approximator::Approximator;
use crate::learning::environment::{
    Environment, Place, RewardScale, Transition, best_action, best_value, episode_length, random_action, roll_out,
};
use crate::learning::function::{Function, tabulate};
use crate::learning::learner::{Learner, require_share};

/// Episodes played side by side.
const TOGETHER: usize = 16;

/// Rewards have a spread near 1, so a miss this large can only be a runaway.
const RUNAWAY: f32 = 1e8;

/// How a Q-network is trained in each iteration.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Dqn {
    /// The hidden widths.
    pub hidden: Vec<usize>,
    /// Episodes in each iteration.
    pub episodes: usize,
    /// Sampled steps for each gradient step.
    pub learn_every: usize,
    /// Transitions in each gradient step.
    pub batch: usize,
    /// The most transitions remembered. Each iteration forgets them, since the population has changed.
    pub replay: usize,
    /// Gradient steps between copies to the target network.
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
            learn_every: 32,
            batch: 128,
            replay: 40_000,
            target_every: 10,
            rate: 5e-3,
            final_rate_share: 0.03,
            epsilon: 0.6,
            final_epsilon: 0.2,
        }
    }
}

impl Dqn {
    /// Refuses settings that are out of range. The network checks `hidden`.
    fn check(&self) -> Result<()> {
        Error::require_count(self.episodes, "episodes", 1, 1 << 30)?;
        Error::require_count(self.learn_every, "learn_every", 1, 1 << 30)?;
        Error::require_count(self.batch, "batch", 1, 1 << 16)?;
        Error::require_count(self.replay, "replay", 1, 1 << 24)?;
        Error::require_count(self.target_every, "target_every", 1, 1 << 30)?;
        Error::require_positive(self.rate, "rate")?;
        require_share(self.final_rate_share, "final_rate_share")?;
        require_share(self.epsilon, "epsilon")?;
        require_share(self.final_epsilon, "final_epsilon")
    }

    /// The chance of a random action once `done` of an iteration's episodes are played.
    fn epsilon_after(&self, done: usize) -> f64 {
        self.epsilon + (self.final_epsilon - self.epsilon) * done as f64 / self.episodes as f64
    }

    /// The learning rate at gradient step `update` of an iteration's `updates`.
    fn rate_at(&self, update: usize, updates: usize) -> f64 {
        let schedule = if self.final_rate_share < 1.0 {
            Schedule::Cosine(self.final_rate_share)
        } else {
            Schedule::Constant
        };
        self.rate * schedule.share(update, updates)
    }
}

/// What tells DQN from its Munchausen form.
pub(super) trait Backup: Sync {
    /// The action to take, when not exploring.
    fn act(&self, place: Place, action_values: &[f32], stream: &mut Stream) -> usize;

    /// What the transition earns, given its `scaled` reward.
    fn earnings(&self, transition: &Transition, scaled: f32) -> f32;

    /// The value of a place, from the target network's action values there.
    fn value(&self, place: Place, action_values: &[f32]) -> f32;
}

struct Greedy(Layout);

impl Backup for Greedy {
    fn act(&self, place: Place, action_values: &[f32], _: &mut Stream) -> usize {
        best_action(&self.0, place, action_values)
    }

    fn earnings(&self, _: &Transition, scaled: f32) -> f32 {
        scaled
    }

    fn value(&self, place: Place, action_values: &[f32]) -> f32 {
        best_value(&self.0, place, action_values)
    }
}

pub(super) struct QNetwork<'a> {
    settings: &'a Dqn,
    pub(super) network: Approximator,
    scale: Option<RewardScale>,
    stream: Stream,
}

impl<'a> QNetwork<'a> {
    pub(super) fn new(settings: &'a Dqn, layout: &Layout, seed: u64) -> Result<Self> {
        settings.check()?;
        let mut stream = Streams::new(seed).named("dqn").stream(0);
        Ok(Self {
            settings,
            network: Approximator::new(layout, &settings.hidden, layout.actions().size(), &mut stream)?,
            scale: None,
            stream,
        })
    }

    /// One iteration's episodes and gradient steps.
    pub(super) fn train(&mut self, environment: &mut dyn Environment, backup: &dyn Backup) -> Result<()> {
        let layout = environment.rules().clone();
        let settings = self.settings;
        let scale = match self.scale.take() {
            Some(scale) => scale,
            None => RewardScale::measure(environment, &mut self.stream)?,
        };
        let updates_after = |episodes: usize| (episodes * episode_length(&layout)).div_ceil(settings.learn_every);
        let mut replay = VecDeque::new();
        let mut target = Vec::new();
        for done in (0..settings.episodes).step_by(TOGETHER) {
            let count = TOGETHER.min(settings.episodes - done);
            let epsilon = settings.epsilon_after(done);
            let transitions = roll_out(environment, count, &mut self.stream, |places, stream| {
                let outputs = self.network.outputs(places);
                let choose = |(&place, values)| {
                    if stream.uniform() < epsilon {
                        random_action(&layout, place, stream)
                    } else {
                        backup.act(place, values, stream)
                    }
                };
                places
                    .iter()
                    .zip(outputs.chunks_exact(layout.actions().size()))
                    .map(choose)
                    .collect()
            })?;
            replay.extend(transitions);
            replay.drain(..replay.len().saturating_sub(settings.replay));
            for update in updates_after(done)..updates_after(done + count) {
                environment.oversight().check()?;
                if update % settings.target_every == 0 {
                    target = self.network.weights().to_vec();
                }
                let batch: Vec<Transition> = (0..settings.batch)
                    .map(|_| replay[self.stream.below(replay.len())])
                    .collect();
                let rate = settings.rate_at(update, updates_after(settings.episodes));
                self.update(&batch, &target, rate, |transition, ahead| {
                    let later = transition.to.map_or(0.0, |to| backup.value(to, ahead));
                    backup.earnings(transition, scale.of(transition)) + layout.discount() as f32 * later
                })?;
            }
        }
        self.scale = Some(scale);
        Ok(())
    }

    /// One gradient step toward `goal(transition, the target network's outputs where it leads)`.
    fn update(
        &mut self,
        batch: &[Transition],
        target: &[f32],
        rate: f64,
        goal: impl Fn(&Transition, &[f32]) -> f32 + Sync,
    ) -> Result<()> {
        let (from, to): (Vec<Place>, Vec<Place>) = batch
            .iter()
            .map(|transition| (transition.from, transition.to.unwrap_or(transition.from)))
            .unzip();
        let ahead = self.network.outputs_under(Some(target), &to);
        self.network.improve(&from, rate, &|sample, values, slopes| {
            let transition = &batch[sample];
            let values_ahead = &ahead[sample * values.len()..][..values.len()];
            let miss = values[transition.action] - goal(transition, values_ahead);
            slopes[transition.action] = miss;
            if miss.abs() < RUNAWAY {
                miss * miss / 2.0
            } else {
                f32::INFINITY
            }
        })
    }
}

impl Learner for QNetwork<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        self.train(environment, &Greedy(layout.clone()))?;
        tabulate(
            &mut self.network,
            &layout,
            response,
            environment.oversight(),
            |place, values, chances| chances[best_action(&layout, place, values)] = 1.0,
        )
    }
}
