//! What the fixed point is sought in, as one vector: the population's statistics, its density if the game reads
//! that on the way, and the terminal cost if that is steep in the density.
//!
//! The density enters by its square root, so that any mix of iterates gives a positive one. If the running cost
//! is steep in it, it enters by its logarithm instead, in which such a game is nearly linear.

use mfg_core::continuous::{Batch, Given, Problem};
use mfg_formula::{Expr, Graph};

use super::ending::Correction;
use super::mesh::{Coupling, Mesh};

/// As a mass in a cell, this keeps a formula such as `1 / density` finite.
const EMPTY: f64 = 1e-18;

/// As a mass in a cell, this is added before a logarithm. The scheme is not right further into the tails.
pub(super) const FLOOR: f64 = 1e-10;

/// A steep cost's slope in the density is this many times as large at the sparse density as at the crowded one.
const STEEP: f64 = 1e3;
const SPARSE: f64 = 1e-7;
const CROWDED: f64 = 0.1;

/// Which costs are steep in the density, as a logarithm is: a thousand times steeper where there is all but none.
#[derive(Clone, Copy)]
pub(super) struct Steepness {
    pub(super) on_the_way: bool,
    pub(super) at_the_end: bool,
}

impl Steepness {
    pub(super) fn of(problem: &Problem) -> Self {
        let slopes = problem.compile(Given::Controls, |at| {
            [at.equations.running_cost, at.equations.terminal_cost]
                .map(|cost| cost.derivative(at.density))
                .to_vec()
        });
        // Two players near the start, who differ only in the density.
        let setup = problem.setup();
        let states: Vec<f64> = setup.states.iter().flat_map(|state| [state.mean + 0.1; 2]).collect();
        let given: Vec<f64> = setup
            .controls
            .iter()
            .flat_map(|control| [0.5_f64.clamp(control.min, control.max); 2])
            .collect();
        let statistics = vec![0.5; problem.statistics()];
        let time = setup.duration / 2.0;
        let batch = Batch {
            time,
            states: &states,
            given: &given,
            statistics: &statistics,
            density: &[SPARSE, CROWDED],
        };
        let found = slopes.evaluate(&batch, &[]);
        let (running, terminal) = found.split_at(2);
        let is_steep = |slopes: &[f64]| slopes[0].abs() > STEEP * slopes[1].abs();
        Self {
            on_the_way: is_steep(running),
            at_the_end: is_steep(terminal),
        }
    }

    pub(super) fn is_anywhere(self) -> bool {
        self.on_the_way || self.at_the_end
    }
}

/// What a pair of sweeps says of an iterate.
pub(super) struct Change {
    /// Where the iterate should move.
    pub(super) step: Vec<f64>,
    /// How much each entry counts.
    pub(super) weights: Vec<f64>,
    /// The weighted size of what the sweeps changed.
    pub(super) size: f64,
}

pub(super) struct Unknowns<'a> {
    mesh: &'a Mesh<'a>,
    /// Each statistic's size.
    pub(super) scales: Vec<f64>,
    pub(super) steepness: Steepness,
    /// The number of cells whose density is an unknown in each slice.
    cells: usize,
}

impl<'a> Unknowns<'a> {
    pub(super) fn new(mesh: &'a Mesh<'a>) -> Self {
        let steepness = Steepness::of(mesh.problem);
        let graph = Graph::new();
        let at = mesh.problem.point(&graph, Given::Controls);
        let mut formulas = [&at.equations.drift[..], &[at.equations.running_cost], &at.integrands].concat();
        formulas.extend((!steepness.at_the_end).then_some(at.equations.terminal_cost));
        let reads_density = |formula: &Expr| formula.inputs().contains(&at.density.inputs()[0]);
        let cells = if formulas.iter().any(reads_density) {
            mesh.lattice.size()
        } else {
            0
        };
        Self {
            mesh,
            scales: vec![1.0; mesh.problem.statistics()],
            steepness,
            cells,
        }
    }

    /// For each slice in turn, the statistics and then the cells.
    fn each(&self, coupling: &Coupling, of_statistic: impl Fn(f64) -> f64, of_mass: impl Fn(f64) -> f64) -> Vec<f64> {
        let volume = self.mesh.cell_volume();
        let mut entries = Vec::new();
        for (statistics, density) in coupling.statistics.iter().zip(&coupling.densities) {
            entries.extend(
                statistics
                    .iter()
                    .zip(&self.scales)
                    .map(|(statistic, scale)| of_statistic(statistic / scale)),
            );
            entries.extend(density[..self.cells].iter().map(|density| of_mass(density * volume)));
        }
        entries
    }

    pub(super) fn pack(&self, coupling: &Coupling) -> Vec<f64> {
        let entry = |mass: f64| {
            if self.steepness.on_the_way {
                (mass + FLOOR).ln()
            } else {
                mass.sqrt()
            }
        };
        [
            self.each(coupling, |statistic| statistic, entry),
            coupling.ending.clone(),
        ]
        .concat()
    }

    pub(super) fn unpack(&self, packed: &[f64]) -> Coupling {
        let width = self.scales.len() + self.cells;
        let volume = self.mesh.cell_volume();
        let mass = |entry: f64| {
            if self.steepness.on_the_way {
                entry.min(0.0).exp().max(FLOOR)
            } else {
                entry * entry + EMPTY
            }
        };
        let (by_slice, ending) = packed.split_at((self.mesh.slices + 1) * width);
        let mut coupling = Coupling {
            statistics: Vec::new(),
            densities: Vec::new(),
            ending: ending.to_vec(),
        };
        for slice in 0..=self.mesh.slices {
            let (statistics, cells) = by_slice[slice * width..][..width].split_at(self.scales.len());
            let statistics = statistics
                .iter()
                .zip(&self.scales)
                .map(|(statistic, scale)| statistic * scale);
            let densities = cells.iter().map(|&entry| mass(entry) / volume);
            coupling.statistics.push(statistics.collect());
            coupling.densities.push(densities.collect());
        }
        coupling
    }

    /// For players who `expected` one coupling, whose `packed` form this is, and so `made` another.
    pub(super) fn change(&self, packed: &[f64], expected: &Coupling, mut made: Coupling) -> Change {
        let mut step: Vec<f64> = self
            .pack(&made)
            .into_iter()
            .zip(packed)
            .map(|(new, old)| new - old)
            .collect();
        // A logarithm counts where either has mass, and each slice has its share.
        let weight = |mass: f64| {
            if self.steepness.on_the_way {
                mass.sqrt() / 2.0
            } else {
                1.0
            }
        };
        let share = (made.statistics.len() as f64).sqrt().recip();
        let both = self
            .each(expected, |_| 1.0, weight)
            .into_iter()
            .zip(self.each(&made, |_| 1.0, weight));
        let mut weights: Vec<f64> = both.map(|(one, other)| share * one.max(other)).collect();
        let squares = |changes: &[f64], weights: &[f64]| {
            changes
                .iter()
                .zip(weights)
                .map(|(change, weight)| (change * weight).powi(2))
                .sum::<f64>()
        };
        let mut total = squares(&step, &weights);
        if self.steepness.at_the_end {
            let least = EMPTY / self.mesh.cell_volume();
            for density in &mut made.densities[self.mesh.slices] {
                *density += least;
            }
            let correction = Correction::new(self.mesh, &expected.ending, &made);
            total += squares(&correction.misses, &correction.weights);
            step.extend(correction.step);
            weights.extend(correction.weights);
        }
        Change {
            step,
            weights,
            size: total.sqrt(),
        }
    }
}
