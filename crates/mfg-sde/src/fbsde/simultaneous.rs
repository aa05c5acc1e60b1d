//! Simultaneous learning: X and Y are simulated together, and the gradient flows through both and through the mean field.
//!
//! It minimises E|Y_T − ∂ₓ(terminal cost)|² over Y₀ and Z, on fresh paths at each step (Carmona and Laurière, 2022).

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Observer, Result, StopRule, Streams};
use mfg_nn::sum_gradients;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fields::{FITTED_PARTICLES, Regression};
use super::paths::Paths;
use super::scaled_game::{SWARMS, ScaledGame};
use super::shooting::Shooting;
use super::swarm::{Moving, Swarm};
use crate::training::{Lesson, train};

const DEFAULT_ITERATIONS: usize = 2000;

/// The deep FBSDE solver that learns the adjoint and the population at once. An iteration is one gradient step; by default there are 2000.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Simultaneous {
    /// The particles, steps and networks.
    pub shooting: Shooting,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Simultaneous {
    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        ScaledGame::new(problem, &self.shooting, observer)?
            .solve(observer, |game, observer| self.train(game, stop, observer))
    }

    fn train(&self, game: &ScaledGame, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let streams = Streams::new(self.seed);
        let mut lesson = FreshPaths {
            game,
            swarms: (0..SWARMS).map(|_| Swarm::new(game)).collect(),
            streams: streams.named("paths"),
            drawn: 0,
        };
        let (weights, run) = train(
            &mut lesson,
            game.trainer(game.initial_weights(streams))?,
            self.shooting.rate,
            [DEFAULT_ITERATIONS, 1],
            stop,
            observer,
        )?;
        let swarm = &mut lesson.swarms[0];
        let mut pool = Vec::new();
        for index in 0..FITTED_PARTICLES.div_ceil(game.count) {
            let mut paths = Paths::draw(game, &mut streams.named("fit").stream(index as u64));
            swarm.shoot(&weights, &paths, Moving::Both);
            paths.stages = std::mem::take(&mut swarm.stages);
            pool.push(paths);
        }
        let fields = Regression::fit(game, &pool, weights)?;
        Ok(Solution::new(&game.problem, Box::new(fields), run))
    }
}

struct FreshPaths<'a> {
    game: &'a ScaledGame,
    swarms: Vec<Swarm<'a>>,
    streams: Streams,
    drawn: usize,
}

impl Lesson for FreshPaths<'_> {
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let learn = |(index, swarm): (usize, &mut Swarm)| {
            let paths = Paths::draw(self.game, &mut self.streams.stream((self.drawn + index) as u64));
            swarm.learn(weights, &paths, Moving::Both, 1.0 / SWARMS as f64)
        };
        let losses: Vec<f64> = self.swarms.par_iter_mut().enumerate().map(learn).collect();
        sum_gradients(self.swarms.iter_mut().map(|swarm| &mut swarm.gradient), gradient);
        self.drawn += SWARMS;
        losses.iter().sum()
    }
}
