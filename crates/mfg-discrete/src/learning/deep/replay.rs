//! Deep Q-learning from single samples (Mnih et al., 2015): regress Q(s, a) on r + γ max Q_target(s′, ·) over a
//! replay buffer, with gradient steps between the episodes.

use std::collections::{BTreeMap, VecDeque};

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Result, Stream, Streams};
use mfg_nn::Modules;

use super::approximator::Approximator;
use super::dqn::{Dqn, Replay};
use super::episodes::{RewardScale, Transition, random_action, roll_out};
use super::examples::{Examples, Update};
use super::fitting::{rate_share, tabulate};
use super::loss::Loss;
use crate::learning::choice::greedy;
use crate::learning::environment::{Environment, Place, best_action, best_value, episode_length};
use crate::learning::learner::Learner;
use crate::weights::Weights;

/// Episodes played side by side.
const TOGETHER: usize = 16;

/// What tells DQN from its Munchausen form.
pub(super) trait Backup {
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

pub(super) struct ReplayDqn<'a> {
    settings: &'a Dqn,
    replay: Replay,
    pub(super) network: Approximator,
    scale: Option<RewardScale>,
    stream: Stream,
}

impl<'a> ReplayDqn<'a> {
    pub(super) fn new(
        settings: &'a Dqn,
        replay: Replay,
        layout: &Layout,
        modules: Option<&Modules>,
        seed: u64,
    ) -> Result<Self> {
        settings.check()?;
        let mut stream = Streams::new(seed).named("dqn").stream(0);
        Ok(Self {
            settings,
            replay,
            network: Approximator::new(layout, settings.design(modules), &mut stream)?,
            scale: None,
            stream,
        })
    }

    /// One iteration's episodes and gradient steps.
    pub(super) fn train(&mut self, environment: &mut dyn Environment, backup: &dyn Backup) -> Result<()> {
        let layout = environment.rules().clone();
        let settings = self.settings;
        let Replay {
            learn_every,
            capacity,
            target_every,
        } = self.replay;
        let scale = match self.scale.take() {
            Some(scale) => scale,
            None => RewardScale::measure(environment, &mut self.stream)?,
        };
        let updates_after = |episodes: usize| (episodes * episode_length(&layout)).div_ceil(learn_every);
        let mut replay = VecDeque::new();
        for done in (0..settings.episodes).step_by(TOGETHER) {
            let count = TOGETHER.min(settings.episodes - done);
            let epsilon = settings.epsilon_after(done as f64 / settings.episodes as f64);
            let transitions = roll_out(environment, count, &mut self.stream, |places, stream| {
                let outputs = self.network.outputs(places)?;
                let choose = |(&place, values)| {
                    if stream.uniform() < epsilon {
                        random_action(&layout, place, stream)
                    } else {
                        backup.act(place, values, stream)
                    }
                };
                let rows = outputs.chunks_exact(layout.actions().size());
                Ok(places.iter().zip(rows).map(choose).collect())
            })?;
            replay.extend(transitions);
            replay.drain(..replay.len().saturating_sub(capacity));
            let mut first = updates_after(done);
            while first < updates_after(done + count) {
                environment.oversight().check()?;
                if first % target_every == 0 {
                    self.network.copy_to_target()?;
                }
                let end = (first + self.network.run_length(settings.batch))
                    .min((first + 1).next_multiple_of(target_every))
                    .min(updates_after(done + count));
                let samples: Vec<Transition> = (0..(end - first) * settings.batch)
                    .map(|_| replay[self.stream.below(replay.len())])
                    .collect();
                let later = self.values_ahead(&samples, backup)?;
                let goal = |transition: &Transition| {
                    let later = transition.to.map_or(0.0, |to| later[&to]);
                    backup.earnings(transition, scale.of(transition)) + layout.discount() as f32 * later
                };
                let update = |(number, batch)| Update {
                    examples: examples(batch, layout.actions().size(), goal),
                    rate: settings.rate
                        * rate_share(settings.final_rate_share, number, updates_after(settings.episodes)),
                };
                let updates: Vec<Update> = (first..).zip(samples.chunks(settings.batch)).map(update).collect();
                self.network.improve(&updates, Loss::Squared)?;
                first = end;
            }
        }
        self.scale = Some(scale);
        Ok(())
    }

    /// The target network's value of each place that the `samples` lead to. Many lead to the same one.
    fn values_ahead(&mut self, samples: &[Transition], backup: &dyn Backup) -> Result<BTreeMap<Place, f32>> {
        let mut places: Vec<Place> = samples.iter().filter_map(|transition| transition.to).collect();
        places.sort_unstable();
        places.dedup();
        if places.is_empty() {
            return Ok(BTreeMap::new());
        }
        let outputs = self.network.target_outputs(&places)?;
        let rows = places.iter().zip(outputs.chunks_exact(outputs.len() / places.len()));
        Ok(rows.map(|(&place, row)| (place, backup.value(place, row))).collect())
    }
}

/// Asks for each transition's `goal` at the action that it took.
fn examples(batch: &[Transition], actions: usize, goal: impl Fn(&Transition) -> f32) -> Examples {
    let mut examples = Examples {
        places: batch.iter().map(|transition| transition.from).collect(),
        targets: vec![0.0; batch.len() * actions],
        weights: vec![0.0; batch.len() * actions],
    };
    for (sample, transition) in batch.iter().enumerate() {
        let taken = sample * actions + transition.action;
        examples.targets[taken] = goal(transition);
        examples.weights[taken] = 1.0;
    }
    examples
}

impl Learner for ReplayDqn<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        self.train(environment, &Greedy(layout.clone()))?;
        let values = tabulate(&mut self.network, &layout, environment.oversight())?;
        values.write_policy(response, |place, row, chances| greedy(&layout, place, row, chances));
        Ok(())
    }

    fn weights(&self) -> Result<Weights> {
        self.network.weights()
    }
}
