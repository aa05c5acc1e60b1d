//! Simultaneous learning: X and Y are simulated together, and the gradient flows through both and through the mean field.

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Observer, Result, StopRule, Streams};
use mfg_nn::sum_gradients;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fields::{FITTED_PARTICLES, Regression};
use super::swarm::{Moving, Paths, Swarm};
use super::{Range, SWARMS, Shooting};
use crate::training::{Lesson, train};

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
        Range::new(problem, &self.shooting, observer)?
            .solve(observer, |range, observer| self.train(range, stop, observer))
    }

    fn train(&self, range: &Range, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let streams = Streams::new(self.seed);
        let mut lesson = FreshPaths {
            range,
            swarms: (0..SWARMS).map(|_| Swarm::new(range)).collect(),
            streams: streams.named("paths"),
            drawn: 0,
        };
        let (weights, run) = train(
            &mut lesson,
            range.trainer(range.initial_weights(streams))?,
            self.shooting.rate,
            [2000, 1],
            stop,
            observer,
        )?;
        let shot = |index: usize| {
            let mut paths = Paths::draw(range, &mut streams.named("fit").stream(index as u64));
            lesson.swarms[0].shoot(&weights, &paths, Moving::Both);
            paths.stages = std::mem::take(&mut lesson.swarms[0].stages);
            paths
        };
        let pool: Vec<Paths> = (0..FITTED_PARTICLES.div_ceil(range.count)).map(shot).collect();
        Ok(Solution::new(
            &range.problem,
            Box::new(Regression::fit(range, &pool, weights)?),
            run,
        ))
    }
}

struct FreshPaths<'a> {
    range: &'a Range,
    swarms: Vec<Swarm<'a>>,
    streams: Streams,
    drawn: usize,
}

impl Lesson for FreshPaths<'_> {
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let learn = |(index, swarm): (usize, &mut Swarm)| {
            let paths = Paths::draw(self.range, &mut self.streams.stream((self.drawn + index) as u64));
            swarm.learn(weights, &paths, Moving::Both, 1.0 / SWARMS as f64)
        };
        let losses: Vec<f64> = self.swarms.par_iter_mut().enumerate().map(learn).collect();
        sum_gradients(self.swarms.iter_mut().map(|swarm| &mut swarm.gradient), gradient);
        self.drawn += SWARMS;
        losses.iter().sum()
    }
}
