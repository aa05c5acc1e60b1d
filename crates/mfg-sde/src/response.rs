//! A lone player's best response to a fixed population, by dynamic programming on the value itself:
//!
//! V_n(x) = E[cost of a step + V_{n+1}(next state)], with the control that is optimal for ∇V_{n+1}.
//!
//! V lives on a grid that follows the players in one or two dimensions, and is a polynomial in more.
//! No solver works this way, so their faults are not shared.

use mfg_core::continuous::{Evaluator, Feedback, Given, Problem};
use mfg_core::{Stream, Streams};

use crate::lattice::{Axis, Lattice};
use crate::particles::{Scheme, Walkers};
use crate::polynomial::{Basis, Polynomial};
use crate::population::{Induced, Snapshot, rates, sample, terminal_cost};
use mfg_core::continuous::batch::{draw_normals, in_parallel, spreads};

/// What holds the value at each time.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Form {
    /// With so many points on each axis.
    Grid(usize),
    /// Of this degree.
    Polynomial(usize),
}

enum Surface {
    Grid(Lattice, Vec<f64>),
    Polynomial(Polynomial),
}

pub(crate) struct Response<'a> {
    problem: &'a Problem,
    snapshots: &'a [Snapshot],
    basis: Basis,
    /// At each time, the last one first.
    surfaces: Vec<Surface>,
    rates: Evaluator,
    controls: Evaluator,
}

/// Each coordinate's least and greatest value.
pub(crate) fn bounds(sample: &[f64], dimension: usize) -> Vec<[f64; 2]> {
    let extremes = |column: &[f64]| {
        column.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &x| [low.min(x), high.max(x)])
    };
    sample.chunks_exact(sample.len() / dimension).map(extremes).collect()
}

/// For each coordinate, a half-width that no time's region goes below, so that the value has a slope even where players coincide.
fn least_widths(samples: &[Vec<f64>], dimension: usize) -> Vec<f64> {
    let all: Vec<_> = samples.iter().map(|sample| bounds(sample, dimension)).collect();
    let width = |axis: usize| {
        let (widest, size) = all
            .iter()
            .map(|bounds| bounds[axis])
            .fold((0.0_f64, 0.0_f64), |(widest, size), [low, high]| (widest.max(high - low), size.max(high.abs())));
        if widest > 1e-9 * size { 0.08 * widest } else { 0.3 * (1.0 + size) }
    };
    (0..dimension).map(width).collect()
}

impl<'a> Response<'a> {
    /// The response to `snapshots` of Heun's scheme, worked out around `samples` of states at each time.
    pub(crate) fn new(problem: &'a Problem, snapshots: &'a [Snapshot], samples: &[Vec<f64>], form: Form) -> Self {
        let (dimension, steps) = (problem.dimension(), samples.len() - 1);
        let basis = Basis::new(dimension, if let Form::Polynomial(degree) = form { degree } else { 1 });
        let (rates, controls) =
            (problem.compile(Given::Adjoints, rates), problem.compile(Given::Adjoints, |at| at.controls.clone()));
        let mut response = Self { problem, snapshots, basis, surfaces: Vec::new(), rates, controls };
        let (least, mut stream) = (least_widths(samples, dimension), Streams::new(0).named("response").stream(0));
        for (step, sample) in samples.iter().enumerate().rev() {
            let values_at = |points: &[f64], signs: &[Vec<f64>]| {
                if step == steps {
                    snapshots[2 * steps].evaluate(&terminal_cost(problem), points, &[], dimension)
                } else {
                    response.backup(step, points, signs)
                }
            };
            let surface = if let Form::Grid(count) = form {
                let axis = |([low, high], least): ([f64; 2], &f64)| {
                    Axis::spanning(
                        [-1.0, 1.0].map(|side| (low + high) / 2.0 + side * least.max(0.85 * (high - low))),
                        count,
                    )
                };
                let lattice = Lattice(bounds(sample, dimension).into_iter().zip(&least).map(axis).collect());
                // With their mirror images, these are all the sign patterns of up to two noises.
                let patterns =
                    [[1.0, 1.0], [1.0, -1.0]].map(|signs| signs.map(|sign| vec![sign; lattice.size()]).concat());
                let values = values_at(&lattice.nodes(), &patterns[..problem.noisy_states().len().max(1)]);
                Surface::Grid(lattice, values)
            } else {
                let points = scatter(
                    sample,
                    &least,
                    (4 * response.basis.size()).div_ceil(sample.len() / dimension),
                    &mut stream,
                );
                let signs = (0..points.len()).map(|_| if stream.below(2) == 0 { 1.0 } else { -1.0 }).collect();
                Surface::Polynomial(response.basis.fit(&points, &values_at(&points, &[signs])))
            };
            response.surfaces.push(surface);
        }
        response
    }

    fn dt(&self) -> f64 {
        self.snapshots[1].time
    }

    /// The value at the time numbered `step`, followed by its gradient.
    pub(crate) fn value(&self, step: usize, states: &[f64]) -> Vec<f64> {
        in_parallel(states, self.problem.dimension(), 512, |states| {
            match &self.surfaces[self.snapshots.len() / 2 - step] {
                Surface::Grid(lattice, values) => lattice.interpolate(values, states),
                Surface::Polynomial(polynomial) => self.basis.evaluate(polynomial, states, true),
            }
        })
    }

    /// `formulas` at snapshot `moment`, under the control that is optimal for the value at `step`.
    fn steer(&self, formulas: &Evaluator, moment: usize, step: usize, states: &[f64]) -> Vec<f64> {
        let dimension = self.problem.dimension();
        self.snapshots[moment].evaluate(
            formulas,
            states,
            &self.value(step, states)[states.len() / dimension..],
            dimension,
        )
    }

    /// The value at `points`, averaged over noise of each of these `signs` and its mirror image.
    fn backup(&self, step: usize, points: &[f64], signs: &[Vec<f64>]) -> Vec<f64> {
        let (dimension, noisy) = (self.problem.dimension(), self.problem.noisy_states());
        let (start, mut values) =
            (self.steer(&self.rates, 2 * step, step + 1, points), vec![0.0; points.len() / dimension]);
        for noise in signs.iter().flat_map(|signs| [signs.clone(), signs.iter().map(|sign| -sign).collect()]) {
            let mut walkers = Walkers::new(points.to_vec(), dimension);
            walkers.step(Scheme::Heun, self.dt(), noisy, &noise, |end, states| {
                if end == 0 { start.clone() } else { self.steer(&self.rates, 2 * step + 1, step + 1, states) }
            });
            let outcomes = walkers.costs.iter().zip(self.value(step + 1, &walkers.states));
            values
                .iter_mut()
                .zip(outcomes)
                .for_each(|(value, (cost, later))| *value += (cost + later) / (2 * signs.len()) as f64);
        }
        // A grid reaches further than any player, to where a formula such as ln(x) may be undefined.
        let worst = values.iter().copied().filter(|value| value.is_finite()).fold(f64::NAN, f64::max);
        values.into_iter().map(|value| if value.is_finite() { value } else { worst }).collect()
    }

    /// Each particle's cost if it alone had played this response, on the same noise; and a sample of their states at each time.
    pub(crate) fn replay(&self, induced: &Induced) -> (Vec<f64>, Vec<Vec<f64>>) {
        let (dimension, count) = (self.problem.dimension(), induced.costs.len());
        let mut walkers = Walkers::new(induced.initial.clone(), dimension);
        let mut samples = vec![sample(&walkers.states, count)];
        for (step, noise) in induced.noise.iter().enumerate() {
            let noise: Vec<f64> = noise.iter().map(|&noise| noise.into()).collect();
            walkers.step(Scheme::Heun, self.dt(), self.problem.noisy_states(), &noise, |end, states| {
                self.steer(&self.rates, 2 * step + end, step + end, states)
            });
            samples.push(sample(&walkers.states, count));
        }
        let terminal = self.snapshots[self.snapshots.len() - 1].evaluate(
            &terminal_cost(self.problem),
            &walkers.states,
            &[],
            dimension,
        );
        (walkers.costs.iter().zip(terminal).map(|(running, terminal)| running + terminal).collect(), samples)
    }
}

/// `copies` of `sample`, each shaken a little, so that a fit sees every direction.
fn scatter(sample: &[f64], least: &[f64], copies: usize, stream: &mut Stream) -> Vec<f64> {
    let count = sample.len() / least.len();
    let mut points = draw_normals(least.len(), copies * count, stream);
    for (((column, own), [_, deviation]), least) in
        points.chunks_exact_mut(copies * count).zip(sample.chunks_exact(count)).zip(spreads(sample, count)).zip(least)
    {
        column
            .iter_mut()
            .zip(own.iter().cycle())
            .for_each(|(point, state)| *point = state + *point * (0.5 * deviation).max(0.4 * least));
    }
    points
}

/// Defined at the times of its own steps.
impl Feedback for Response<'_> {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        let step = (time / self.dt()).round() as usize;
        self.steer(&self.controls, 2 * step, step, states)
    }
}
