//! The deep Galerkin residuals r under Levenberg-Marquardt, in double precision and at fixed points: minimise |r|².
//!
//! The initial and terminal conditions are built into the ansatz, and the density is an exponential, so only the
//! equations are left. The steps, which follow Transtrum and Sethna (2012), are [`Fit`]'s.

use std::f64::consts::PI;

use mfg_core::continuous::{Given, Problem, Solution};
use mfg_core::{Error, Observer, Pacing, Result, StopRule, Stream, Streams, drive};
use mfg_formula::Graph;
use serde::{Deserialize, Serialize};

use super::ansatz::{Ansatz, Shape};
use super::fit::Fit;
use super::learnt::Learnt;
use super::reader::Reader;
use super::residuals::Equations;
use super::slice::{Place, Slice, point_count};
use super::survey::{find_frame, require_initial_density};

const DEFAULT_ITERATIONS: usize = 250;
/// The steps with little gain after which a run has stalled.
const PATIENCE: usize = 40;

/// Small networks trained by a second-order method, for high accuracy on smooth games.
/// An iteration is one step; by default there are at most 250.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DgmNewton {
    /// The width of both networks; by default 12 for one state, and 16 for more.
    pub width: Option<usize>,
    /// Their hidden layers.
    pub layers: usize,
    /// The times at which the equations are tested, which crowd toward both ends.
    pub times: usize,
    /// The states at each time; by default 32 for one state, and 144 for more.
    pub points: Option<usize>,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for DgmNewton {
    fn default() -> Self {
        Self {
            width: None,
            layers: 2,
            times: 24,
            points: None,
            seed: 0,
        }
    }
}

impl DgmNewton {
    /// Says why the method cannot take `problem`, if it cannot.
    pub fn supports(problem: &Problem) -> Result<()> {
        require_initial_density(problem)?;
        let graph = Graph::new();
        let at = problem.point(&graph, Given::Controls);
        let terminal = at.equations.terminal_cost;
        let density_input = at.density.inputs()[0];
        let first_state = at.states[0].inputs()[0];
        let state_inputs = first_state..first_state + at.states.len();
        if terminal.inputs().contains(&density_input) || terminal.has_kink_in(&state_inputs) {
            return Err(Error::Unsupported(
                "the terminal cost is built into the value here, so it must be smooth and must not read `density`"
                    .into(),
            ));
        }
        Ok(())
    }

    fn shape(&self, problem: &Problem) -> Shape {
        let default_width = if problem.dimension() == 1 { 12 } else { 16 };
        Shape {
            is_constrained: true,
            width: self.width.unwrap_or(default_width),
            layers: self.layers,
            // Fewer than the times, so that the means' residuals pin the series down.
            modes: (self.times * 2 / 3).clamp(2, 1000),
        }
    }

    fn wanted_points(&self, problem: &Problem) -> usize {
        let default_points = if problem.dimension() == 1 { 32 } else { 144 };
        self.points.unwrap_or(default_points)
    }

    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let Shape {
            width, layers, modes, ..
        } = self.shape(problem);
        let points = self.wanted_points(problem);
        let weights = 2.0 * width as f64 * (width as f64 * layers as f64 + problem.dimension() as f64)
            + (modes * problem.statistics()) as f64;
        8.0 * weights * (3.0 * weights + 2.0 * points as f64 * self.times as f64)
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::supports(problem)?;
        let shape = self.shape(problem);
        Error::require_count(shape.width, "width", 1, 128)?;
        Error::require_count(self.layers, "layers", 1, 16)?;
        Error::require_count(self.times, "times", 4, 4096)?;
        Error::require_count(self.wanted_points(problem), "points", 16, 1 << 16)?;

        let ansatz = Ansatz::new(problem, find_frame(problem, shape.is_constrained, observer)?, shape);
        let equations = Equations::new(&ansatz);
        let mut stream = Streams::new(self.seed).named("dgm-newton").stream(0);
        let slices = self.draw_slices(&ansatz, &mut stream);
        let weights = ansatz.initial_weights(&mut stream);
        let mut fit = Fit::new(&ansatz, &equations, slices, weights);

        let mut pacing = Pacing::up_to(DEFAULT_ITERATIONS);
        pacing.patience = PATIENCE;
        pacing.thinning = 0.0;
        let run = drive(&mut fit, pacing, stop, observer)?;
        let weights = fit.into_weights();
        let reader = Reader::usual(&ansatz, &weights);
        Ok(Learnt::new(ansatz, weights, reader).into_solution(run))
    }

    /// Slices at the Chebyshev points of the horizon.
    fn draw_slices(&self, ansatz: &Ansatz, stream: &mut Stream) -> Vec<Slice> {
        let problem = &ansatz.problem;
        let points = point_count(problem.dimension(), self.wanted_points(problem));
        let mut slices = Vec::with_capacity(self.times);
        for index in 0..self.times {
            let angle = PI * index as f64 / (self.times - 1) as f64;
            let time = problem.setup().duration * (1.0 - angle.cos()) / 2.0;
            slices.push(Slice::draw(ansatz, Place::Interior, time, points, stream));
        }
        slices
    }
}
