//! The grid, the game's formulas on it, and what both sweeps share.

use mfg_core::continuous::{Batch, Evaluator, Given, Problem};
use mfg_core::{Error, Result};
use mfg_sde::internal::Lattice;

/// The most steps in a sweep times nodes: about ten seconds.
const MOST_WORK: f64 = 4e8;

pub(super) struct Mesh<'a> {
    pub(super) problem: &'a Problem,
    pub(super) lattice: Lattice,
    nodes: Vec<f64>,
    /// The number of intervals between stored times.
    pub(super) slices: usize,
    /// The drifts, each σ²/2, and the Hamiltonian.
    pub(super) motion: Evaluator,
    pub(super) integrands: Evaluator,
    pub(super) terminal: Evaluator,
}

/// What a lone player reads of the population, by time slice.
#[derive(Debug, Clone)]
pub(super) struct Coupling {
    pub(super) statistics: Vec<Vec<f64>>,
    /// Each is empty if the game does not read the density.
    pub(super) densities: Vec<Vec<f64>>,
}

pub(super) fn between(early: &[f64], late: &[f64], share: f64) -> Vec<f64> {
    early.iter().zip(late).map(|(early, late)| early + share * (late - early)).collect()
}

impl<'a> Mesh<'a> {
    pub(super) fn new(problem: &'a Problem, lattice: Lattice, slices: usize) -> Self {
        let motion = problem.compile(Given::Adjoints, |at| {
            at.equations
                .drift
                .iter()
                .copied()
                .chain(at.equations.volatility.iter().map(|sigma| sigma.squared() / 2.0))
                .chain([at.hamiltonian()])
                .collect()
        });
        let (integrands, terminal) = (
            problem.compile(Given::Adjoints, |at| at.integrands.clone()),
            problem.compile(Given::Controls, |at| vec![at.equations.terminal_cost]),
        );
        Self { problem, nodes: lattice.nodes(), lattice, slices, motion, integrands, terminal }
    }

    pub(super) fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The time between slices.
    pub(super) fn interval(&self) -> f64 {
        self.problem.setup().duration / self.slices as f64
    }

    pub(super) fn cell_volume(&self) -> f64 {
        self.lattice.0.iter().map(|axis| axis.gap).product()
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
        let [statistics, density] = [&coupling.statistics, &coupling.densities]
            .map(|table| between(&table[slice], &table[slice + 1], position - slice as f64));
        formulas.evaluate(
            &Batch {
                time: position * self.interval(),
                states: &self.nodes,
                given: adjoints,
                statistics: &statistics,
                density: &density,
            },
            &[],
        )
    }

    /// The first node of each line along `axis`, and the stride between its nodes.
    pub(super) fn lines(&self, axis: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (count, stride) = (self.lattice.0[axis].count, self.lattice.stride(axis));
        (0..self.lattice.size() / count).map(move |line| (if stride == 1 { line * count } else { line }, stride))
    }

    /// How many steps a whole slice needs under `motion`, if no node may pass on more than its content in one, and
    /// the drift counts `drift_weight` times.
    pub(super) fn steps_per_slice(&self, motion: &[f64], drift_weight: f64) -> Result<f64> {
        let (size, dimension) = (self.lattice.size(), self.lattice.0.len());
        let mut rates = vec![0.0; size];
        for (index, axis) in self.lattice.0.iter().enumerate() {
            let (terms, weights) = (
                motion[index * size..].iter().zip(&motion[(dimension + index) * size..]),
                [drift_weight / axis.gap, 2.0 / axis.gap.powi(2)],
            );
            rates
                .iter_mut()
                .zip(terms)
                .for_each(|(rate, (drift, diffusion))| *rate += weights[0] * drift.abs() + weights[1] * diffusion);
        }
        if !mfg_core::simd::sum(motion).is_finite() {
            return Err(Error::Diverged("the value or a formula is NaN or infinite somewhere on the grid; give each state a `domain` on which the formulas are defined, and check that the cost has a lower bound".into()));
        }
        let steps = self.interval() * mfg_core::simd::fold(&rates, 0.0, mfg_core::simd::max) / 0.9;
        if steps * (self.slices * size) as f64 > MOST_WORK {
            return Err(Error::Diverged(format!(
                "the drift or the noise on this grid needs {:.0} time steps; use fewer `cells`, a narrower `domain`, or another method",
                steps * self.slices as f64
            )));
        }
        Ok(steps)
    }
}
