//! A solution on a grid, read at any time and state: linear in time, cubic in space.

use mfg_arrays::Arrays;
use mfg_core::continuous::{Fields, Problem};
use mfg_core::{Error, Result};

use super::mesh::between;
use crate::lattice::{Axis, Lattice};

/// The mass in a cell that is added to a guess. Under a logarithm a tail that is too thin draws the whole crowd; a thick one does no harm.
const GUESS_FLOOR: f64 = 1e-7;

/// The density is never quite 0, so that a formula's logarithm is finite.
const LEAST_DENSITY: f64 = 1e-30;

/// Each table has a row for each time slice.
#[derive(Debug, Clone)]
pub(super) struct Tables {
    pub(super) times: Vec<f64>,
    pub(super) lattice: Lattice,
    pub(super) values: Vec<Vec<f64>>,
    pub(super) densities: Vec<Vec<f64>>,
    pub(super) statistics: Vec<Vec<f64>>,
}

impl Tables {
    pub(super) fn load(problem: &Problem, arrays: &Arrays) -> Result<Self> {
        let counts = arrays.counts("grid.counts", Some(problem.dimension()), 20_000)?;
        let times = arrays.counts("grid.times", Some(1), 100_001)?[0];
        let ends = arrays.get("grid.axes", Some(2 * counts.len()))?.as_chunks::<2>().0;
        Error::require(
            times > 1 && counts.iter().all(|&count| count >= 4) && ends.iter().all(|[_, gap]| *gap > 0.0),
            "grid.axes",
            "those of a grid",
        )?;
        let lattice = Lattice(
            ends.iter()
                .zip(counts)
                .map(|(&[low, gap], count)| Axis { low, gap, count })
                .collect(),
        );
        // In format 1 the slices are evenly spaced.
        let instants: Vec<f64> = if arrays.contains("grid.instants") {
            arrays.get("grid.instants", Some(times))?.to_vec()
        } else {
            (0..times)
                .map(|slice| problem.setup().duration * slice as f64 / (times - 1) as f64)
                .collect()
        };
        Error::require(
            instants.is_sorted_by(|early, late| early < late),
            "grid.instants",
            "increasing",
        )?;
        let table = |name: &str, width: usize| {
            arrays
                .get(name, Some(times * width))
                .map(|all| (0..times).map(|time| all[time * width..][..width].to_vec()).collect())
        };
        Ok(Self {
            times: instants,
            values: table("grid.values", lattice.size())?,
            densities: table("grid.densities", lattice.size())?,
            statistics: table("grid.statistics", problem.statistics())?,
            lattice,
        })
    }

    /// The most mass that is ever in the outermost `cells` at each end of `axis`.
    pub(super) fn edge_masses(&self, axis: usize, cells: usize) -> [f64; 2] {
        let count = self.lattice.0[axis].count;
        let stride = self.lattice.stride(axis);
        let volume = self.lattice.cell_volume();
        [0..cells, count - cells..count].map(|edge| {
            let is_on_edge = |node: &usize| edge.contains(&(node / stride % count));
            let mass = |density: &Vec<f64>| {
                let heights = (0..density.len()).filter(is_on_edge).map(|node| density[node]);
                volume * heights.sum::<f64>()
            };
            self.densities.iter().map(mass).fold(0.0, f64::max)
        })
    }

    /// A guess at the density at `states`, with no holes in its tails. Beyond the grid it is the edge's.
    pub(super) fn smooth_densities(&self, time: f64, states: &[f64]) -> Vec<f64> {
        let count = states.len() / self.lattice.0.len();
        let floor = GUESS_FLOOR / self.lattice.cell_volume();
        let logarithms: Vec<f64> = self
            .row_at(&self.densities, time)
            .iter()
            .map(|density| (density + floor).ln())
            .collect();
        let columns = states.chunks_exact(count).zip(&self.lattice.0);
        let inside: Vec<f64> = columns
            .flat_map(|(column, axis)| column.iter().map(|x| x.clamp(axis.low, axis.high())))
            .collect();
        let found = self.lattice.interpolate(&logarithms, &inside);
        found[..count].iter().map(|logarithm| logarithm.exp()).collect()
    }

    fn row_at(&self, table: &[Vec<f64>], time: f64) -> Vec<f64> {
        let slice = self.times.partition_point(|&own| own <= time).clamp(1, table.len() - 1) - 1;
        let share = (time - self.times[slice]) / (self.times[slice + 1] - self.times[slice]);
        between(&table[slice], &table[slice + 1], share)
    }

    fn is_inside(&self, axis: usize, state: f64) -> bool {
        let axis = &self.lattice.0[axis];
        (axis.low..=axis.high()).contains(&state)
    }
}

impl Fields for Tables {
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.lattice
            .interpolate(&self.row_at(&self.values, time), states)
            .split_off(states.len() / self.lattice.0.len())
    }

    fn statistics(&self, time: f64) -> Vec<f64> {
        self.row_at(&self.statistics, time)
    }

    fn values(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        let mut found = self.lattice.interpolate(&self.row_at(&self.values, time), states);
        found.truncate(states.len() / self.lattice.0.len());
        Some(found)
    }

    fn densities(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        let count = states.len() / self.lattice.0.len();
        let found = self.lattice.interpolate(&self.row_at(&self.densities, time), states);
        let is_covered =
            |point: usize| (0..self.lattice.0.len()).all(|axis| self.is_inside(axis, states[axis * count + point]));
        let height = |point: usize| if is_covered(point) { found[point] } else { 0.0 };
        Some((0..count).map(|point| height(point).max(LEAST_DENSITY)).collect())
    }

    fn covers(&self, _time: f64, state: &[f64]) -> bool {
        state
            .iter()
            .enumerate()
            .all(|(axis, &state)| self.is_inside(axis, state))
    }

    fn arrays(&self) -> Vec<(&'static str, Vec<f64>)> {
        vec![
            (
                "grid.counts",
                self.lattice.0.iter().map(|axis| axis.count as f64).collect(),
            ),
            (
                "grid.axes",
                self.lattice.0.iter().flat_map(|axis| [axis.low, axis.gap]).collect(),
            ),
            ("grid.times", vec![self.values.len() as f64]),
            ("grid.instants", self.times.clone()),
            ("grid.values", self.values.concat()),
            ("grid.densities", self.densities.concat()),
            ("grid.statistics", self.statistics.concat()),
        ]
    }
}
