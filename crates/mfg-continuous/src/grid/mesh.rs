//! The grid, the game's formulas on it, and what both sweeps share.

use std::cell::Cell;

use mfg_core::continuous::{Batch, Evaluator, Given, Problem};
use mfg_core::{Error, Observer, Result, simd};
use mfg_formula::analysis::Interval;

use crate::lattice::{Axis, Lattice};

/// The most steps in a sweep times nodes: about ten seconds.
const MOST_WORK: f64 = 4e8;

/// Over this last share of the slices they shrink to nothing, since a jump in the terminal cost makes the control steep there.
const TAPER: f64 = 0.2;

/// A time step is at most this share of the longest stable one.
const SAFETY: f64 = 0.9;

pub(super) struct Mesh<'a> {
    pub(super) problem: &'a Problem,
    pub(super) lattice: Lattice,
    nodes: Vec<f64>,
    /// The number of intervals between stored times.
    pub(super) slices: usize,
    /// The stored times, from the first to the last.
    pub(super) times: Vec<f64>,
    /// Steps times nodes, over all sweeps so far.
    pub(super) work: Cell<f64>,
    /// What a [`Motion`] holds.
    pub(super) motion: Evaluator,
    pub(super) integrands: Evaluator,
    pub(super) terminal: Evaluator,
    /// The terminal cost's slope in ln(density), and each σ².
    pub(super) crowding: Evaluator,
}

/// What a lone player reads of the population, by time slice.
#[derive(Debug, Clone)]
pub(super) struct Coupling {
    pub(super) statistics: Vec<Vec<f64>>,
    /// Each is empty if the game does not read the density.
    pub(super) densities: Vec<Vec<f64>>,
    /// The terminal cost at each node; empty if it is to follow from the rest.
    pub(super) ending: Vec<f64>,
}

/// The values of [`Mesh::motion`] at every node.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a> {
    /// The drifts, each σ²/2, and the Hamiltonian.
    columns: &'a [f64],
    nodes: usize,
    dimension: usize,
}

impl<'a> Motion<'a> {
    pub(super) fn new(mesh: &Mesh, columns: &'a [f64]) -> Self {
        Self {
            columns,
            nodes: mesh.lattice.size(),
            dimension: mesh.lattice.0.len(),
        }
    }

    pub(super) fn drifts(self, axis: usize) -> &'a [f64] {
        self.column(axis)
    }

    /// σ²/2.
    pub(super) fn diffusions(self, axis: usize) -> &'a [f64] {
        self.column(self.dimension + axis)
    }

    pub(super) fn hamiltonians(self) -> &'a [f64] {
        self.column(2 * self.dimension)
    }

    #[inline(always)]
    fn column(self, index: usize) -> &'a [f64] {
        &self.columns[index * self.nodes..][..self.nodes]
    }
}

/// The row that lies this `share` of the way from `early` to `late`.
pub(super) fn between(early: &[f64], late: &[f64], share: f64) -> Vec<f64> {
    early
        .iter()
        .zip(late)
        .map(|(early, late)| early + share * (late - early))
        .collect()
}

impl<'a> Mesh<'a> {
    /// The mesh on `domain`, with `counts` nodes along its axes.
    pub(super) fn on(problem: &'a Problem, domain: &[Interval], counts: &[usize], slices: usize) -> Self {
        let axes = domain
            .iter()
            .zip(counts)
            .map(|(range, &count)| Axis::spanning([range.low, range.high], count));
        let lattice = Lattice(axes.collect());
        let motion = problem.compile(Given::Adjoints, |at| {
            at.equations
                .drift
                .iter()
                .copied()
                .chain(at.equations.volatility.iter().map(|sigma| sigma.squared() / 2.0))
                .chain([at.hamiltonian()])
                .collect()
        });
        let integrands = problem.compile(Given::Adjoints, |at| at.integrands.clone());
        let terminal = problem.compile(Given::Controls, |at| vec![at.equations.terminal_cost]);
        let crowding = problem.compile(Given::Controls, |at| {
            let aversion = at.density * at.equations.terminal_cost.derivative(at.density);
            [aversion]
                .into_iter()
                .chain(at.equations.volatility.iter().map(|sigma| sigma.squared()))
                .collect()
        });
        let time = |slice: usize| {
            let share = slice as f64 / slices as f64;
            let tapered = (share + TAPER - 1.0).max(0.0);
            problem.setup().duration * (share - tapered.powi(2) / (2.0 * TAPER)) / (1.0 - TAPER / 2.0)
        };
        let times = (0..slices).map(time).chain([problem.setup().duration]).collect();
        Self {
            problem,
            nodes: lattice.nodes(),
            lattice,
            slices,
            times,
            work: Cell::new(0.0),
            motion,
            integrands,
            terminal,
            crowding,
        }
    }

    pub(super) fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The time from `slice` to the next.
    pub(super) fn interval(&self, slice: usize) -> f64 {
        self.times[slice + 1] - self.times[slice]
    }

    pub(super) fn cell_volume(&self) -> f64 {
        self.lattice.cell_volume()
    }

    /// `formulas` at every node, at a time given in slices.
    pub(super) fn evaluate(
        &self,
        formulas: &Evaluator,
        position: f64,
        adjoints: &[f64],
        coupling: &Coupling,
    ) -> Vec<f64> {
        let slice = (position as usize).min(self.slices - 1);
        let share = position - slice as f64;
        let row = |table: &[Vec<f64>]| between(&table[slice], &table[slice + 1], share);
        let batch = Batch {
            time: self.times[slice] + share * self.interval(slice),
            states: &self.nodes,
            given: adjoints,
            statistics: &row(&coupling.statistics),
            density: &row(&coupling.densities),
        };
        formulas.evaluate(&batch, &[])
    }

    /// The terminal cost at every node.
    pub(super) fn ending(&self, coupling: &Coupling) -> Vec<f64> {
        if coupling.ending.is_empty() {
            self.evaluate(&self.terminal, self.slices as f64, &[], coupling)
        } else {
            coupling.ending.clone()
        }
    }

    /// The first node of each line along `axis`, and the stride between its nodes.
    pub(super) fn lines(&self, axis: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let count = self.lattice.0[axis].count;
        let stride = self.lattice.stride(axis);
        (0..self.lattice.size() / count).map(move |line| (if stride == 1 { line * count } else { line }, stride))
    }

    /// How many steps a unit of time needs under `motion`, if no node may pass on more than its content in one, and
    /// the drift counts `drift_weight` times.
    pub(super) fn step_rate(&self, motion: &[f64], drift_weight: f64) -> Result<f64> {
        let terms = Motion::new(self, motion);
        let mut rates = vec![0.0; self.lattice.size()];
        for (index, axis) in self.lattice.0.iter().enumerate() {
            let per_drift = drift_weight / axis.gap;
            let per_diffusion = 2.0 / axis.gap.powi(2);
            for ((rate, drift), diffusion) in rates.iter_mut().zip(terms.drifts(index)).zip(terms.diffusions(index)) {
                *rate += per_drift * drift.abs() + per_diffusion * diffusion;
            }
        }
        if !simd::sum(motion).is_finite() {
            return Err(Error::Diverged("the value or a formula is NaN or infinite somewhere on the grid; give each state a `domain` on which the formulas are defined, and check that the cost has a lower bound".into()));
        }
        Ok(simd::fold(&rates, 0.0, simd::max) / SAFETY)
    }
}

/// Counts one sweep's steps, and ends it if they are too many or the observer asks for that.
pub(super) struct Pace<'a> {
    mesh: &'a Mesh<'a>,
    observer: &'a dyn Observer,
    steps: f64,
}

impl<'a> Pace<'a> {
    pub(super) fn new(mesh: &'a Mesh<'a>, observer: &'a dyn Observer) -> Self {
        Self {
            mesh,
            observer,
            steps: 0.0,
        }
    }

    /// Books one step in `slice`, where a unit of time needs `rate` of them.
    pub(super) fn step(&mut self, slice: usize, rate: f64) -> Result<()> {
        let mesh = self.mesh;
        let size = mesh.lattice.size() as f64;
        self.steps += 1.0;
        mesh.work.set(mesh.work.get() + size);
        // Near the end a high rate may be that of a jump, and soon over.
        let is_lasting = (slice as f64) < (1.0 - TAPER) * mesh.slices as f64;
        let foreseen = if is_lasting {
            rate * mesh.problem.setup().duration
        } else {
            0.0
        };
        let needed = self.steps.max(foreseen);
        if needed * size > MOST_WORK || rate * mesh.interval(slice) > MOST_WORK {
            return Err(Error::Diverged(format!(
                "the drift or the noise on this grid needs over {needed:.0} time steps; use fewer `cells`, a narrower `domain`, or another method"
            )));
        }
        self.observer.go_on()
    }
}
