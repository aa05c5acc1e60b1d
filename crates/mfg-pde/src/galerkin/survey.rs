//! Finds a [`Frame`] from the pilot, a rough first solve.

use mfg_continuous::internal::{Pilot, Sketch};
use mfg_core::continuous::{Batch, Evaluator, Given, Problem};
use mfg_core::{Error, Observer, Result};
use nalgebra::DMatrix;

use super::frame::{Frame, Plane, WhiteningRow};
use super::series::Series;

/// A population mean's scale is at least this share of the mean itself, in case all players agree on it.
const LEAST_SHARE_OF_STATISTIC: f64 = 0.1;
/// The value's scale is at least this share of its spread over the players, in case it is nearly a plane.
const LEAST_SHARE_OF_VALUE: f64 = 0.05;
/// A scale below this is as good as 0, and cannot be divided by.
const NEGLIGIBLE: f64 = 1e-100;
/// Roughly the standard normal density at −1, 0 and 1.
const PROBE_HEIGHTS: [f64; 3] = [0.2, 0.4, 0.2];
/// Correlations are mixed with the identity in these shares, so that states that move as one can still be whitened.
const CORRELATION_SHARE: f64 = 0.9999;
const IDENTITY_SHARE: f64 = 1e-4;

/// Refuses a game whose players all start at one value of some state.
pub(super) fn require_initial_density(problem: &Problem) -> Result<()> {
    match problem.setup().states.iter().find(|state| state.variance == 0.0) {
        Some(state) => Err(Error::Unsupported(format!(
            "`{}` starts with a variance of 0, so it has no density for a network to learn",
            state.name
        ))),
        None => Ok(()),
    }
}

/// The frame that follows the pilot's population.
pub(super) fn find_frame(problem: &Problem, has_terminal_built_in: bool, observer: &dyn Observer) -> Result<Frame> {
    let survey = Survey::new(problem, Pilot::run(problem, observer)?);
    let axes = 0..problem.dimension();
    let statistics = 0..problem.statistics();
    let frame = Frame {
        means: axes.clone().map(|axis| survey.mean(axis)).collect(),
        log_deviations: axes.map(|axis| survey.log_deviation(axis)).collect(),
        whitening: survey.whitening(),
        statistics: statistics.clone().map(|index| survey.statistic(index)).collect(),
        plane: survey.plane(has_terminal_built_in),
        statistic_scales: statistics.map(|index| survey.statistic_scale(index)).collect(),
        value_scale: survey.value_scale(),
    };
    if frame.to_numbers().iter().all(|number| number.is_finite()) {
        return Ok(frame);
    }
    Err(Error::Diverged(
        "the population collapses to a point, or its costs are not finite, so it has no density to learn; \
         use finite-difference or an FBSDE method"
            .into(),
    ))
}

struct Survey<'a> {
    problem: &'a Problem,
    pilot: Pilot,
    /// Each population mean's integrand, the terminal cost, and its gradient.
    formulas: Evaluator,
}

/// A formula a standard deviation below the mean of the states and adjoints, at it, and above it.
#[derive(Clone, Copy)]
struct Probe {
    below: f64,
    centre: f64,
    above: f64,
}

struct Probes {
    integrands: Vec<Probe>,
    terminal_cost: Probe,
    terminal_slopes: Vec<Probe>,
}

impl<'a> Survey<'a> {
    fn new(problem: &'a Problem, pilot: Pilot) -> Self {
        let formulas = problem.compile(Given::Adjoints, |at| {
            let terminal_cost = at.equations.terminal_cost;
            [
                &at.integrands[..],
                &[terminal_cost],
                &terminal_cost.gradient(&at.states),
            ]
            .concat()
        });
        Self {
            problem,
            pilot,
            formulas,
        }
    }

    /// The series through what `read` finds in each of the pilot's sketches.
    fn follow(&self, start: Option<f64>, read: impl Fn(&Sketch) -> f64) -> Series {
        Series::fit(self.pilot.0.iter().map(read).collect(), start)
    }

    fn mean(&self, axis: usize) -> Series {
        let initial = &self.problem.setup().states[axis];
        self.follow(Some(initial.mean), |sketch| mean_of(sketch.states[axis]))
    }

    fn log_deviation(&self, axis: usize) -> Series {
        let initial = &self.problem.setup().states[axis];
        self.follow(Some(initial.variance.ln() / 2.0), |sketch| {
            deviation_of(sketch.states[axis]).ln()
        })
    }

    fn statistic(&self, index: usize) -> Series {
        self.follow(None, |sketch| sketch.statistics[index])
    }

    /// It starts as the identity, because the initial states are independent.
    fn whitening(&self) -> Vec<WhiteningRow> {
        let whiteners: Vec<DMatrix<f64>> = self.pilot.0.iter().map(whitener).collect();
        let follow = |read: &dyn Fn(&DMatrix<f64>) -> f64| Series::fit(whiteners.iter().map(read).collect(), Some(0.0));
        (0..self.problem.dimension())
            .map(|row| WhiteningRow {
                mixing: (0..row).map(|column| follow(&|matrix| matrix[(row, column)])).collect(),
                log_diagonal: follow(&|matrix| matrix[(row, row)].ln()),
            })
            .collect()
    }

    fn plane(&self, has_terminal_built_in: bool) -> Plane {
        let built_in = |sketch: &Sketch| {
            has_terminal_built_in
                .then(|| self.probe(sketch, self.problem.setup().duration, &self.pilot.at(1.0).statistics))
        };
        let level = |sketch: &Sketch| {
            let terminal_cost = built_in(sketch).map_or(0.0, |probes| probes.terminal_cost.centre);
            mean_of(sketch.value) - terminal_cost
        };
        let slope = |sketch: &Sketch, axis: usize| {
            let terminal_slope = built_in(sketch).map_or(0.0, |probes| probes.terminal_slopes[axis].centre);
            mean_of(sketch.adjoints[axis]) - terminal_slope
        };
        Plane {
            level: self.follow(None, level),
            slopes: (0..self.problem.dimension())
                .map(|axis| self.follow(None, |sketch| slope(sketch, axis)))
                .collect(),
        }
    }

    /// How much a population mean's integrand varies over the players.
    fn statistic_scale(&self, index: usize) -> f64 {
        let midtime = self.problem.setup().duration / 2.0;
        usable_scale(self.pilot.largest(|sketch| {
            let Probe { below, centre, above } = self.probe(sketch, midtime, &sketch.statistics).integrands[index];
            let variation = (below - centre).abs().max((above - centre).abs());
            variation.max(LEAST_SHARE_OF_STATISTIC * sketch.statistics[index].abs())
        }))
    }

    /// How far the value bends away from a plane over the players.
    fn value_scale(&self) -> f64 {
        usable_scale(self.pilot.largest(|sketch| {
            let squares = sketch
                .adjoints
                .iter()
                .zip(&sketch.states)
                .map(|(&adjoint, &state)| (deviation_of(adjoint) * deviation_of(state)).powi(2));
            let bend = squares.sum::<f64>().sqrt();
            bend.max(LEAST_SHARE_OF_VALUE * deviation_of(sketch.value))
        }))
    }

    fn probe(&self, sketch: &Sketch, time: f64, statistics: &[f64]) -> Probes {
        let around = |spreads: &[[f64; 2]]| -> Vec<f64> {
            spreads
                .iter()
                .flat_map(|&[mean, deviation]| [mean - deviation, mean, mean + deviation])
                .collect()
        };
        let volume: f64 = sketch.states.iter().copied().map(deviation_of).product();
        let batch = Batch {
            time,
            states: &around(&sketch.states),
            given: &around(&sketch.adjoints),
            statistics,
            density: &PROBE_HEIGHTS.map(|height| height / volume),
        };
        let outputs = self.formulas.evaluate(&batch, &[]);
        let (triples, _) = outputs.as_chunks();
        let probes: Vec<Probe> = triples
            .iter()
            .map(|&[below, centre, above]| Probe { below, centre, above })
            .collect();
        let (integrands, terminal) = probes.split_at(self.problem.statistics());
        Probes {
            integrands: integrands.to_vec(),
            terminal_cost: terminal[0],
            terminal_slopes: terminal[1..].to_vec(),
        }
    }
}

fn mean_of([mean, _]: [f64; 2]) -> f64 {
    mean
}

fn deviation_of([_, deviation]: [f64; 2]) -> f64 {
    deviation
}

fn usable_scale(scale: f64) -> f64 {
    if scale > NEGLIGIBLE { scale } else { 1.0 }
}

/// The inverse of the Cholesky factor of the correlations.
fn whitener(sketch: &Sketch) -> DMatrix<f64> {
    let identity = DMatrix::identity(sketch.states.len(), sketch.states.len());
    let correlations = &sketch.correlations * CORRELATION_SHARE + &identity * IDENTITY_SHARE;
    correlations
        .cholesky()
        .and_then(|factor| factor.l().solve_lower_triangular(&identity))
        .unwrap_or(identity)
}
