//! The exploitability of a control in continuous time.
//!
//! Particles give the flow that the control induces. With that held fixed, dynamic programming finds a lone
//! player's best response, which each particle then plays on its own noise. The saving is the exploitability.
//! All of it is done twice, the first time with half the steps and particles, to see how far the answer depends on them.

use mfg_core::continuous::{Feedback, Moments, Problem};
use mfg_core::{Error, Result};

use crate::particles::{join, spreads};
use crate::polynomial::Basis;
use crate::population::{Induced, ParticleSystem};
use crate::response::{Form, Response, bounds};

/// Moments are reported at every hundredth of the duration.
const FEWEST_STEPS: usize = 100;
const MOST_STEPS: usize = 1600;

/// How good a control is when everyone follows it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// A player's expected cost.
    pub cost: f64,
    /// What a lone player saves by the best response that was found. That response is really played,
    /// so apart from the uncertainty this never overstates the true exploitability.
    pub exploitability: f64,
    /// Its uncertainty: the standard error, plus the change from a coarser run, plus any amount by which the response did worse than the control.
    pub exploitability_error: f64,
    /// The size of costs in this game: the mean's size, or the spread over players if that is larger.
    pub cost_scale: f64,
    /// The population at each hundredth of the duration.
    pub moments: Vec<Moments>,
    /// A few players' paths, by player, time and state, at the same times.
    pub paths: Vec<Vec<Vec<f64>>>,
}

impl Certificate {
    /// Whether the exploitability or its uncertainty is over 1% of [`cost_scale`](Self::cost_scale).
    pub fn is_poor(&self) -> bool {
        self.exploitability.max(self.exploitability_error) > 0.01 * self.cost_scale + 1e-12
    }
}

/// The certificate of `feedback`. The same `seed` gives the same numbers.
pub fn certify(problem: &Problem, feedback: &dyn Feedback, seed: u64) -> Result<Certificate> {
    let particles = if problem.dimension() <= 2 { 16_384 } else { 4096 };
    let induce = |particles: usize, steps: usize| {
        ParticleSystem { seed, ..ParticleSystem::new(particles, steps) }.induce(problem, feedback)
    };
    let scale = |induced: &Induced| {
        spreads(&induced.costs, induced.costs.len())[0].map(f64::abs).into_iter().fold(0.0, f64::max)
    };
    let (mut steps, mut coarse) = (FEWEST_STEPS, induce(particles / 2, FEWEST_STEPS / 2));
    // Fast dynamics need shorter steps, for the population and for the response alike.
    loop {
        let fine = induce(particles, steps);
        let is_last = steps == MOST_STEPS;
        if let (Ok(coarse), Ok(fine)) = (&coarse, &fine)
            && (is_last || (fine.summary.cost - coarse.summary.cost).abs() <= 3e-3 * scale(fine))
            && let Some(([rough, _], [saving, noise])) = saving(problem, coarse).zip(saving(problem, fine))
        {
            let exploitability_error = noise + (saving - rough).abs() + (-saving).max(0.0);
            if is_last || saving.min(rough) > -0.01 * scale(fine) - 1e-12 || steps >= 4 * FEWEST_STEPS {
                let every = steps / FEWEST_STEPS;
                let moments = fine.summary.moments.iter().step_by(every).cloned().collect();
                let paths =
                    fine.summary.paths.iter().map(|path| path.iter().step_by(every).cloned().collect()).collect();
                return Ok(Certificate {
                    cost: fine.summary.cost,
                    exploitability: saving.max(0.0),
                    exploitability_error,
                    cost_scale: scale(fine),
                    moments,
                    paths,
                });
            }
        }
        if is_last {
            let message = "no finite best response was found, so the answer cannot be certified; the cost may have no lower bound: shorten `T`, or make the costs more convex";
            return Err(fine.err().unwrap_or(Error::Diverged(message.into())));
        }
        (steps, coarse) = (2 * steps, fine);
    }
}

/// The mean saving of the best response found, and its standard error.
fn saving(problem: &Problem, induced: &Induced) -> Option<[f64; 2]> {
    let dimension = problem.dimension();
    let richest = Basis::affordable_degree(dimension, 4, 130);
    let forms = match dimension {
        1 => vec![Form::Grid(241)],
        2 => vec![Form::Grid(61)],
        _ if richest > 2 => vec![Form::Polynomial(richest), Form::Polynomial(2)],
        _ => vec![Form::Polynomial(2)],
    };
    let mut savings = Vec::new();
    for form in forms {
        let mut samples = induced.samples.clone();
        for _ in 0..3 {
            let (costs, visited) = Response::new(problem, &induced.snapshots, &samples, form).replay(induced);
            let (half, differences) =
                (costs.len() / 2, induced.costs.iter().zip(&costs).map(|(own, best)| own - best).collect::<Vec<_>>());
            let pairs: Vec<f64> =
                (0..half).map(|index| (differences[index] + differences[half + index]) / 2.0).collect();
            let [mean, deviation] = spreads(&pairs, half)[0];
            if !deviation.is_finite() {
                break;
            }
            savings.push([mean, deviation / (half as f64).sqrt()]);
            // A response that leaves the region where it was worked out is worked out again.
            if samples.iter().zip(&visited).all(|(known, visited)| lies_within(visited, known, dimension)) {
                break;
            }
            samples =
                induced.samples.iter().zip(visited).map(|(own, visited)| join(&[own, &visited], dimension)).collect();
        }
    }
    savings.into_iter().max_by(|a, b| a[0].total_cmp(&b[0]))
}

fn lies_within(visited: &[f64], known: &[f64], dimension: usize) -> bool {
    let mut axes = bounds(visited, dimension).into_iter().zip(bounds(known, dimension));
    axes.all(|([least, most], [low, high])| least >= low - 0.15 * (high - low) && most <= high + 0.15 * (high - low))
}
