//! Iterative learning: learn Y along fixed paths of X and a fixed mean field, then move X with that Y, and repeat.
//! X and Y share their initial states and Brownian increments throughout.
//! Each round minimises E|Y_T − ∂ₓ(terminal cost)|² over Y₀ and Z, as in the paper of Dayanıklı and Laurière.
//!
//! Undamped, this fixed point diverges once the coupling is strong, so Y's paths move only part of the way.

use std::borrow::Cow;

use mfg_core::continuous::{Problem, Solution};
use mfg_core::simd::dot;
use mfg_core::{Error, Observer, Result, StopRule, Streams};
use mfg_nn::Modules;
use mfg_nn::internal::Descent;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::coupling::Stage;
use super::engines::new_shooter;
use super::fields::{FITTED_PARTICLES, Regression};
use super::paths::Paths;
use super::record::Record;
use super::scaled_game::{SWARMS, ScaledGame};
use super::shooter::{Moving, Shooter};
use super::shooting::Shooting;
use crate::training::{Lesson, train};

const DEFAULT_ITERATIONS: usize = 100;

/// An iteration may end early on the mean loss of this many steps, so that one lucky batch cannot end it.
const JUDGED_STEPS: usize = 4;

/// It must also be this far inside a tolerance, which judges the mean of all the iteration's steps.
const SHARE_OF_TOLERANCE: f64 = 0.1;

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
    /// The most gradient steps in an iteration.
    pub updates: usize,
    /// An iteration's steps end once the mean loss of the last few is below this, times the share of the peak rate
    /// that is left, and well within any tolerance. With 0, every step is taken.
    pub enough: f64,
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
            enough: 1e-4,
            damping: 0.9,
            seed: 0,
        }
    }
}

impl Iterative {
    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        self.solve_on(problem, Modules::of(self.shooting.engine).as_ref(), stop, observer)
    }

    /// The same with your own modules, optimiser and device, on the candle engine. The roles are `y0`, from the states
    /// to the adjoints at time 0, and `z`, from the time and the states to a number for each adjoint and noisy state.
    pub fn solve_with(
        &self,
        problem: &Problem,
        modules: &Modules,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        self.solve_on(problem, Some(modules), stop, observer)
    }

    fn solve_on(
        &self,
        problem: &Problem,
        modules: Option<&Modules>,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        Error::require_count(self.updates, "updates", 1, 1_000_000)?;
        Error::require((0.0..=1.0).contains(&self.enough), "enough", "from 0 to 1")?;
        Error::require_damping(self.damping)?;
        ScaledGame::new(problem, &self.shooting, modules, observer)?
            .solve(observer, |game, observer| self.train(game, stop, observer))
    }

    fn train(&self, game: &ScaledGame, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let streams = Streams::new(self.seed);
        let size = FITTED_PARTICLES.div_ceil(game.count).next_multiple_of(SWARMS);
        let first_paths = |index: usize| {
            let mut paths = Paths::draw(game, &mut streams.named("paths").stream(index as u64));
            paths.follow_pilot(game);
            paths
        };
        let mut lesson = FixedPaths {
            game,
            shooter: new_shooter(game, streams)?,
            pool: (0..size).into_par_iter().map(first_paths).collect(),
            turn: 0,
            enough: self.enough,
            tolerance: stop.tolerance.unwrap_or(f64::INFINITY),
            share: 1.0 - self.damping,
            change: Vec::new(),
        };
        let (weights, run) = train(
            &mut lesson,
            self.shooting.rate,
            [DEFAULT_ITERATIONS, self.updates],
            stop,
            observer,
        )?;
        let networks = Record::new(game, lesson.shooter.parameters(), &weights);
        let fields = Regression::fit(game, &lesson.pool, networks)?;
        Ok(Solution::new(&game.problem, Box::new(fields), run))
    }
}

/// Moves Y this `share` of the way to that of a `shot`, and returns the whole way at time 0.
fn move_adjoints(paths: &mut Paths, shot: &[Stage], share: f64) -> Vec<f64> {
    let first_pairs = shot[0].pairs.iter().zip(&paths.stages[0].pairs);
    let change = first_pairs.map(|(new, old)| new - old).collect();
    for (old, new) in paths.stages.iter_mut().zip(shot) {
        for (old, new) in old.adjoints_mut().iter_mut().zip(new.adjoints()) {
            *old += share * (new - *old);
        }
    }
    change
}

struct FixedPaths<'a> {
    game: &'a ScaledGame,
    shooter: Box<dyn Shooter + 'a>,
    pool: Vec<Paths>,
    /// Where in the pool the next batch starts.
    turn: usize,
    enough: f64,
    /// On the loss; infinite if the run has none.
    tolerance: f64,
    /// The weight of newly learnt adjoints.
    share: f64,
    /// How the last iteration wanted to change the first adjoints.
    change: Vec<f64>,
}

impl Lesson for FixedPaths<'_> {
    fn find_gradient(&mut self) -> Result<f64> {
        let batch = &self.pool[self.turn..];
        self.turn = (self.turn + SWARMS) % self.pool.len();
        self.shooter
            .find_gradient(&|swarm| Cow::Borrowed(&batch[swarm]), Moving::Adjoints)
    }

    fn descent(&mut self) -> &mut dyn Descent {
        self.shooter.descent()
    }

    fn has_learnt_enough(&self, losses: &[f64], rate_share: f64) -> bool {
        losses.last_chunk::<JUDGED_STEPS>().is_some_and(|last| {
            let mean = last.iter().sum::<f64>() / JUDGED_STEPS as f64;
            mean < (self.enough * rate_share).min(SHARE_OF_TOLERANCE * self.tolerance)
        })
    }

    fn review(&mut self) -> Result<()> {
        let Self { game, share, .. } = *self;
        let weights = self.shooter.descent().flat_weights()?;
        let shots = self.shooter.shoot(&weights, &self.pool, Moving::Adjoints)?;
        let revise = |(paths, shot): (&mut Paths, Vec<Stage>)| {
            let change = move_adjoints(paths, &shot, share);
            paths.move_states(game);
            change
        };
        let change: Vec<f64> = self.pool.par_iter_mut().zip(shots).flat_map_iter(revise).collect();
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
