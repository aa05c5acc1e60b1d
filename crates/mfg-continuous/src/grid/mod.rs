//! Finite differences in one or two dimensions: a backward sweep for the value, a forward sweep for
//! the density, and an accelerated fixed point on what couples them.

mod accuracy;
mod anderson;
mod backward;
mod domain;
mod ending;
mod fixed_point;
mod forward;
mod lookout;
mod mesh;
mod prospects;
mod tables;
mod unknowns;

pub(crate) use tables::Tables;

use mfg_arrays::Arrays;
use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, Run, StopReason, StopRule};
use mfg_formula::analysis::Interval;
use serde::{Deserialize, Serialize};

use fixed_point::{Guess, iterate};
use mesh::Mesh;
use unknowns::Steepness;

use crate::lattice::{Axis, Lattice};
use crate::pilot::Pilot;

/// How often the domain may grow because mass reaches its edge, and because a better place lies beyond it.
const MOST_WIDENINGS: usize = 8;
const MOST_JOURNEYS: usize = 3;

/// The cells are doubled while that moves the value by more than this share of its variation.
const SETTLED: f64 = 2e-3;

/// A grid may grow to this many times its first number of nodes, in one dimension and in two,
/// and only while a solve is expected to take fewer steps times nodes than this: about half a minute.
const MOST_GROWTH: [usize; 2] = [8, 4];
const MOST_WORK: f64 = 2.5e8;

/// Between two slices a steep value is blurred over all the cells that it passes. So in one dimension the slices are
/// doubled with the cells, up to the first number of times, while the crowd passes more cells in one than the second.
const MOST_SLICE_GROWTH: usize = 4;
const MOST_STRIDE: f64 = 2.0;

/// Under a logarithm a fixed point takes many sweeps. This much change is enough for placing the domain.
const ROUGHLY: f64 = 1e-3;

/// Second-order finite differences. They are stable with little or no noise, conserve mass, and keep the density from going negative.
///
/// The game is solved twice, first with half the cells and time slices; the difference is the error estimate.
/// An iteration is one backward and one forward sweep on the finer grid.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FiniteDifference {
    /// Cells along each axis; by default 320 in one dimension and 80 in two, and more if the value has not settled.
    pub cells: Option<usize>,
    /// Stored time slices; by default 200 in one dimension and 60 in two, and more for a fast crowd. Between them it takes as many steps as stability needs.
    pub slices: Option<usize>,
}

impl FiniteDifference {
    /// Says why the method cannot take `problem`, if it cannot.
    pub fn supports(problem: &Problem) -> Result<()> {
        if problem.dimension() <= 2 {
            return Ok(());
        }
        Err(Error::Unsupported(format!(
            "a grid takes one or two states, and the game has {}",
            problem.dimension()
        )))
    }

    fn sizes(&self, problem: &Problem) -> [usize; 2] {
        let [cells, slices] = if problem.dimension() == 1 { [320, 200] } else { [80, 60] };
        [self.cells.unwrap_or(cells), self.slices.unwrap_or(slices)]
    }

    /// How many times as many slices the grid may come to have. A density would take too much memory for more.
    fn slice_growth(&self, problem: &Problem) -> usize {
        let may_grow = self.slices.is_none() && self.cells.is_none();
        if may_grow && problem.dimension() == 1 && !problem.reads_density() {
            MOST_SLICE_GROWTH
        } else {
            1
        }
    }

    /// The solution whose [`arrays`](mfg_core::continuous::Fields::arrays) these are.
    pub fn load(problem: &Problem, arrays: &Arrays) -> Result<Solution> {
        Self::supports(problem)?;
        Ok(Solution::new(
            problem,
            Box::new(Tables::load(problem, arrays)?),
            Run::direct(),
        ))
    }

    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let [cells, slices] = self.sizes(problem).map(|size| size as f64);
        let growth = if self.cells.is_none() {
            MOST_GROWTH[problem.dimension().min(2) - 1]
        } else {
            1
        };
        (growth * self.slice_growth(problem)) as f64
            * cells.powi(problem.dimension() as i32)
            * slices
            * if problem.reads_density() { 400.0 } else { 100.0 }
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the fixed point's relative change.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::supports(problem)?;
        let [cells, slices] = self.sizes(problem);
        Error::require_count(cells, "cells", 16, 20_000)?;
        Error::require_count(slices, "slices", 2, 100_000)?;
        let pilot = Pilot::run(problem, observer)?;
        let (domain, mut coarse) = survey(problem, &pilot, cells / 2, slices / 2, observer)?;
        let mut mesh = mesh_on(problem, &domain, &vec![cells; domain.len()], slices);
        let (mut fine, mut run) = match iterate(&mesh, Guess::Tables(&coarse), stop, observer) {
            Err(Error::Cancelled) => {
                let mut run = Run::direct();
                run.stop = StopReason::Cancelled;
                return Ok(Solution::new(problem, Box::new(coarse), run));
            }
            solved => solved?,
        };
        let most_nodes = mesh.lattice.size()
            * if self.cells.is_none() {
                MOST_GROWTH[domain.len() - 1]
            } else {
                1
            };
        while run.stop == StopReason::Converged && accuracy::value_distance(&fine, &coarse) > SETTLED {
            let is_blurred = mesh.slices < slices * self.slice_growth(problem) && accuracy::stride(&fine) > MOST_STRIDE;
            let finer_slices = if is_blurred { 2 * mesh.slices } else { mesh.slices };
            let finer = mesh_on(problem, &domain, &accuracy::finer_counts(&fine), finer_slices);
            // Half the cell needs at least twice the steps.
            let work = 2.0 * mesh.work.get() * (finer.lattice.size() / mesh.lattice.size()) as f64;
            if finer.lattice.size() > most_nodes || work > MOST_WORK {
                break;
            }
            mesh = finer;
            match iterate(&mesh, Guess::Tables(&fine), stop, observer) {
                Ok((tables, finer_run)) => (coarse, run) = (std::mem::replace(&mut fine, tables), finer_run),
                Err(Error::Cancelled) => run.stop = StopReason::Cancelled,
                Err(_) => break,
            }
        }
        Ok(conclude(problem, fine, coarse, run))
    }
}

fn mesh_on<'a>(problem: &'a Problem, domain: &[Interval], counts: &[usize], slices: usize) -> Mesh<'a> {
    let axes = domain
        .iter()
        .zip(counts)
        .map(|(range, &count)| Axis::spanning([range.low, range.high], count));
    Mesh::new(problem, Lattice(axes.collect()), slices)
}

/// Finds the domain, by solving on a coarse grid. Returns the solution on it too.
fn survey(
    problem: &Problem,
    pilot: &Pilot,
    cells: usize,
    slices: usize,
    observer: &dyn Observer,
) -> Result<(Vec<Interval>, Tables)> {
    let mut stop = StopRule::default();
    stop.tolerance = Steepness::of(problem).is_anywhere().then_some(ROUGHLY);
    let solve = |domain: &[Interval], guess: Guess| {
        let mesh = mesh_on(problem, domain, &vec![cells; domain.len()], slices);
        match iterate(&mesh, guess, stop, &mut Unrecorded(observer)) {
            Err(Error::Cancelled) => guess.unsolved(&mesh),
            solved => solved.map(|(tables, _)| tables),
        }
    };
    let mut domain = domain::first(problem, pilot);
    let mut tables = solve(&domain, Guess::Pilot(pilot))?;
    let (mut widenings, mut journeys) = (0..MOST_WIDENINGS, 0..MOST_JOURNEYS);
    let mut prospectings = 0..1;
    while !observer.is_cancelled() {
        let mut for_mass = || domain::widened(problem, &domain, &tables).filter(|_| widenings.next().is_some());
        let mut journey = || {
            journeys.next()?;
            lookout::journeys(problem, &tables, &domain, observer).ok()?
        };
        let mut prospect = || {
            prospectings.next()?;
            prospects::lowest_ground(problem, &tables, &domain)
        };
        let reaching = |places: Vec<Interval>| domain::reaching(problem, pilot, &domain, &places);
        // A wider grid is a coarser one, so one that is only a guess must draw players to be kept.
        // The lookout cannot foresee the density, so it is often wrong about it.
        let Some((wider, is_a_guess)) = (for_mass().map(|wider| (wider, false)))
            .or_else(|| journey().map(|places| (reaching(places), problem.reads_density())))
            .or_else(|| prospect().map(|places| (reaching(places), true)))
        else {
            break;
        };
        // A wider grid may reach where the formulas are undefined. The narrower one then stands.
        let Ok(solved) = solve(&wider, Guess::Tables(&tables)) else {
            break;
        };
        if is_a_guess && domain::holds(&domain, &solved) {
            break;
        }
        (domain, tables) = (wider, solved);
    }
    Ok((domain, tables))
}

/// The solution on the `fine` grid, with the reasons not to trust it.
fn conclude(problem: &Problem, fine: Tables, coarse: Tables, run: Run) -> Solution {
    if run.stop == StopReason::Cancelled {
        return Solution::new(problem, Box::new(fine), run);
    }
    let mut warnings = domain::warnings(problem, &fine);
    let change = run
        .history
        .iter()
        .map(|record| record.measure)
        .fold(f64::INFINITY, f64::min);
    if run.stop != StopReason::Converged && change > 1e-4 {
        warnings.push(format!(
            "The fixed point has not converged: a sweep still changes the population by {change:.1e}."
        ));
    }
    let mut solution = Solution::new(problem, Box::new(fine.clone()), run);
    let coarse = Solution::new(problem, Box::new(coarse), Run::direct());
    // For a second-order scheme, the finer grid's error is a third of the difference.
    let error = accuracy::control_distance(&fine, &solution, &coarse) / 3.0;
    if error > 0.01 {
        warnings.push(format!(
            "The control's error is about {:.1}% on this grid; raise `cells` and `slices`.",
            100.0 * error
        ));
    }
    (solution.warnings, solution.error_estimate) = (warnings, Some(error));
    solution
}

/// Passes on only the wish to stop.
struct Unrecorded<'a>(&'a dyn Observer);

impl Observer for Unrecorded<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
