//! Levenberg-Marquardt steps on the residuals r at fixed points, with the geodesic acceleration of Transtrum and
//! Sethna (2012), which bends a step along the narrow valleys that a network's loss has.
//!
//! With the Jacobian J and the damping λ, the weights move by v + a/2, where
//!
//! (JᵀJ + λ) v = −Jᵀr, (JᵀJ + λ) a = −Jᵀr″, and r″ is the second derivative of r along v.

use mfg_core::simd::{dot, vectorised};
use mfg_core::{Iteration, Observer, Result};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::ansatz::Ansatz;
use super::residuals::{Equations, INTERIOR_ROWS};
use super::slice::Slice;
use super::worker::{Misses, Worker};

/// Slices are dealt to this many groups, however many threads run them, so sums have one order.
const GROUPS: usize = 2;
/// [`mfg_nn::gram`] takes rows whose length is a multiple of this.
const ALIGNMENT: usize = 16;

/// r″ is a finite difference over this share of v.
const PROBE: f64 = 0.1;
/// The dampings tried in one iteration. If none lowers the loss, the weights stay.
const ATTEMPTS: usize = 12;
/// The damping is divided by the first after a success, and multiplied by the second after a failure.
const EASING: f64 = 2.5;
const STIFFENING: f64 = 4.0;
/// Within these bounds, a few attempts bring the damping back to where it matters.
const LEAST_DAMPING: f64 = 1e-17;
const MOST_DAMPING: f64 = 1e12;
/// The loss at which a run stops, unless the user sets another.
const TARGET: f64 = 1e-14;

/// The residuals lie by group and slice: rows of points, then the means. Each group is padded with zeros.
#[derive(Clone, Copy)]
struct Layout {
    points: usize,
    statistics: usize,
    slices_per_group: usize,
    /// The weights of a point's residual and of a mean's, which make sums of squares into averages.
    point_scale: f64,
    mean_scale: f64,
}

impl Layout {
    fn new(ansatz: &Ansatz, slices: &[Slice]) -> Self {
        let points = ansatz.points_in(&slices[0].states);
        Self {
            points,
            statistics: ansatz.problem.statistics(),
            slices_per_group: slices.len().div_ceil(GROUPS),
            point_scale: ((points * slices.len()) as f64).sqrt().recip(),
            mean_scale: (slices.len() as f64).sqrt().recip(),
        }
    }

    fn slice_width(&self) -> usize {
        INTERIOR_ROWS * self.points + self.statistics
    }

    fn group_width(&self) -> usize {
        (self.slice_width() * self.slices_per_group).next_multiple_of(ALIGNMENT)
    }

    /// Seeds for a slice that are `scale` at each point of one `output`, and 0 elsewhere.
    fn seeds(&self, output: usize, scale: f64) -> Vec<f64> {
        let mut seeds = vec![0.0; (INTERIOR_ROWS + self.statistics) * self.points];
        seeds[output * self.points..][..self.points].fill(scale);
        seeds
    }
}

struct Group<'a> {
    worker: Worker<'a, f64>,
    /// Its part of Jᵀ: a row of residuals for each weight.
    jacobian: Vec<f64>,
}

impl Group<'_> {
    fn residuals(&mut self, layout: Layout, slices: &[Slice], weights: &[f64]) -> Vec<f64> {
        let mut residuals = Vec::with_capacity(layout.group_width());
        for slice in slices {
            let Misses { rows, means } = self.worker.evaluate(slice, weights);
            residuals.extend(rows.iter().map(|row| row * layout.point_scale));
            residuals.extend(means.iter().map(|mean| mean * layout.mean_scale));
        }
        residuals.resize(layout.group_width(), 0.0);
        residuals
    }

    fn find_jacobian(&mut self, layout: Layout, slices: &[Slice], weights: &[f64]) {
        let stride = layout.group_width();
        self.jacobian.fill(0.0);
        for (index, slice) in slices.iter().enumerate() {
            let of_slice = &mut self.jacobian[index * layout.slice_width()..];
            self.worker.evaluate(slice, weights);
            for row in 0..INTERIOR_ROWS {
                let seeds = layout.seeds(row, layout.point_scale);
                let of_row = &mut of_slice[row * layout.points..];
                self.worker
                    .add_gradient_by_point(slice, &seeds, weights, of_row, stride);
            }
            for statistic in 0..layout.statistics {
                let seeds = layout.seeds(INTERIOR_ROWS + statistic, layout.mean_scale);
                let mut gradient = vec![0.0; weights.len()];
                self.worker.add_gradient(slice, &seeds, weights, &mut gradient);
                let column = of_slice[INTERIOR_ROWS * layout.points + statistic..]
                    .iter_mut()
                    .step_by(stride);
                for (entry, slope) in column.zip(gradient) {
                    *entry = slope;
                }
            }
        }
    }
}

pub(super) struct Fit<'a> {
    slices: Vec<Slice>,
    layout: Layout,
    groups: Vec<Group<'a>>,
    weights: Vec<f64>,
    residuals: Vec<f64>,
    damping: f64,
}

impl<'a> Fit<'a> {
    /// The `slices` must all be interior ones.
    pub(super) fn new(ansatz: &'a Ansatz, equations: &'a Equations, slices: Vec<Slice>, weights: Vec<f64>) -> Self {
        let layout = Layout::new(ansatz, &slices);
        let groups = (0..GROUPS)
            .map(|_| Group {
                worker: Worker::new(ansatz, equations, layout.points),
                jacobian: vec![0.0; layout.group_width() * weights.len()],
            })
            .collect();
        let mut fit = Self {
            slices,
            layout,
            groups,
            weights,
            residuals: Vec::new(),
            damping: 1.0,
        };
        fit.residuals = fit.residuals_at(&fit.weights.clone());
        fit
    }

    pub(super) fn into_weights(self) -> Vec<f64> {
        self.weights
    }

    fn loss(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
    }

    fn residuals_at(&mut self, weights: &[f64]) -> Vec<f64> {
        self.groups
            .par_iter_mut()
            .zip(self.slices.par_chunks(self.layout.slices_per_group))
            .flat_map_iter(|(group, slices)| group.residuals(self.layout, slices, weights))
            .collect()
    }

    fn find_jacobian(&mut self) {
        self.groups
            .par_iter_mut()
            .zip(self.slices.par_chunks(self.layout.slices_per_group))
            .for_each(|(group, slices)| group.find_jacobian(self.layout, slices, &self.weights));
    }

    /// Jᵀ times `residuals`.
    fn pull(&self, residuals: &[f64]) -> DVector<f64> {
        let stride = self.layout.group_width();
        let mut slopes = DVector::zeros(self.weights.len());
        for (group, residuals) in self.groups.iter().zip(residuals.chunks_exact(stride)) {
            vectorised(
                #[inline(always)]
                || {
                    for (slope, row) in slopes.iter_mut().zip(group.jacobian.chunks_exact(stride)) {
                        *slope += dot(row, residuals);
                    }
                },
            );
        }
        slopes
    }

    /// JᵀJ.
    fn curvature(&self, observer: &dyn Observer) -> Result<DMatrix<f64>> {
        let mut curvature = DMatrix::zeros(self.weights.len(), self.weights.len());
        for group in &self.groups {
            observer.go_on()?;
            mfg_nn::gram(&group.jacobian, self.layout.group_width(), curvature.as_mut_slice());
        }
        curvature.fill_lower_triangle_with_upper_triangle();
        Ok(curvature)
    }

    /// The weights after a step at the current damping, unless JᵀJ + λ cannot be factored.
    fn propose(&mut self, gradient: &DVector<f64>, curvature: &DMatrix<f64>) -> Option<Vec<f64>> {
        let mut damped = curvature.clone();
        damped.set_diagonal(&curvature.diagonal().add_scalar(self.damping));
        let factor = vectorised(
            #[inline(always)]
            || damped.cholesky(),
        )?;
        let velocity = -factor.solve(gradient);
        let probed = self.residuals_at(&self.moved(&(&velocity * PROBE)));
        // Jᵀr″.
        let bend = ((self.pull(&probed) - gradient) / PROBE - curvature * &velocity) * (2.0 / PROBE);
        let deceleration = factor.solve(&bend);
        Some(self.moved(&(velocity - deceleration / 2.0)))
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
        self.find_jacobian();
        let gradient = self.pull(&self.residuals);
        let curvature = self.curvature(observer)?;
        let loss = self.loss();
        for _ in 0..ATTEMPTS {
            observer.go_on()?;
            if let Some(weights) = self.propose(&gradient, &curvature) {
                let residuals = self.residuals_at(&weights);
                if dot(&residuals, &residuals) < loss {
                    self.weights = weights;
                    self.residuals = residuals;
                    self.damping = (self.damping / EASING).max(LEAST_DAMPING);
                    return Ok(());
                }
            }
            self.damping = (self.damping * STIFFENING).min(MOST_DAMPING);
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self.loss())
    }

    /// The loss never rises, so the last weights are the best.
    fn keep(&mut self) {}

    fn restore(&mut self) {}

    fn target(&self) -> f64 {
        TARGET
    }
}

#[cfg(test)]
mod tests {
    use mfg_core::Streams;
    use mfg_models::{Game, ModelFile};

    use super::*;
    use crate::galerkin::ansatz::Shape;
    use crate::galerkin::slice::Place;
    use crate::galerkin::survey::find_frame;

    #[test]
    fn the_jacobian_matches_finite_differences() {
        let Game::Continuous(problem) = ModelFile::open("systemic-risk").unwrap().build().unwrap().game else {
            unreachable!()
        };
        let shape = Shape {
            is_constrained: true,
            width: 3,
            layers: 2,
            modes: 3,
        };
        let ansatz = Ansatz::new(&problem, find_frame(&problem, true, &()).unwrap(), shape);
        let equations = Equations::new(&ansatz);
        let mut stream = Streams::new(1).stream(0);
        let slices = [0.1, 0.5, 0.8].map(|time| Slice::draw(&ansatz, Place::Interior, time, 16, &mut stream));
        let weights = (0..ansatz.size()).map(|index| 0.4 * (index as f64).sin()).collect();
        let mut fit = Fit::new(&ansatz, &equations, slices.into(), weights);
        fit.find_jacobian();
        let width = fit.layout.group_width();
        for index in 0..ansatz.size() {
            let [above, below] = [1e-6, -1e-6].map(|nudge| {
                let mut nudged = fit.weights.clone();
                nudged[index] += nudge;
                fit.residuals_at(&nudged)
            });
            let slopes: Vec<f64> = above
                .iter()
                .zip(below)
                .map(|(above, below)| (above - below) / 2e-6)
                .collect();
            let row: Vec<f64> = fit
                .groups
                .iter()
                .flat_map(|group| &group.jacobian[index * width..][..width])
                .copied()
                .collect();
            approx::assert_relative_eq!(row[..], slopes[..], epsilon = 1e-7);
        }
    }
}
