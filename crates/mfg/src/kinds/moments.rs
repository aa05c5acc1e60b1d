//! The table of a diffusion's means and variances over time.

use mfg_continuous::ParticleSystem;
use mfg_core::continuous::{Feedback, Moments, Problem, Solution};
use mfg_report::StoredResult;

use crate::findings::{RESAMPLED, Readings};
use crate::tables::{Column, Table, largest};

pub(super) const MOMENTS: &str = "moments.csv";

/// The relative difference that another machine's rounding makes, through a network, a simulation and a search.
pub(super) const PRECISION: f64 = 1e-5;

/// The size of a control is read at every tenth time, which is enough for a scale.
const TIME_STRIDE: usize = 10;

/// Format 1 took its moments from this many particles, with up to two states and with more, in one of these numbers of steps.
const FORMAT_1_PARTICLES: [usize; 2] = [16_384, 4096];
const FORMAT_1_STEPS: [usize; 5] = [100, 200, 400, 800, 1600];

/// Each time's weight in an integral.
pub(super) fn trapezoid_weights(times: impl Iterator<Item = f64>) -> Vec<f64> {
    let times: Vec<f64> = times.collect();
    let weight = |index: usize| {
        let before = times[index.saturating_sub(1)];
        let after = times[(index + 1).min(times.len() - 1)];
        (after - before) / 2.0
    };
    (0..times.len()).map(weight).collect()
}

pub(super) fn readings(problem: &Problem, moments: &[Moments]) -> Readings {
    let weights = trapezoid_weights(moments.iter().map(|at| at.time));
    let mut readings = Readings::default();
    for (axis, state) in problem.setup().states.iter().enumerate() {
        readings.add(&state.name, &weights, moments.iter().map(|at| at.means[axis]));
    }
    readings
}

pub(super) fn table(problem: &Problem, solution: &Solution, moments: &[Moments]) -> Table {
    let setup = problem.setup();
    let mut columns = vec![Column::numbers("t", moments.iter().map(|at| at.time)).with_scale(0.0)];
    for (axis, state) in setup.states.iter().enumerate() {
        let means = moments.iter().map(|at| at.means[axis]);
        let variances = moments.iter().map(|at| at.variances[axis]);
        let size = largest(means.clone().chain(variances.clone().map(f64::sqrt)));
        // Without noise, a variance holds only the rounding of the state.
        let spread = largest(variances.clone()).max(PRECISION * size * size);
        columns.push(Column::numbers(format!("mean_{}", state.name), means).with_scale(size));
        columns.push(Column::numbers(format!("var_{}", state.name), variances).with_scale(spread));
    }
    for (index, control) in setup.controls.iter().enumerate() {
        let means = moments.iter().map(|at| at.controls[index]);
        let size = largest(means.clone()).max(control_size(solution, moments, index));
        columns.push(Column::numbers(format!("mean_{}", control.name), means).with_scale(size));
    }
    Table::csv(MOMENTS, moments.len(), columns)
}

/// The largest size of a control within a standard deviation of the mean. Its mean may be 0 all the time.
fn control_size(solution: &Solution, moments: &[Moments], control: usize) -> f64 {
    let size_at = |at: &Moments| {
        let count = 2 * at.means.len();
        let controls = solution.controls(at.time, &points_around(at));
        largest(controls[control * count..][..count].iter().copied())
    };
    largest(moments.iter().step_by(TIME_STRIDE).map(size_at))
}

/// In columns, two points on each axis: a standard deviation below the mean, and one above.
fn points_around(at: &Moments) -> Vec<f64> {
    let mut states = Vec::new();
    for (axis, (&mean, variance)) in at.means.iter().zip(&at.variances).enumerate() {
        let mut column = vec![mean; 2 * at.means.len()];
        column[2 * axis] -= variance.sqrt();
        column[2 * axis + 1] += variance.sqrt();
        states.extend(column);
    }
    states
}

/// The table of a sample as format 1 drew it, if there is one that `stored` is near.
pub(super) fn as_in_format_1(
    problem: &Problem,
    solution: &Solution,
    stored: &StoredResult,
    seed: u64,
) -> Option<Table> {
    let particles = FORMAT_1_PARTICLES[usize::from(problem.dimension() > 2)];
    let drawn = |steps: usize| {
        let mut system = ParticleSystem::new(particles, steps);
        system.seed = seed;
        let all = system.simulate(problem, solution).ok()?.moments;
        let kept: Vec<Moments> = all.into_iter().step_by(steps / FORMAT_1_STEPS[0]).collect();
        Some(table(problem, solution, &kept))
    };
    let mut tables = FORMAT_1_STEPS.into_iter().filter_map(drawn);
    tables.find(|table| table.difference(stored, RESAMPLED).is_none())
}
