//! A mean field policy in the hands of finitely many players.

mod deviation;
mod trial;

use mfg_core::discrete::{DiscreteGame, Policy};
use mfg_core::{Error, Result, Streams};
use rayon::prelude::*;

use crate::routing::{self, Routing};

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

/// A mean with its standard error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over the trials.
    pub mean: f64,
    /// Its standard error; 0 for an exact number.
    pub error: f64,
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

/// One play of the game.
pub(crate) struct Trial {
    pub(crate) mean_reward: f64,
    pub(crate) first_reward: f64,
    pub(crate) distance: f64,
}

impl Estimate {
    pub(crate) fn of(samples: impl ExactSizeIterator<Item = f64> + Clone) -> Self {
        let count = samples.len() as f64;
        let mean = samples.clone().sum::<f64>() / count;
        Self {
            mean,
            error: (samples.map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt(),
        }
    }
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
        self.check()?;
        let flow = crate::flow(game, policy)?;
        let exact = deviation::exact_gain(game, policy, self.players);
        let deviation = if exact.is_some() {
            None
        } else {
            Some(deviation::good_reply(game, policy, &flow, self.players)?)
        };
        self.summarise(exact, deviation.as_ref(), |first, streams| {
            trial::play(game, [first.unwrap_or(policy), policy], &flow, self.players, streams)
        })
    }

    /// Plays `policy` on roads; each driver stands for an equal share of the vehicles.
    /// The exact deviation is that of a driver who remembers their own trip.
    pub fn run_on_roads(&self, game: &Routing, policy: &Policy) -> Result<SimulationReport> {
        self.check()?;
        let traffic = game.traffic(policy)?;
        let exact = routing::exact_gain(game, policy, self.players);
        let deviation = if exact.is_some() {
            None
        } else {
            Some(crate::best_response(game, policy)?.policy)
        };
        self.summarise(exact, deviation.as_ref(), |first, streams| {
            Ok(routing::play(
                game,
                [first.unwrap_or(policy), policy],
                &traffic,
                self.players,
                streams,
            ))
        })
    }

    fn check(&self) -> Result<()> {
        Error::require_count(self.players, "players", 1, 1_000_000)?;
        Error::require_count(self.trials, "trials", 2, 1_000_000)
    }

    /// A deviation is played on the same random numbers as the policy, so that most of the noise cancels.
    fn summarise(
        &self,
        exact: Option<f64>,
        deviation: Option<&Policy>,
        play: impl Fn(Option<&Policy>, Streams) -> Result<Trial> + Sync,
    ) -> Result<SimulationReport> {
        let paired = |index: usize| {
            let streams = Streams::new(self.seed).child(index as u64);
            let trial = play(None, streams)?;
            let gain = deviation.map_or(Ok(0.0), |policy| {
                play(Some(policy), streams).map(|other| other.first_reward - trial.first_reward)
            })?;
            Ok([trial.mean_reward, trial.distance, gain])
        };
        let trials: Vec<[f64; 3]> = (0..self.trials).into_par_iter().map(paired).collect::<Result<_>>()?;
        let [reward, distance, sampled] =
            [0, 1, 2].map(|column| Estimate::of(trials.iter().map(|trial| trial[column])));
        Ok(SimulationReport {
            reward,
            distance,
            deviation_gain: exact.map_or(sampled, |mean| Estimate { mean, error: 0.0 }),
            gain_is_exact: exact.is_some(),
        })
    }
}
