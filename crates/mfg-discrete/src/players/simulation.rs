//! Many trials of a game of N players, and what they show.

use mfg_core::discrete::{DiscreteGame, Policy};
use mfg_core::{Error, Observer, Result, Streams};
use rayon::prelude::*;

use super::deviation::exact_gain;
use super::estimate::Estimate;
use super::reply::good_reply;
use super::trial::{self, Profile, Trial};

/// Independent trials of a game in which each of N players follows one policy.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// N.
    pub players: usize,
    /// How many times the game is played.
    pub trials: usize,
    /// The seed of all random numbers.
    pub seed: u64,
}

/// What a [`Simulation`] found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SimulationReport {
    /// A player's total reward.
    pub reward: Estimate,
    /// Half the summed difference between the players' shares and the mean field's: over states and averaged
    /// over steps, or, on roads, over the links entered at each step.
    pub distance: Estimate,
    /// What one player gains by leaving the policy.
    pub deviation_gain: Estimate,
    /// Whether that is the gain of the best deviation. If not, it is the sampled gain of one good deviation,
    /// which estimates a lower bound.
    pub gain_is_exact: bool,
}

/// How the gain from leaving the policy is found.
pub(crate) enum Deviation {
    Exact {
        gain: f64,
    },
    /// The first player also tries this policy in each trial.
    Sampled(Policy),
}

/// What one trial adds to the report.
struct Sample {
    reward: f64,
    distance: f64,
    gain: f64,
}

impl Simulation {
    /// 400 trials with `players` players.
    pub fn new(players: usize) -> Self {
        Self {
            players,
            trials: 400,
            seed: 0,
        }
    }

    /// Plays `policy` in `game`. The exact deviation is that of a player who sees everyone's state.
    pub fn run(&self, game: &dyn DiscreteGame, policy: &Policy) -> Result<SimulationReport> {
        self.run_observed(game, policy, &())
    }

    /// The same, until `observer` cancels.
    #[doc(hidden)]
    pub fn run_observed(
        &self,
        game: &dyn DiscreteGame,
        policy: &Policy,
        observer: &(dyn Observer + Sync),
    ) -> Result<SimulationReport> {
        self.check()?;
        let flow = crate::flow(game, policy)?;
        let deviation = match exact_gain(game, policy, self.players) {
            Some(gain) => Deviation::Exact { gain },
            None => Deviation::Sampled(good_reply(game, policy, &flow, self.players)?),
        };
        self.summarise(policy, &deviation, observer, |profile, streams| {
            trial::play(game, profile, &flow, self.players, streams)
        })
    }

    pub(crate) fn check(&self) -> Result<()> {
        Error::require_count(self.players, "players", 1, 1_000_000)?;
        Error::require_count(self.trials, "trials", 2, 1_000_000)
    }

    /// A deviation is played on the same random numbers as the policy, so that most of the noise cancels.
    pub(crate) fn summarise(
        &self,
        policy: &Policy,
        deviation: &Deviation,
        observer: &(dyn Observer + Sync),
        play: impl Fn(Profile, Streams) -> Result<Trial> + Sync,
    ) -> Result<SimulationReport> {
        let sample = |index: usize| {
            <dyn Observer>::go_on(observer)?;
            let streams = Streams::new(self.seed).child(index as u64);
            let trial = play(Profile::all(policy), streams)?;
            let gain = match deviation {
                Deviation::Exact { gain } => *gain,
                Deviation::Sampled(first) => {
                    let deviated = play(Profile { first, others: policy }, streams)?;
                    deviated.first_reward - trial.first_reward
                }
            };
            Ok(Sample {
                reward: trial.mean_reward,
                distance: trial.distance,
                gain,
            })
        };
        let samples: Vec<Sample> = (0..self.trials).into_par_iter().map(sample).collect::<Result<_>>()?;
        Ok(SimulationReport {
            reward: Estimate::of(samples.iter().map(|sample| sample.reward)),
            distance: Estimate::of(samples.iter().map(|sample| sample.distance)),
            deviation_gain: match deviation {
                Deviation::Exact { gain } => Estimate::exact(*gain),
                Deviation::Sampled(_) => Estimate::of(samples.iter().map(|sample| sample.gain)),
            },
            gain_is_exact: matches!(deviation, Deviation::Exact { .. }),
        })
    }
}
