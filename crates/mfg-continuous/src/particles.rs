//! One time step of particles.
//!
//! Euler-Maruyama is X ← X + b dt + σ ΔW. Heun's scheme takes that as a prediction and averages the drift
//! over both ends of the step, which makes the weak error second-order if σ does not depend on the state.

use serde::{Deserialize, Serialize};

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
    /// `rates(end, states)` gives the drifts, the volatilities and the running cost at the step's start (0) or end (1).
    pub(crate) fn step(
        &mut self,
        scheme: Scheme,
        dt: f64,
        noisy: &[usize],
        noise: &[f64],
        mut rates: impl FnMut(usize, &[f64]) -> Vec<f64>,
    ) {
        let (count, size) = (self.costs.len(), self.states.len());
        let add = |totals: &mut [f64], rates: &[f64], span: f64| {
            totals
                .iter_mut()
                .zip(rates)
                .for_each(|(total, rate)| *total += span * rate)
        };
        let start = rates(0, &self.states);
        add(&mut self.states, &start, dt);
        add(&mut self.costs, &start[2 * size..], dt);
        for (&state, noise) in noisy.iter().zip(noise.chunks_exact(count)) {
            let shocks = start[size + state * count..].iter().zip(noise);
            self.states[state * count..]
                .iter_mut()
                .zip(shocks)
                .for_each(|(entry, (sigma, noise))| *entry += sigma * dt.sqrt() * noise);
        }
        if scheme == Scheme::Heun {
            let mut change = rates(1, &self.states);
            add(&mut change, &start, -1.0);
            add(&mut self.states, &change, dt / 2.0);
            add(&mut self.costs, &change[2 * size..], dt / 2.0);
        }
    }
}
