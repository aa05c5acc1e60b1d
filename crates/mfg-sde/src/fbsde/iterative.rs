//! Iterative learning: learn Y along fixed paths of X and a fixed mean field, then move X with that Y, and repeat.
//! X and Y share their initial states and Brownian increments throughout.
//! Each round minimises E|Y_T − ∂ₓ(terminal cost)|² over Y₀ and Z, as in the tutorial of Dayanıklı and Laurière.
//!
//! Undamped, this fixed point diverges once the coupling is strong, so Y's paths move only part of the way.

use mfg_core::continuous::{Problem, Solution};
use mfg_core::simd::dot;
use mfg_core::{Error, Observer, Result, StopRule, Streams};
use mfg_nn::sum_gradients;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fields::{FITTED_PARTICLES, Regression};
use super::paths::Paths;
use super::scaled_game::{SWARMS, ScaledGame};
use super::shooting::Shooting;
use super::swarm::{Moving, Swarm};
use crate::training::{Lesson, train};

const DEFAULT_ITERATIONS: usize = 100;

/// When the iteration swings, the share of new adjoints shrinks by this factor, but never so far that it stalls.
const SHRINK: f64 = 0.7;
const LEAST_SHARE: f64 = 0.02;

/// Otherwise it slowly grows, up to a share that still damps.
const GROWTH: f64 = 1.08;
const MOST_SHARE: f64 = 0.5;

/// The deep FBSDE solver that alternates between the adjoint and the population.
/// An iteration is one such round; by default there are 100.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Iterative {
    /// The particles, steps and networks.
    pub shooting: Shooting,
    /// Gradient steps in each iteration.
    pub updates: usize,
    /// The share of the old adjoint paths that the first iteration keeps. It then rises if the iteration swings, and else falls.
    pub damping: f64,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for Iterative {
    fn default() -> Self {
        Self {
            shooting: Shooting::default(),
            updates: 40,
            damping: 0.9,
            seed: 0,
        }
    }
}

impl Iterative {
    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Error::require_count(self.updates, "updates", 1, 1_000_000)?;
        Error::require_damping(self.damping)?;
        ScaledGame::new(problem, &self.shooting, observer)?
            .solve(observer, |game, observer| self.train(game, stop, observer))
    }

    fn train(&self, game: &ScaledGame, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let streams = Streams::new(self.seed);
        let size = FITTED_PARTICLES.div_ceil(game.count).next_multiple_of(SWARMS);
        let pool = (0..size)
            .map(|index| Paths::draw(game, &mut streams.named("paths").stream(index as u64)))
            .collect();
        let swarms = (0..SWARMS).map(|_| Swarm::new(game)).collect();
        let mut lesson = FixedPaths {
            swarms,
            pool,
            turn: 0,
            updates: self.updates,
            share: 1.0 - self.damping,
            change: Vec::new(),
        };
        let weights = game.initial_weights(streams);
        lesson.each_swarm(|swarm, paths| follow_pilot(game, swarm, &weights, paths));
        let (weights, run) = train(
            &mut lesson,
            game.trainer(weights)?,
            self.shooting.rate,
            [DEFAULT_ITERATIONS, self.updates],
            stop,
            observer,
        )?;
        let fields = Regression::fit(game, &lesson.pool, weights)?;
        Ok(Solution::new(&game.problem, Box::new(fields), run))
    }
}

/// Makes the first paths, which follow the pilot's mean adjoint.
fn follow_pilot(game: &ScaledGame, swarm: &mut Swarm, weights: &[f32], paths: &mut Paths) {
    // This shot only lays out the stages.
    swarm.shoot(weights, paths, Moving::Both);
    paths.stages = std::mem::take(&mut swarm.stages);
    for stage in &mut paths.stages {
        let step = (stage.time / game.dt()).round() as usize;
        for (column, &mean) in stage
            .adjoints_mut()
            .chunks_exact_mut(game.count)
            .zip(&game.scales.mean_adjoints[step])
        {
            column.fill(mean);
        }
    }
    move_states(swarm, weights, paths);
}

/// Moves Y this `share` of the way to what `weights` give, and returns the whole way at time 0.
fn move_adjoints(swarm: &mut Swarm, weights: &[f32], paths: &mut Paths, share: f64) -> Vec<f64> {
    swarm.shoot(weights, paths, Moving::Adjoints);
    let first_pairs = swarm.stages[0].pairs.iter().zip(&paths.stages[0].pairs);
    let change = first_pairs.map(|(new, old)| new - old).collect();
    for (old, new) in paths.stages.iter_mut().zip(&swarm.stages) {
        for (old, new) in old.pairs.iter_mut().zip(&new.pairs) {
            *old += share * (new - *old);
        }
    }
    change
}

fn move_states(swarm: &mut Swarm, weights: &[f32], paths: &mut Paths) {
    swarm.shoot(weights, paths, Moving::States);
    std::mem::swap(&mut paths.stages, &mut swarm.stages);
}

struct FixedPaths<'a> {
    swarms: Vec<Swarm<'a>>,
    pool: Vec<Paths>,
    /// Where in the pool the next batch starts.
    turn: usize,
    updates: usize,
    /// The weight of newly learnt adjoints.
    share: f64,
    /// How the last iteration wanted to change the first adjoints.
    change: Vec<f64>,
}

impl<'a> FixedPaths<'a> {
    fn each_swarm<R: Send>(&mut self, work: impl Fn(&mut Swarm<'a>, &mut Paths) -> R + Sync) -> Vec<R> {
        let portion = self.pool.len() / SWARMS;
        let portions = self.swarms.par_iter_mut().zip(self.pool.par_chunks_mut(portion));
        portions
            .flat_map_iter(|(swarm, pool)| pool.iter_mut().map(|paths| work(swarm, paths)).collect::<Vec<_>>())
            .collect()
    }
}

impl Lesson for FixedPaths<'_> {
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let batch = self.swarms.par_iter_mut().zip(&self.pool[self.turn..]);
        let losses: Vec<f64> = batch
            .map(|(swarm, paths)| swarm.learn(weights, paths, Moving::Adjoints, 1.0 / SWARMS as f64))
            .collect();
        sum_gradients(self.swarms.iter_mut().map(|swarm| &mut swarm.gradient), gradient);
        self.turn = (self.turn + SWARMS) % self.pool.len();
        losses.iter().sum()
    }

    fn review(&mut self, weights: &[f32], done: usize, _planned: usize) -> Result<()> {
        if !done.is_multiple_of(self.updates) {
            return Ok(());
        }
        let share = self.share;
        let changes = self.each_swarm(|swarm, paths| {
            let change = move_adjoints(swarm, weights, paths, share);
            move_states(swarm, weights, paths);
            change
        });
        let change = changes.concat();
        if !self.change.is_empty() {
            let repeated = dot(&change, &self.change) / dot(&self.change, &self.change);
            self.share = if repeated < 0.0 {
                (SHRINK * share).max(LEAST_SHARE)
            } else {
                (GROWTH * share).min(share.max(MOST_SHARE))
            };
        }
        self.change = change;
        Ok(())
    }
}
