//! Simultaneous learning: X and Y are simulated together, and the gradient flows through both and through the mean field.
//!
//! It minimises E|Y_T − ∂ₓ(terminal cost)|² over Y₀ and Z, on fresh paths at each step (Carmona and Laurière, 2022).

use std::borrow::Cow;

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Observer, Result, StopRule, Streams};
use mfg_nn::Modules;
use mfg_nn::internal::Descent;
use serde::{Deserialize, Serialize};

use super::engines::new_shooter;
use super::fields::{FITTED_PARTICLES, Regression};
use super::paths::Paths;
use super::record::Record;
use super::scaled_game::{SWARMS, ScaledGame};
use super::shooter::{Moving, Shooter};
use super::shooting::Shooting;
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
        ScaledGame::new(problem, &self.shooting, modules, observer)?
            .solve(observer, |game, observer| self.train(game, stop, observer))
    }

    fn train(&self, game: &ScaledGame, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let streams = Streams::new(self.seed);
        let mut lesson = FreshPaths {
            game,
            shooter: new_shooter(game, streams)?,
            streams: streams.named("paths"),
            drawn: 0,
        };
        let (weights, run) = train(&mut lesson, self.shooting.rate, [DEFAULT_ITERATIONS, 1], stop, observer)?;
        let mut pool: Vec<Paths> = (0..FITTED_PARTICLES.div_ceil(game.count))
            .map(|index| Paths::draw(game, &mut streams.named("fit").stream(index as u64)))
            .collect();
        let shots = lesson.shooter.shoot(&weights, &pool, Moving::Both)?;
        for (paths, stages) in pool.iter_mut().zip(shots) {
            paths.stages = stages;
        }
        let fields = Regression::fit(game, &pool, Record::new(game, lesson.shooter.parameters(), &weights))?;
        Ok(Solution::new(&game.problem, Box::new(fields), run))
    }
}

struct FreshPaths<'a> {
    game: &'a ScaledGame,
    shooter: Box<dyn Shooter + 'a>,
    streams: Streams,
    drawn: usize,
}

impl Lesson for FreshPaths<'_> {
    fn find_gradient(&mut self) -> Result<f64> {
        let first = self.drawn;
        self.drawn += SWARMS;
        let draw = |swarm: usize| Cow::Owned(Paths::draw(self.game, &mut self.streams.stream((first + swarm) as u64)));
        self.shooter.find_gradient(&draw, Moving::Both)
    }

    fn descent(&mut self) -> &mut dyn Descent {
        self.shooter.descent()
    }
}
