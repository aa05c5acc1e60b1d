//! Finite differences in one or two dimensions: a backward sweep for the value, a forward sweep for
//! the density, and an accelerated fixed point on what couples them.

mod anderson;
mod backward;
mod fixed_point;
mod forward;
mod mesh;
mod tables;

pub(crate) use tables::Tables;

use mfg_core::continuous::{Feedback, Problem, Solution};
use mfg_core::{Error, Observer, Result, Run, StopReason, StopRule};
use mfg_sde::internal::{Axis, Lattice, Pilot};
use serde::{Deserialize, Serialize};

use fixed_point::{Guess, iterate};
use mesh::Mesh;

/// Mass in the outermost cells above which the domain is widened, and above which it is reported.
const EDGE_MASS: [f64; 2] = [2e-6, 1e-4];
const MOST_WIDENINGS: usize = 4;

/// Second-order finite differences. They are stable with little or no noise, conserve mass, and keep the density from going negative.
///
/// The game is solved twice, first with half the cells and time slices; the difference is the error estimate.
/// An iteration is one backward and one forward sweep on the finer grid.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FiniteDifference {
    /// Cells along each axis; by default 320 in one dimension and 80 in two.
    pub cells: Option<usize>,
    /// Stored time slices; by default 200 in one dimension and 60 in two. Between them it takes as many steps as stability needs.
    pub slices: Option<usize>,
}

impl FiniteDifference {
    /// Says why the method cannot take `problem`, if it cannot.
    pub fn supports(problem: &Problem) -> Result<()> {
        if problem.dimension() <= 2 {
            return Ok(());
        }
        Err(Error::Unsupported(format!("a grid takes one or two states, and the game has {}", problem.dimension())))
    }

    fn sizes(&self, problem: &Problem) -> [usize; 2] {
        let [cells, slices] = if problem.dimension() == 1 { [320, 200] } else { [80, 60] };
        [self.cells.unwrap_or(cells), self.slices.unwrap_or(slices)]
    }

    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let [cells, slices] = self.sizes(problem).map(|size| size as f64);
        cells.powi(problem.dimension() as i32) * slices * if problem.reads_density() { 260.0 } else { 80.0 }
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the fixed point's relative change.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::supports(problem)?;
        let [cells, slices] = self.sizes(problem);
        Error::require_count(cells, "cells", 16, 20_000)?;
        Error::require_count(slices, "slices", 2, 100_000)?;
        let pilot = Pilot::run(problem)?;
        let mesh = |domain: &[[f64; 2]], coarseness: usize| {
            Mesh::new(
                problem,
                Lattice(domain.iter().map(|&ends| Axis::spanning(ends, cells / coarseness)).collect()),
                slices / coarseness,
            )
        };
        let mut domain = first_domain(problem, &pilot);
        let mut coarse =
            iterate(&mesh(&domain, 2), Guess::Pilot(&pilot), StopRule::default(), &mut Unrecorded(observer))?.0;
        for _ in 0..MOST_WIDENINGS {
            if !widen(problem, &mut domain, &coarse) {
                break;
            }
            coarse =
                iterate(&mesh(&domain, 2), Guess::Tables(&coarse), StopRule::default(), &mut Unrecorded(observer))?.0;
        }
        let (fine, run) = iterate(&mesh(&domain, 1), Guess::Tables(&coarse), stop, observer)?;
        let mut warnings = edge_warnings(problem, &fine);
        let change = run.history.iter().map(|record| record.measure).fold(f64::INFINITY, f64::min);
        if run.stop != StopReason::Converged && change > 1e-4 {
            warnings.push(format!(
                "The fixed point has not converged: a sweep still changes the population by {change:.1e}."
            ));
        }
        let mut solution = Solution::new(problem, Box::new(fine.clone()), run);
        // For a second-order scheme, the finer grid's error is a third of the difference.
        let error = control_distance(&fine, &solution, &Solution::new(problem, Box::new(coarse), Run::direct())) / 3.0;
        if error > 0.01 {
            warnings.push(format!(
                "The control's error is about {:.1}% on this grid; raise `cells` and `slices`.",
                100.0 * error
            ));
        }
        (solution.warnings, solution.error_estimate) = (warnings, Some(error));
        Ok(solution)
    }
}

/// Passes on only the wish to stop.
struct Unrecorded<'a>(&'a dyn Observer);

impl Observer for Unrecorded<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

fn first_domain(problem: &Problem, pilot: &Pilot) -> Vec<[f64; 2]> {
    let reach = if problem.dimension() == 1 { 6.0 } else { 5.0 };
    let around_players = |axis: usize| {
        let ends = pilot
            .0
            .iter()
            .map(|sketch| sketch.states[axis])
            .map(|[mean, deviation]| [mean - reach * deviation, mean + reach * deviation]);
        let [low, high] = ends
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], [low, high]| [least.min(low), most.max(high)]);
        let spare = if high - low > 1e-9 * high.abs() { 0.04 * (high - low) } else { 1.0 + high.abs() };
        [low - spare, high + spare]
    };
    problem
        .setup()
        .states
        .iter()
        .enumerate()
        .map(|(axis, state)| state.domain.unwrap_or_else(|| around_players(axis)))
        .collect()
}

/// Moves out each end that mass reaches, unless the model fixes it. Returns whether any moved.
fn widen(problem: &Problem, domain: &mut [[f64; 2]], tables: &Tables) -> bool {
    let before = domain.to_vec();
    for (axis, ends) in domain.iter_mut().enumerate().filter(|(axis, _)| problem.setup().states[*axis].domain.is_none())
    {
        let (length, masses) = (ends[1] - ends[0], tables.edge_masses(axis));
        let limit = EDGE_MASS[0] * if problem.dimension() == 1 { 1.0 } else { 20.0 };
        (0..2).filter(|&side| masses[side] > limit).for_each(|side| ends[side] += [-0.3, 0.3][side] * length);
    }
    before != domain
}

fn edge_warnings(problem: &Problem, tables: &Tables) -> Vec<String> {
    let mut warnings = Vec::new();
    for (axis, state) in problem.setup().states.iter().enumerate() {
        let (mass, own) = (tables.edge_masses(axis).into_iter().sum::<f64>(), tables.lattice.0[axis]);
        if mass > EDGE_MASS[1] {
            let (name, low, high) = (&state.name, own.low, own.point(own.count - 1));
            warnings.push(format!("A mass of {mass:.1e} reaches the edge of the grid, [{low:.3}, {high:.3}], in `{name}`, and is held there; give `{name}` a wider `domain`."));
        }
    }
    warnings
}

/// The relative distance between two controls, weighted by the density of `tables`.
fn control_distance(tables: &Tables, own: &Solution, other: &Solution) -> f64 {
    let (nodes, last) = (tables.lattice.nodes(), tables.densities.len() - 1);
    let (mut gap, mut size) = (0.0, 0.0);
    for slice in (0..=last).step_by(last.div_ceil(20)) {
        let time = tables.duration * slice as f64 / last as f64;
        for ((own, other), density) in own
            .controls(time, &nodes)
            .into_iter()
            .zip(other.controls(time, &nodes))
            .zip(tables.densities[slice].iter().cycle())
        {
            (gap, size) = (gap + density * (own - other).powi(2), size + density * own * own);
        }
    }
    (gap / size.max(1e-20)).sqrt()
}
