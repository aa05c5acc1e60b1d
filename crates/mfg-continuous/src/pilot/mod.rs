//! A quick, rough equilibrium. The solvers take from it where the players go and how large values are,
//! so that their networks see numbers near 1 and their grids cover the right region.

mod myopic;
mod response;

use mfg_core::continuous::batch::{initial_states, spreads};
use mfg_core::continuous::{Batch, Evaluator, Feedback, Given, Problem};
use mfg_core::{Observer, Result, Streams};
use nalgebra::DMatrix;

use crate::population::{Induced, ParticleSystem};
use myopic::Myopic;
use response::{Form, Response};

const ROUNDS: usize = 12;
const PARTICLES: usize = 512;

/// The value lives on a grid in up to two dimensions, with this many points shared among its axes.
const GRID_POINTS: usize = 65;

/// Fast dynamics need more steps, so these are tried in turn.
const STEPS: [usize; 3] = [32, 128, 512];

/// The last round may move the players by this many times as much as the first did, or as they are spread.
const WILD: f64 = 10.0;

/// With the density in view it must be less, since leaving that out is then the better guess.
const SETTLED: f64 = 0.2;

/// What the pilot's players see of the population.
#[derive(Clone, Copy, PartialEq)]
enum View {
    Whole,
    /// They take the density to be 1 everywhere.
    WithoutDensity,
}

/// The rough equilibrium at one time.
#[derive(Debug, Clone)]
pub struct Sketch {
    /// Each state's mean and standard deviation.
    pub states: Vec<[f64; 2]>,
    /// The states' correlations.
    pub correlations: DMatrix<f64>,
    /// Each adjoint's mean and standard deviation.
    pub adjoints: Vec<[f64; 2]>,
    /// The value at the mean state, and its standard deviation over the players.
    pub value: [f64; 2],
    /// The population means that the formulas read.
    pub statistics: Vec<f64>,
}

/// Sketches at evenly spaced times, from the first to the last.
#[derive(Debug, Clone)]
pub struct Pilot(pub Vec<Sketch>);

impl Pilot {
    /// A few rounds of fictitious play, with few particles and long steps. It refuses a game that no solver can take.
    ///
    /// It is only a first guess. If it goes astray, or `observer` asks to stop, the players are sketched where they start.
    pub fn run(problem: &Problem, observer: &dyn Observer) -> Result<Self> {
        problem.check_minimiser()?;
        // A cost that is steep in the density can make fictitious play run wild. A first guess can do without it.
        let views: &[View] = if problem.reads_density() {
            &[View::Whole, View::WithoutDensity]
        } else {
            &[View::Whole]
        };
        for steps in STEPS {
            for &view in views {
                if let Some(pilot) = Self::attempt(problem, steps, view, observer).filter(Self::is_finite) {
                    return Ok(pilot);
                }
            }
        }
        Ok(Self::at_the_start(problem))
    }

    /// Fictitious play on `steps` steps; `None` if it fails or does not settle.
    fn attempt(problem: &Problem, steps: usize, view: View, observer: &dyn Observer) -> Option<Self> {
        let system = ParticleSystem::new(PARTICLES, steps);
        let dimension = problem.dimension();
        let form = if dimension <= 2 {
            Form::Grid(GRID_POINTS / dimension)
        } else {
            Form::Polynomial(2)
        };
        let induce = |feedback: &dyn Feedback| {
            let mut induced = system.induce(problem, feedback, observer).ok()?;
            if view == View::WithoutDensity {
                induced.snapshots.forget_densities();
            }
            Some(induced)
        };
        let mut induced = induce(&Myopic::new(problem))?;
        let mut average = induced.snapshots.clone();
        let first_spread = widest_spread(&induced);
        let mut changes = Vec::new();
        for round in 0..ROUNDS {
            let response = Response::new(problem, &average, &induced.samples, form, observer).ok()?;
            let reply = induce(&response)?;
            // Later replies count more than in a plain average, so the myopic start is soon forgotten.
            average.blend(&reply.snapshots, 2.0 / (round + 2) as f64);
            changes.push(distance(&induced, &reply));
            induced = reply;
        }
        let most = if view == View::Whole && problem.reads_density() {
            SETTLED
        } else {
            WILD
        };
        if changes[ROUNDS - 1] > most * changes[0].max(first_spread) {
            return None;
        }
        let response = Response::new(problem, &average, &induced.samples, form, observer).ok()?;
        Some(Self(
            (0..=steps).map(|step| sketch(&induced, &response, step)).collect(),
        ))
    }

    fn is_finite(&self) -> bool {
        let numbers = |sketch: &Sketch| {
            [
                sketch.states.concat(),
                sketch.adjoints.concat(),
                sketch.value.to_vec(),
                sketch.statistics.clone(),
            ]
            .concat()
        };
        self.0.iter().flat_map(numbers).all(f64::is_finite)
    }

    /// Players who only spread by their noise, with values of size 1.
    fn at_the_start(problem: &Problem) -> Self {
        let setup = problem.setup();
        let states = initial_states(problem, PARTICLES, &mut Streams::new(0).named("pilot").stream(0));
        let controls = Myopic::new(problem).controls(0.0, &states);
        let means = |formulas: &Evaluator, statistics: &[f64]| {
            formulas.means(&Batch {
                time: 0.0,
                states: &states,
                given: &controls,
                statistics,
                density: &[1.0; PARTICLES],
            })
        };
        let integrands = problem.compile(Given::Controls, |at| at.integrands.clone());
        let mut statistics = vec![0.0; problem.statistics()];
        for _ in 0..problem.nesting() {
            statistics = means(&integrands, &statistics);
        }
        let squares = problem.compile(Given::Controls, |at| {
            at.equations.volatility.iter().map(|sigma| sigma.squared()).collect()
        });
        let spreading = means(&squares, &statistics);
        let sketch = |step: usize| {
            let time = setup.duration * step as f64 / STEPS[0] as f64;
            let states = setup.states.iter().zip(&spreading);
            Sketch {
                states: states
                    .map(|(state, rate)| [state.mean, (state.variance + rate.max(0.0) * time).sqrt()])
                    .collect(),
                correlations: DMatrix::identity(setup.states.len(), setup.states.len()),
                adjoints: vec![[0.0, 1.0]; setup.states.len()],
                value: [0.0, 1.0],
                statistics: statistics.clone(),
            }
        };
        Self((0..=STEPS[0]).map(sketch).collect())
    }

    /// The sketch nearest to this `share` of the duration.
    pub fn at(&self, share: f64) -> &Sketch {
        &self.0[(share * (self.0.len() - 1) as f64).round() as usize]
    }

    /// The largest `size` over time.
    pub fn largest(&self, size: impl Fn(&Sketch) -> f64) -> f64 {
        self.0.iter().map(size).fold(0.0, f64::max)
    }
}

/// The largest standard deviation of any state at any time.
fn widest_spread(induced: &Induced) -> f64 {
    induced
        .summary
        .moments
        .iter()
        .flat_map(|at| &at.variances)
        .copied()
        .fold(0.0, f64::max)
        .sqrt()
}

/// The furthest that two populations ever are from each other, in mean plus in spread.
fn distance(one: &Induced, other: &Induced) -> f64 {
    let pairs = one.summary.moments.iter().zip(&other.summary.moments);
    let gaps = pairs.flat_map(|(one, other)| {
        let spreads = |axis: usize| one.variances[axis].sqrt() - other.variances[axis].sqrt();
        (0..one.means.len()).map(move |axis| (one.means[axis] - other.means[axis]).abs() + spreads(axis).abs())
    });
    gaps.fold(0.0, f64::max)
}

fn sketch(induced: &Induced, response: &Response, step: usize) -> Sketch {
    let sample = &induced.samples[step];
    let mean_state = &induced.summary.moments[step].means;
    let dimension = mean_state.len();
    let count = sample.len() / dimension;

    let states = spreads(sample, count);
    let standardised = DMatrix::from_fn(count, dimension, |point, axis| {
        let [mean, deviation] = states[axis];
        (sample[axis * count + point] - mean) / deviation.max(1e-100)
    });
    let value_and_gradient = spreads(&response.value(step, sample), count);
    let [_, value_deviation] = value_and_gradient[0];
    Sketch {
        states,
        correlations: standardised.tr_mul(&standardised) / count as f64,
        adjoints: value_and_gradient[1..].to_vec(),
        value: [response.value(step, mean_state)[0], value_deviation],
        statistics: induced.snapshots.by_time[step].statistics.clone(),
    }
}
