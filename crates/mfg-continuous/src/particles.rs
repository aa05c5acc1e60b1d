//! One time step of particles.
//!
//! Euler-Maruyama is X ← X + b dt + σ ΔW. Heun's scheme takes that as a prediction and averages the drift
//! over both ends of the step, which makes the weak error second-order if σ does not depend on the state.

use mfg_core::continuous::{Evaluator, Given, Problem};
use serde::{Deserialize, Serialize};

use crate::heun;

/// How particles take a time step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// Euler-Maruyama, of weak order 1.
    Euler,
    /// Euler-Maruyama with the drift corrected at the step's end, of weak order 2 for additive noise.
    #[default]
    Heun,
}

/// Where in a time step the rates are read.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Phase {
    Start,
    /// Where Euler's step ends. Only Heun's scheme reads it.
    PredictedEnd,
}

/// The formulas that [`Walkers::step`] needs.
pub(crate) fn rates(problem: &Problem, given: Given) -> Evaluator {
    problem.compile(given, |at| {
        [
            &at.equations.drift[..],
            &at.equations.volatility,
            &[at.equations.running_cost],
        ]
        .concat()
    })
}

pub(crate) fn terminal_cost(problem: &Problem) -> Evaluator {
    problem.compile(Given::Controls, |at| vec![at.equations.terminal_cost])
}

/// The parts of what [`rates`] gives.
struct Rates<'a> {
    drifts: &'a [f64],
    volatilities: &'a [f64],
    costs: &'a [f64],
}

impl<'a> Rates<'a> {
    /// For a batch of states with `size` entries.
    fn split(all: &'a [f64], size: usize) -> Self {
        let (drifts, rest) = all.split_at(size);
        let (volatilities, costs) = rest.split_at(size);
        Self {
            drifts,
            volatilities,
            costs,
        }
    }
}

/// Players who move through time and gather costs.
pub(crate) struct Walkers {
    pub(crate) states: Vec<f64>,
    pub(crate) costs: Vec<f64>,
}

impl Walkers {
    pub(crate) fn new(states: Vec<f64>, dimension: usize) -> Self {
        Self {
            costs: vec![0.0; states.len() / dimension],
            states,
        }
    }

    /// One step of length `dt`, with a column of standard normal `noise` for each of the `noisy` states.
    /// `rates_at(phase, states)` evaluates [`rates`].
    pub(crate) fn step(
        &mut self,
        scheme: Scheme,
        dt: f64,
        noisy: &[usize],
        noise: &[f64],
        mut rates_at: impl FnMut(Phase, &[f64]) -> Vec<f64>,
    ) {
        let count = self.costs.len();
        let start = rates_at(Phase::Start, &self.states);
        let start = Rates::split(&start, self.states.len());
        heun::predict(&mut self.states, start.drifts, dt);
        heun::predict(&mut self.costs, start.costs, dt);
        for (&axis, noise) in noisy.iter().zip(noise.chunks_exact(count)) {
            let states = &mut self.states[axis * count..][..count];
            let sigmas = &start.volatilities[axis * count..][..count];
            for (state, (sigma, noise)) in states.iter_mut().zip(sigmas.iter().zip(noise)) {
                *state += sigma * dt.sqrt() * noise;
            }
        }
        if scheme == Scheme::Heun {
            let end = rates_at(Phase::PredictedEnd, &self.states);
            let end = Rates::split(&end, self.states.len());
            heun::correct(&mut self.states, start.drifts, end.drifts, dt);
            heun::correct(&mut self.costs, start.costs, end.costs, dt);
        }
    }
}
