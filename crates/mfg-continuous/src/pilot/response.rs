//! The pilot's reply to a fixed population, by dynamic programming near the players:
//!
//! V_n(x) = E[cost of a step + V_{n+1}(next state)], with the control that is optimal for ∇V_{n+1}.
//!
//! V lives on a grid that follows the players in one or two dimensions, and is a polynomial in more.

use mfg_core::continuous::batch::{draw_normals, in_parallel, spreads};
use mfg_core::continuous::{Evaluator, Feedback, Given, Problem};
use mfg_core::{Observer, Result, Stream, Streams};

use crate::lattice::{Axis, Lattice};
use crate::particles::{self, Phase, Scheme, Walkers};
use crate::polynomial::{Basis, Polynomial};
use crate::snapshot::{Snapshot, Snapshots};

/// A grid's half-width, as a share of the players' range.
const GRID_REACH: f64 = 0.85;

/// A polynomial is fitted to at least this many points for each of its monomials.
const POINTS_PER_MONOMIAL: usize = 4;

/// The states in one parallel piece of work on the value.
const PIECE: usize = 512;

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
    known: Span,
    curvature: f64,
}

/// The value at one time.
struct Value {
    surface: Surface,
    /// One for each axis.
    rims: Vec<Rim>,
}

/// A range of one coordinate.
#[derive(Clone, Copy)]
struct Span {
    low: f64,
    high: f64,
}

impl Span {
    fn middle(self) -> f64 {
        (self.low + self.high) / 2.0
    }

    fn width(self) -> f64 {
        self.high - self.low
    }
}

pub(super) struct Response<'a> {
    problem: &'a Problem,
    snapshots: &'a Snapshots,
    basis: Basis,
    /// At each time, the last one first.
    values: Vec<Value>,
    rates: Evaluator,
    controls: Evaluator,
}

/// Each coordinate's least and greatest value.
fn bounds(sample: &[f64], dimension: usize) -> Vec<Span> {
    let extremes = |column: &[f64]| Span {
        low: column.iter().copied().fold(f64::INFINITY, f64::min),
        high: column.iter().copied().fold(f64::NEG_INFINITY, f64::max),
    };
    sample.chunks_exact(sample.len() / dimension).map(extremes).collect()
}

/// For each coordinate, a half-width that no time's region goes below, so that the value has a slope even where players coincide.
fn least_widths(samples: &[Vec<f64>], dimension: usize) -> Vec<f64> {
    let all: Vec<_> = samples.iter().map(|sample| bounds(sample, dimension)).collect();
    let width = |axis: usize| {
        let widest = all.iter().map(|bounds| bounds[axis].width()).fold(0.0, f64::max);
        let size = all.iter().map(|bounds| bounds[axis].high.abs()).fold(0.0, f64::max);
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
        snapshots: &'a Snapshots,
        samples: &[Vec<f64>],
        form: Form,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let dimension = problem.dimension();
        let degree = match form {
            Form::Grid(_) => 1,
            Form::Polynomial(degree) => degree,
        };
        let mut response = Self {
            problem,
            snapshots,
            basis: Basis::new(dimension, degree),
            values: Vec::new(),
            rates: particles::rates(problem, Given::Adjoints),
            controls: problem.compile(Given::Adjoints, |at| at.controls.clone()),
        };
        let least = least_widths(samples, dimension);
        let mut stream = Streams::new(0).named("response").stream(0);
        for (step, sample) in samples.iter().enumerate().rev() {
            observer.go_on()?;
            let surface = match form {
                Form::Grid(count) => response.on_grid(step, sample, &least, count),
                Form::Polynomial(_) => response.as_polynomial(step, sample, &least, &mut stream),
            };
            let rims = response.rims(&surface);
            response.values.push(Value { surface, rims });
        }
        Ok(response)
    }

    /// The value at `step` on a grid around `sample`, with `count` points on each axis.
    fn on_grid(&self, step: usize, sample: &[f64], least_widths: &[f64], count: usize) -> Surface {
        let axis = |(players, least): (Span, &f64)| {
            let reach = least.max(GRID_REACH * players.width());
            Axis::spanning([players.middle() - reach, players.middle() + reach], count)
        };
        let players = bounds(sample, self.problem.dimension());
        let lattice = Lattice(players.into_iter().zip(least_widths).map(axis).collect());
        // With their mirror images, these are all the sign patterns of up to two noises.
        let patterns = [[1.0, 1.0], [1.0, -1.0]].map(|signs| signs.map(|sign| vec![sign; lattice.size()]).concat());
        let needed = self.problem.noisy_states().len().max(1);
        let values = self.backup(step, &lattice.nodes(), &patterns[..needed]);
        Surface::Grid(lattice, values)
    }

    /// The value at `step` as a fit to points around `sample`, each with noise of random signs.
    fn as_polynomial(&self, step: usize, sample: &[f64], least_widths: &[f64], stream: &mut Stream) -> Surface {
        let count = sample.len() / self.problem.dimension();
        let copies = (POINTS_PER_MONOMIAL * self.basis.size()).div_ceil(count);
        let points = scatter(sample, least_widths, copies, stream);
        let signs = (0..points.len())
            .map(|_| if stream.below(2) == 0 { 1.0 } else { -1.0 })
            .collect();
        let values = self.backup(step, &points, &[signs]);
        Surface::Polynomial(self.basis.fit(&points, &values))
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
        let ranges: Vec<Span> = match surface {
            Surface::Grid(lattice, _) => {
                let inner = |axis: &Axis| Span {
                    low: axis.point(1),
                    high: axis.point(axis.count - 2),
                };
                lattice.0.iter().map(inner).collect()
            }
            Surface::Polynomial(polynomial) => polynomial.reach().map(|[low, high]| Span { low, high }).collect(),
        };
        let rim = |(axis, &known): (usize, &Span)| {
            // Two points: at the ends of this axis, and in the middle of the others.
            let mut ends: Vec<[f64; 2]> = ranges.iter().map(|range| [range.middle(); 2]).collect();
            ends[axis] = [known.low, known.high];
            let found = self.read(surface, ends.as_flattened());
            let gradient = &found.as_chunks::<2>().0[1..];
            let [low_slope, high_slope] = gradient[axis];
            Rim {
                known,
                curvature: ((high_slope - low_slope) / known.width()).max(0.0),
            }
        };
        ranges.iter().enumerate().map(rim).collect()
    }

    /// The value at the time numbered `step`, followed by its gradient.
    pub(super) fn value(&self, step: usize, states: &[f64]) -> Vec<f64> {
        let Value { surface, rims } = &self.values[self.snapshots.steps() - step];
        in_parallel(states, rims.len(), PIECE, |states| {
            let count = states.len() / rims.len();
            let mut found = self.read(surface, states);
            let (values, slopes) = found.split_at_mut(count);
            for ((column, slopes), rim) in states.chunks_exact(count).zip(slopes.chunks_exact_mut(count)).zip(rims) {
                for ((state, slope), value) in column.iter().zip(slopes).zip(&mut *values) {
                    let beyond = state - state.max(rim.known.low).min(rim.known.high);
                    *slope += rim.curvature * beyond;
                    *value += rim.curvature * beyond * beyond / 2.0;
                }
            }
            found
        })
    }

    /// `formulas` among `population`, under the control that is optimal for the value at `step`.
    fn steer(&self, formulas: &Evaluator, population: &Snapshot, step: usize, states: &[f64]) -> Vec<f64> {
        let dimension = self.problem.dimension();
        let found = self.value(step, states);
        let gradient = &found[states.len() / dimension..];
        population.evaluate(formulas, states, gradient, dimension)
    }

    /// The value at `points`, averaged over noise of each of these `signs` and its mirror image.
    /// At the last time it is the terminal cost.
    fn backup(&self, step: usize, points: &[f64], signs: &[Vec<f64>]) -> Vec<f64> {
        let dimension = self.problem.dimension();
        if step == self.snapshots.steps() {
            let terminal_cost = particles::terminal_cost(self.problem);
            return self.snapshots.by_time[step].evaluate(&terminal_cost, points, &[], dimension);
        }
        let rates_at = |phase: Phase, states: &[f64]| {
            self.steer(&self.rates, self.snapshots.during(step, phase), step + 1, states)
        };
        let start = rates_at(Phase::Start, points);
        let noisy = self.problem.noisy_states();
        let noises = signs
            .iter()
            .flat_map(|signs| [signs.clone(), signs.iter().map(|sign| -sign).collect()]);
        let mut values = vec![0.0; points.len() / dimension];
        for noise in noises {
            let mut walkers = Walkers::new(points.to_vec(), dimension);
            walkers.step(
                Scheme::Heun,
                self.snapshots.dt(),
                noisy,
                &noise,
                |phase, states| match phase {
                    Phase::Start => start.clone(),
                    Phase::PredictedEnd => rates_at(phase, states),
                },
            );
            let later = self.value(step + 1, &walkers.states);
            for (value, (cost, later)) in values.iter_mut().zip(walkers.costs.iter().zip(later)) {
                *value += (cost + later) / (2 * signs.len()) as f64;
            }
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
    let spreads = spreads(sample, count);
    for (axis, column) in points.chunks_exact_mut(copies * count).enumerate() {
        let [_, deviation] = spreads[axis];
        let shake = (0.5 * deviation).max(0.4 * least[axis]);
        let states = &sample[axis * count..][..count];
        for (point, state) in column.iter_mut().zip(states.iter().cycle()) {
            *point = state + *point * shake;
        }
    }
    points
}

/// Defined at the times of its own steps.
impl Feedback for Response<'_> {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        let step = (time / self.snapshots.dt()).round() as usize;
        self.steer(&self.controls, &self.snapshots.by_time[step], step, states)
    }
}
