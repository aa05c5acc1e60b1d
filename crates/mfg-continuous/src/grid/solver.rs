//! Finite differences (Achdou and Capuzzo-Dolcetta, 2010), as the fixed point m = Fokker-Planck(HJB(m)).
//!
//! A survey finds the domain, and then the grid is refined until the value settles.

use mfg_arrays::Arrays;
use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, Run, StopReason, StopRule};
use serde::{Deserialize, Serialize};

use super::fixed_point::{Guess, iterate};
use super::mesh::Mesh;
use super::survey::{Survey, survey};
use super::tables::Tables;
use super::{accuracy, domain};
use crate::pilot::Pilot;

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

/// A fixed point that still changes by more than this is reported.
const REPORTED_CHANGE: f64 = 1e-4;

/// A control's relative error above this is reported.
const REPORTED_ERROR: f64 = 0.01;

struct Sizes {
    cells: usize,
    slices: usize,
}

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

    fn sizes(&self, problem: &Problem) -> Sizes {
        let default = match problem.dimension() {
            1 => Sizes {
                cells: 320,
                slices: 200,
            },
            _ => Sizes { cells: 80, slices: 60 },
        };
        Sizes {
            cells: self.cells.unwrap_or(default.cells),
            slices: self.slices.unwrap_or(default.slices),
        }
    }

    /// How many times as many nodes the grid may come to have.
    fn node_growth(&self, problem: &Problem) -> usize {
        match self.cells {
            None => MOST_GROWTH[problem.dimension().min(2) - 1],
            Some(_) => 1,
        }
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
        let Sizes { cells, slices } = self.sizes(problem);
        let growth = self.node_growth(problem) * self.slice_growth(problem);
        let nodes = (cells as f64).powi(problem.dimension() as i32);
        let bytes_per_entry = if problem.reads_density() { 400.0 } else { 100.0 };
        growth as f64 * nodes * slices as f64 * bytes_per_entry
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the fixed point's relative change.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::supports(problem)?;
        let Sizes { cells, slices } = self.sizes(problem);
        Error::require_count(cells, "cells", 16, 20_000)?;
        Error::require_count(slices, "slices", 2, 100_000)?;
        let pilot = Pilot::run(problem, observer)?;
        let Survey {
            domain,
            tables: mut coarse,
        } = survey(problem, &pilot, cells / 2, slices / 2, observer)?;
        let mut mesh = Mesh::on(problem, &domain, &vec![cells; domain.len()], slices);
        let (mut fine, mut run) = match iterate(&mesh, Guess::Tables(&coarse), stop, observer) {
            Err(Error::Cancelled) => {
                let mut run = Run::direct();
                run.stop = StopReason::Cancelled;
                return Ok(Solution::new(problem, Box::new(coarse), run));
            }
            solved => solved?,
        };
        let most_nodes = mesh.lattice.size() * self.node_growth(problem);
        while run.stop == StopReason::Converged && accuracy::value_distance(&fine, &coarse) > SETTLED {
            let is_blurred = mesh.slices < slices * self.slice_growth(problem) && accuracy::stride(&fine) > MOST_STRIDE;
            let finer_slices = if is_blurred { 2 * mesh.slices } else { mesh.slices };
            let finer = Mesh::on(problem, &domain, &accuracy::finer_counts(&fine), finer_slices);
            // Half the cell needs at least twice the steps.
            let work = 2.0 * mesh.work.get() * (finer.lattice.size() / mesh.lattice.size()) as f64;
            if finer.lattice.size() > most_nodes || work > MOST_WORK {
                break;
            }
            mesh = finer;
            match iterate(&mesh, Guess::Tables(&fine), stop, observer) {
                Ok((tables, finer_run)) => {
                    coarse = fine;
                    fine = tables;
                    run = finer_run;
                }
                Err(Error::Cancelled) => run.stop = StopReason::Cancelled,
                Err(_) => break,
            }
        }
        Ok(conclude(problem, fine, coarse, run))
    }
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
    if run.stop != StopReason::Converged && change > REPORTED_CHANGE {
        warnings.push(format!(
            "The fixed point has not converged: a sweep still changes the population by {change:.1e}."
        ));
    }
    let mut solution = Solution::new(problem, Box::new(fine.clone()), run);
    let coarse = Solution::new(problem, Box::new(coarse), Run::direct());
    // For a second-order scheme, the finer grid's error is a third of the difference.
    let error = accuracy::control_distance(&fine, &solution, &coarse) / 3.0;
    if error > REPORTED_ERROR {
        warnings.push(format!(
            "The control's error is about {:.1}% on this grid; raise `cells` and `slices`.",
            100.0 * error
        ));
    }
    solution.warnings = warnings;
    solution.error_estimate = Some(error);
    solution
}
