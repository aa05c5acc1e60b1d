//! A linear-quadratic game in one state, and how far a solution is from that of its Riccati equations.

use mfg::Solution;
use mfg_core::continuous::{Feedback, Problem};
use mfg_models::Riccati;

use crate::common::Result;
use crate::games;

/// Controls are compared at the ends of this many equal intervals of time.
const INTERVALS: u32 = 20;

/// They are compared at each tenth of a standard deviation, up to this many tenths from the mean.
const TENTHS: i32 = 30;

/// The population at one time.
pub(crate) struct Gaussian {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

pub(crate) struct Reference {
    problem: Problem,
    riccati: Riccati,
}

impl Reference {
    pub(crate) fn of(model: &str) -> Result<Self> {
        let problem = games::problem(model)?;
        let riccati = Riccati::solve(&problem)?;
        Ok(Self { problem, riccati })
    }

    pub(crate) fn population(&self, time: f64) -> Gaussian {
        let moments = self.riccati.moments(time);
        Gaussian {
            mean: moments.means[0],
            deviation: moments.variances[0].sqrt(),
        }
    }

    pub(crate) fn exact_controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.riccati.solution().controls(time, states)
    }

    pub(crate) fn controls_of(&self, solution: &Solution, time: f64, states: &[f64]) -> Result<Vec<f64>> {
        self.read(solution, &self.problem.setup().controls[0].name, time, states)
    }

    pub(crate) fn densities_of(&self, solution: &Solution, time: f64, states: &[f64]) -> Result<Vec<f64>> {
        self.read(solution, "density", time, states)
    }

    fn read(&self, solution: &Solution, quantity: &str, time: f64, states: &[f64]) -> Result<Vec<f64>> {
        let axis = self.problem.setup().states[0].name.as_str();
        let mut numbers = Vec::new();
        for &state in states {
            let number = solution.evaluate(&[("t", time), (axis, state)])?.get(quantity);
            numbers.push(number.ok_or_else(|| format!("the solution has no `{quantity}`"))?);
        }
        Ok(numbers)
    }

    /// The relative distance of the control of `solution` from the exact one, weighted by the exact density.
    pub(crate) fn control_error(&self, solution: &Solution) -> Result<f64> {
        let scores: Vec<f64> = (-TENTHS..=TENTHS).map(|tenth| f64::from(tenth) / 10.0).collect();
        let mut squared_error = 0.0;
        let mut squared_size = 0.0;
        for interval in 0..=INTERVALS {
            let time = self.problem.setup().duration * f64::from(interval) / f64::from(INTERVALS);
            let Gaussian { mean, deviation } = self.population(time);
            let states: Vec<f64> = scores.iter().map(|score| mean + score * deviation).collect();
            let found = self.controls_of(solution, time, &states)?;
            let exact = self.exact_controls(time, &states);
            for ((found, exact), score) in found.into_iter().zip(exact).zip(&scores) {
                let weight = (-score * score / 2.0).exp();
                squared_error += weight * (found - exact).powi(2);
                squared_size += weight * exact * exact;
            }
        }
        Ok((squared_error / squared_size).sqrt())
    }
}
