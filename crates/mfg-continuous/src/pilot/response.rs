//! The pilot's reply to a fixed population, by dynamic programming near the players:
//!
//! V_n(x) = E[cost of a step + V_{n+1}(next state)], with the control that is optimal for ∇V_{n+1}.
//!
//! V lives on a grid that follows the players in one or two dimensions, and is a polynomial in more.

use mfg_core::continuous::{Evaluator, Feedback, Given, Problem};
use mfg_core::{Observer, Result, Stream, Streams};

use crate::lattice::{Axis, Lattice};
use crate::particles::{Scheme, Walkers};
use crate::polynomial::{Basis, Polynomial};
use crate::population::{Snapshot, rates, terminal_cost};
use mfg_core::continuous::batch::{draw_normals, in_parallel, spreads};

/// What holds the value at each time.
#[derive(Debug, Clone, Copy)]
pub(super) enum Form {
    /// With so many points on each axis.
    Grid(usize),
    /// Of this degree.
    Polynomial(usize),
}

enum Surface {
    Grid(Lattice, Vec<f64>),
    Polynomial(Polynomial),
}

/// How a surface goes on along one axis, beyond where it is known. A straight line would promise gains without end,
/// and each reply would overshoot further than the last.
struct Rim {
    known: [f64; 2],
    curvature: f64,
}

pub(super) struct Response<'a> {
    problem: &'a Problem,
    snapshots: &'a [Snapshot],
    basis: Basis,
    /// At each time, the last one first.
    surfaces: Vec<(Surface, Vec<Rim>)>,
    rates: Evaluator,
    controls: Evaluator,
}

/// Each coordinate's least and greatest value.
fn bounds(sample: &[f64], dimension: usize) -> Vec<[f64; 2]> {
    let extremes = |column: &[f64]| {
        column
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &x| {
                [low.min(x), high.max(x)]
            })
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
            .fold((0.0_f64, 0.0_f64), |(widest, size), [low, high]| {
                (widest.max(high - low), size.max(high.abs()))
            });
        if widest > 1e-9 * size {
            0.08 * widest
        } else {
            0.3 * (1.0 + size)
        }
    };
    (0..dimension).map(width).collect()
}

impl<'a> Response<'a> {
    /// The response to `snapshots` of Heun's scheme, worked out around `samples` of states at each time.
    pub(super) fn new(
        problem: &'a Problem,
        snapshots: &'a [Snapshot],
        samples: &[Vec<f64>],
        form: Form,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let (dimension, steps) = (problem.dimension(), samples.len() - 1);
        let basis = Basis::new(dimension, if let Form::Polynomial(degree) = form { degree } else { 1 });
        let (rates, controls) = (
            problem.compile(Given::Adjoints, rates),
            problem.compile(Given::Adjoints, |at| at.controls.clone()),
        );
        let mut response = Self {
            problem,
            snapshots,
            basis,
            surfaces: Vec::new(),
            rates,
            controls,
        };
        let (least, mut stream) = (
            least_widths(samples, dimension),
            Streams::new(0).named("response").stream(0),
        );
        for (step, sample) in samples.iter().enumerate().rev() {
            observer.go_on()?;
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
                let signs = (0..points.len())
                    .map(|_| if stream.below(2) == 0 { 1.0 } else { -1.0 })
                    .collect();
                Surface::Polynomial(response.basis.fit(&points, &values_at(&points, &[signs])))
            };
            let rims = response.rims(&surface);
            response.surfaces.push((surface, rims));
        }
        Ok(response)
    }

    fn dt(&self) -> f64 {
        self.snapshots[1].time
    }

    /// The surface at `states`, followed by its gradient.
    fn read(&self, surface: &Surface, states: &[f64]) -> Vec<f64> {
        match surface {
            Surface::Grid(lattice, values) => lattice.interpolate(values, states),
            Surface::Polynomial(polynomial) => self.basis.evaluate(polynomial, states, true),
        }
    }

    /// Each axis goes on with the surface's mean curvature along it, unless that is negative.
    fn rims(&self, surface: &Surface) -> Vec<Rim> {
        let ranges: Vec<[f64; 2]> = match surface {
            Surface::Grid(lattice, _) => lattice
                .0
                .iter()
                .map(|axis| [axis.point(1), axis.point(axis.count - 2)])
                .collect(),
            Surface::Polynomial(polynomial) => polynomial.reach().collect(),
        };
        let rim = |(axis, &known): (usize, &[f64; 2])| {
            let ends =
                |(other, &[low, high]): (usize, &[f64; 2])| if other == axis { known } else { [(low + high) / 2.0; 2] };
            let slopes =
                &self.read(surface, &ranges.iter().enumerate().flat_map(ends).collect::<Vec<_>>())[2 + 2 * axis..];
            Rim {
                known,
                curvature: ((slopes[1] - slopes[0]) / (known[1] - known[0])).max(0.0),
            }
        };
        ranges.iter().enumerate().map(rim).collect()
    }

    /// The value at the time numbered `step`, followed by its gradient.
    pub(super) fn value(&self, step: usize, states: &[f64]) -> Vec<f64> {
        let (surface, rims) = &self.surfaces[self.snapshots.len() / 2 - step];
        in_parallel(states, rims.len(), 512, |states| {
            let count = states.len() / rims.len();
            let mut found = self.read(surface, states);
            let (values, slopes) = found.split_at_mut(count);
            for ((column, slopes), rim) in states.chunks_exact(count).zip(slopes.chunks_exact_mut(count)).zip(rims) {
                for ((state, slope), value) in column.iter().zip(slopes).zip(&mut *values) {
                    let beyond = state - state.max(rim.known[0]).min(rim.known[1]);
                    *slope += rim.curvature * beyond;
                    *value += rim.curvature * beyond * beyond / 2.0;
                }
            }
            found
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
        let (start, mut values) = (
            self.steer(&self.rates, 2 * step, step + 1, points),
            vec![0.0; points.len() / dimension],
        );
        for noise in signs
            .iter()
            .flat_map(|signs| [signs.clone(), signs.iter().map(|sign| -sign).collect()])
        {
            let mut walkers = Walkers::new(points.to_vec(), dimension);
            walkers.step(Scheme::Heun, self.dt(), noisy, &noise, |end, states| {
                if end == 0 {
                    start.clone()
                } else {
                    self.steer(&self.rates, 2 * step + 1, step + 1, states)
                }
            });
            let outcomes = walkers.costs.iter().zip(self.value(step + 1, &walkers.states));
            values
                .iter_mut()
                .zip(outcomes)
                .for_each(|(value, (cost, later))| *value += (cost + later) / (2 * signs.len()) as f64);
        }
        // A grid reaches further than any player, to where a formula such as ln(x) may be undefined.
        let worst = values
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .fold(f64::NAN, f64::max);
        values
            .into_iter()
            .map(|value| if value.is_finite() { value } else { worst })
            .collect()
    }
}

/// `copies` of `sample`, each shaken a little, so that a fit sees every direction.
fn scatter(sample: &[f64], least: &[f64], copies: usize, stream: &mut Stream) -> Vec<f64> {
    let count = sample.len() / least.len();
    let mut points = draw_normals(least.len(), copies * count, stream);
    for (((column, own), [_, deviation]), least) in points
        .chunks_exact_mut(copies * count)
        .zip(sample.chunks_exact(count))
        .zip(spreads(sample, count))
        .zip(least)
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
