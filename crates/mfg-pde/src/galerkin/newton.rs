//! The same residuals under Levenberg-Marquardt, in double precision and at fixed points.
//!
//! The initial and terminal conditions are built into the ansatz, and the density is an exponential, so only the
//! equations are left. Each step adds the geodesic acceleration of Transtrum and Sethna (2012), which
//! bends it along the narrow valleys that a network's loss has.

use mfg_core::continuous::{Given, Problem, Solution};
use mfg_core::simd::{dot, vectorised};
use mfg_core::{Error, Iteration, Observer, Pacing, Result, StopRule, Streams, drive};
use mfg_formula::Graph;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::ansatz::{Ansatz, Shape};
use super::frame::Frame;
use super::residuals::{Equations, Place};
use super::slice::{Slice, point_count};
use super::worker::Worker;
use super::{Learnt, require_initial_density};

const GROUPS: usize = 2;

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
        let (terminal, first_state) = (at.equations.terminal_cost, at.states[0].inputs()[0]);
        if terminal.inputs().contains(&at.density.inputs()[0])
            || terminal.has_kink_in(&(first_state..first_state + at.states.len()))
        {
            return Err(Error::Unsupported(
                "the terminal cost is built into the value here, so it must be smooth and must not read `density`"
                    .into(),
            ));
        }
        Ok(())
    }

    fn sizes(&self, problem: &Problem) -> (Shape, usize) {
        let [width, points] = if problem.dimension() == 1 { [12, 32] } else { [16, 144] };
        (
            Shape {
                is_constrained: true,
                width: self.width.unwrap_or(width),
                layers: self.layers,
                modes: (self.times * 2 / 3).clamp(2, 1000),
            },
            self.points.unwrap_or(points),
        )
    }

    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let (
            Shape {
                width, layers, modes, ..
            },
            points,
        ) = self.sizes(problem);
        let weights = 2.0 * width as f64 * (width as f64 * layers as f64 + problem.dimension() as f64)
            + (modes * problem.statistics()) as f64;
        8.0 * weights * (3.0 * weights + 2.0 * points as f64 * self.times as f64)
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::supports(problem)?;
        let (shape, points) = self.sizes(problem);
        for (count, name, least, most) in [
            (shape.width, "width", 1, 128),
            (self.layers, "layers", 1, 16),
            (self.times, "times", 4, 4096),
            (points, "points", 16, 1 << 16),
        ] {
            Error::require_count(count, name, least, most)?;
        }
        let (ansatz, points) = (
            Ansatz::new(problem, Frame::new(problem, true, observer)?, shape),
            point_count(problem.dimension(), points),
        );
        let (equations, mut stream) = (
            Equations::new(&ansatz),
            Streams::new(self.seed).named("dgm-newton").stream(0),
        );
        let time = |index: usize| {
            problem.setup().duration * (1.0 - (std::f64::consts::PI * index as f64 / (self.times - 1) as f64).cos())
                / 2.0
        };
        let slices = (0..self.times)
            .map(|index| Slice::draw(&ansatz, Place::Interior, time(index), points, &mut stream))
            .collect();
        let mut weights = [(); 2]
            .map(|()| ansatz.network.initial_weights::<f64>(&mut stream))
            .concat();
        weights.resize(ansatz.size(), 0.0);
        let mut fit = Fit::new(&ansatz, &equations, slices, weights);
        let mut pacing = Pacing::up_to(250);
        (pacing.patience, pacing.thinning) = (40, 0.0);
        let run = drive(&mut fit, pacing, stop, observer)?;
        let weights = fit.weights;
        Ok(Learnt::into_solution(ansatz, weights, run))
    }
}

/// The residuals are laid out by group and slice: two rows of points, then the means; each group is padded with zeros.
struct Fit<'a> {
    slices: Vec<Slice>,
    /// Each with its part of the Jacobian, as a row for each weight.
    groups: Vec<(Worker<'a, f64>, Vec<f64>)>,
    network_size: usize,
    /// The residuals of a slice, and of a group.
    widths: [usize; 2],
    /// The weights of a point's residual and of a mean's.
    scales: [f64; 2],
    weights: Vec<f64>,
    residuals: Vec<f64>,
    damping: f64,
}

impl<'a> Fit<'a> {
    fn new(ansatz: &'a Ansatz, equations: &'a Equations, slices: Vec<Slice>, weights: Vec<f64>) -> Self {
        let points = slices[0].states.len() / ansatz.problem.dimension();
        let slice_width = 2 * points + ansatz.problem.statistics();
        let widths = [
            slice_width,
            (slice_width * slices.len().div_ceil(GROUPS)).next_multiple_of(16),
        ];
        let groups = (0..GROUPS)
            .map(|_| {
                (
                    Worker::new(ansatz, equations, points),
                    vec![0.0; widths[1] * weights.len()],
                )
            })
            .collect();
        let scales = [points * slices.len(), slices.len()].map(|count| (count as f64).sqrt().recip());
        let mut fit = Self {
            slices,
            groups,
            network_size: ansatz.network.size(),
            widths,
            scales,
            weights,
            residuals: Vec::new(),
            damping: 1.0,
        };
        fit.residuals = fit.residuals_at(&fit.weights.clone());
        fit
    }

    fn residuals_at(&mut self, weights: &[f64]) -> Vec<f64> {
        let groups = self
            .groups
            .par_iter_mut()
            .zip(self.slices.par_chunks(self.slices.len().div_ceil(GROUPS)));
        let of_group = |((worker, _), slices): (&mut (Worker<f64>, Vec<f64>), &[Slice])| {
            let mut residuals = Vec::with_capacity(self.widths[1]);
            for (rows, means) in slices.iter().map(|slice| worker.evaluate(slice, weights)) {
                residuals.extend(
                    rows.iter()
                        .map(|row| row * self.scales[0])
                        .chain(means.iter().map(|mean| mean * self.scales[1])),
                );
            }
            residuals.resize(self.widths[1], 0.0);
            residuals
        };
        groups.flat_map_iter(of_group).collect()
    }

    fn find_jacobian(&mut self) {
        let Self {
            widths: [width, stride],
            scales,
            network_size,
            ..
        } = *self;
        let (weights, groups) = (
            &self.weights,
            self.groups
                .par_iter_mut()
                .zip(self.slices.par_chunks(self.slices.len().div_ceil(GROUPS))),
        );
        groups.for_each(|((worker, jacobian), slices)| {
            jacobian.fill(0.0);
            let points = worker.passes[0].points();
            for (slice, start) in slices.iter().zip((0..).step_by(width)) {
                let outputs = 2 + worker.evaluate(slice, weights).1.len();
                for output in 0..outputs {
                    let mut seeds = vec![0.0; outputs * points];
                    seeds[output * points..][..points].fill(scales[usize::from(output >= 2)]);
                    if output >= 2 {
                        let mut gradient = vec![0.0; weights.len()];
                        worker.add_gradient(slice, &seeds, weights, &mut gradient);
                        jacobian[start + 2 * points + output - 2..]
                            .iter_mut()
                            .step_by(stride)
                            .zip(gradient)
                            .for_each(|(entry, slope)| *entry = slope);
                        continue;
                    }
                    let columns = &mut jacobian[start + output * points..];
                    worker.pull_back(slice, &seeds, true, |weight, point, slope| {
                        columns[weight * stride + point] += slope
                    });
                    for (pass, first) in worker.passes.iter_mut().zip([0, network_size]) {
                        pass.backward_by_point(&weights[first..], &mut columns[first * stride..], stride);
                    }
                }
            }
        });
    }

    /// Jᵀ times `residuals`.
    fn pull(&self, residuals: &[f64]) -> DVector<f64> {
        let (stride, mut slopes) = (self.widths[1], DVector::zeros(self.weights.len()));
        for ((_, jacobian), residuals) in self.groups.iter().zip(residuals.chunks_exact(stride)) {
            vectorised(
                #[inline(always)]
                || {
                    for (slope, row) in slopes.iter_mut().zip(jacobian.chunks_exact(stride)) {
                        *slope += dot(row, residuals);
                    }
                },
            );
        }
        slopes
    }

    fn moved(&self, change: &DVector<f64>) -> Vec<f64> {
        self.weights
            .iter()
            .zip(change)
            .map(|(weight, change)| weight + change)
            .collect()
    }
}

impl Iteration for Fit<'_> {
    fn step(&mut self) -> Result<()> {
        self.step_observed(&())
    }

    fn step_observed(&mut self, observer: &dyn Observer) -> Result<()> {
        const PROBE: f64 = 0.1;
        self.find_jacobian();
        let (size, gradient, loss) = (
            self.weights.len(),
            self.pull(&self.residuals),
            dot(&self.residuals, &self.residuals),
        );
        let mut curvature = DMatrix::zeros(size, size);
        for (_, jacobian) in &self.groups {
            observer.go_on()?;
            mfg_nn::gram(jacobian, self.widths[1], curvature.as_mut_slice());
        }
        curvature.fill_lower_triangle_with_upper_triangle();
        for _ in 0..12 {
            observer.go_on()?;
            let mut damped = curvature.clone();
            damped.set_diagonal(&curvature.diagonal().add_scalar(self.damping));
            if let Some(factor) = vectorised(
                #[inline(always)]
                || damped.cholesky(),
            ) {
                let velocity = -factor.solve(&gradient);
                let probed = self.residuals_at(&self.moved(&(&velocity * PROBE)));
                let bend = ((self.pull(&probed) - &gradient) / PROBE - &curvature * &velocity) * (2.0 / PROBE);
                let weights = self.moved(&(velocity - factor.solve(&bend) / 2.0));
                let residuals = self.residuals_at(&weights);
                if dot(&residuals, &residuals) < loss {
                    (self.weights, self.residuals, self.damping) =
                        (weights, residuals, (self.damping / 2.5).max(1e-17));
                    return Ok(());
                }
            }
            self.damping = (self.damping * 4.0).min(1e12);
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(dot(&self.residuals, &self.residuals))
    }

    /// The loss never rises, so the last weights are the best.
    fn keep(&mut self) {}

    fn restore(&mut self) {}

    fn target(&self) -> f64 {
        1e-14
    }
}

#[cfg(test)]
mod tests {
    use mfg_models::{Game, ModelFile};

    use super::*;

    #[test]
    fn the_jacobian_matches_finite_differences() {
        let Game::Continuous(problem) = ModelFile::open("systemic-risk").unwrap().build().unwrap().game else {
            unreachable!()
        };
        let ansatz = Ansatz::new(
            &problem,
            Frame::new(&problem, true, &()).unwrap(),
            Shape {
                is_constrained: true,
                width: 3,
                layers: 2,
                modes: 3,
            },
        );
        let (equations, mut stream) = (Equations::new(&ansatz), Streams::new(1).stream(0));
        let slices = [0.1, 0.5, 0.8]
            .into_iter()
            .map(|time| Slice::draw(&ansatz, Place::Interior, time, 16, &mut stream))
            .collect();
        let mut fit = Fit::new(
            &ansatz,
            &equations,
            slices,
            (0..ansatz.size()).map(|index| 0.4 * (index as f64).sin()).collect(),
        );
        fit.find_jacobian();
        for index in 0..ansatz.size() {
            let [above, below] = [1e-6, -1e-6].map(|nudge| {
                fit.residuals_at(&fit.moved(&DVector::from_fn(ansatz.size(), |at, _| nudge * f64::from(at == index))))
            });
            let slopes: Vec<f64> = above
                .iter()
                .zip(below)
                .map(|(above, below)| (above - below) / 2e-6)
                .collect();
            let row: Vec<f64> = fit
                .groups
                .iter()
                .flat_map(|(_, jacobian)| &jacobian[index * fit.widths[1]..][..fit.widths[1]])
                .copied()
                .collect();
            approx::assert_relative_eq!(row[..], slopes[..], epsilon = 1e-7);
        }
    }
}
