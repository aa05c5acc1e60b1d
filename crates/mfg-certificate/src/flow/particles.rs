//! The population as a sample. Its noise is antithetic, and matched in its first two moments.

use mfg_core::Stream;
use mfg_core::continuous::Problem;
use mfg_core::continuous::batch::{decorrelate, draw_normals, initial_states};

use super::cloud::{Cloud, DIVERGED};
use crate::estimate::Estimate;
use crate::rules::{Density, Moved, Rules, Scene, advanced};

/// From this many steps on, the sample has its full size.
const FULL_AT_STEPS: usize = 100;

pub(super) struct Particles {
    states: Vec<f64>,
    weights: Vec<f64>,
    costs: Vec<f64>,
    stream: Stream,
}

impl Particles {
    pub(super) fn new(problem: &Problem, steps: usize, mut stream: Stream) -> Self {
        let most = if problem.dimension() <= 2 { 16_384 } else { 4096 };
        let count = most * steps.min(FULL_AT_STEPS) / FULL_AT_STEPS;
        let states = initial_states(problem, count, &mut stream);
        Self {
            states,
            weights: vec![1.0 / count as f64; count],
            costs: vec![0.0; count],
            stream,
        }
    }
}

impl Cloud for Particles {
    fn states(&self) -> &[f64] {
        &self.states
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn density(&self, _states: &[f64]) -> Option<Density> {
        None
    }

    fn shake(&mut self, rules: &Rules, before: &Scene, span: f64) {
        let count = self.costs.len();
        let mut noise = draw_normals(rules.problem.noisy_states().len(), count, &mut self.stream);
        decorrelate(&mut noise, &self.states, count);
        self.states = rules.shake(before, span, &self.states, &noise);
    }

    fn pay(&mut self, moved: Moved) -> bool {
        self.costs = advanced(&self.costs, &moved.costs, 1.0);
        self.states = moved.states;
        self.states
            .iter()
            .chain(&self.costs)
            .all(|number| number.abs() < DIVERGED)
    }

    fn cost(&self) -> Estimate {
        Estimate::of_pairs(&self.costs)
    }

    fn loudest_share(&self) -> f64 {
        let mean = self.cost().value;
        let squares = self.costs.iter().map(|cost| (cost - mean).powi(2));
        squares.clone().fold(0.0, f64::max) / squares.sum::<f64>().max(f64::MIN_POSITIVE)
    }
}
