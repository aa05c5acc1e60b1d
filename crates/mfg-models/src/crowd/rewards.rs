//! The crowd's reward: for one player, as it is defined, and for whole rows of cells at once.
//!
//! Every term is either the same for all actions or a price on moving, so a cell needs two numbers.

use std::ops::Range;

use mfg_core::simd::{self, vectorised};

use super::Grid;

/// Keeps the logarithm finite in an empty cell.
const EMPTY: f64 = 1e-20;

#[derive(Debug, Clone, Default)]
pub(super) struct Terms {
    pub(super) aversion: f64,
    pub(super) log_aversion: f64,
    pub(super) move_cost: f64,
    pub(super) congestion: f64,
    pub(super) attraction: f64,
    pub(super) target: Option<([usize; 2], f64)>,
    /// A cell's mass is felt with each weight at that offset from it.
    pub(super) kernel: Option<Vec<([isize; 2], f64)>>,
}

#[derive(Debug, Clone)]
pub(super) struct Rewards {
    terms: Terms,
    /// The target's term in each cell.
    fixed: Vec<f64>,
    /// Each cell's row and column on the map.
    coordinates: [Vec<f64>; 2],
}

impl Rewards {
    pub(super) fn new(terms: Terms, grid: &Grid) -> Self {
        let mut coordinates = [vec![0.0; grid.size()], vec![0.0; grid.size()]];
        let mut fixed = vec![0.0; grid.size()];
        for &cell in &grid.cells {
            let [row, column] = grid.map_position(cell).map(|at| at as f64);
            (coordinates[0][cell], coordinates[1][cell]) = (row, column);
            if let Some((target, weight)) = terms.target {
                fixed[cell] = -weight * (row - target[0] as f64).hypot(column - target[1] as f64);
            }
        }
        Self {
            terms,
            fixed,
            coordinates,
        }
    }

    pub(super) fn prices_moves(&self) -> bool {
        self.terms.move_cost != 0.0 || self.terms.congestion != 0.0
    }

    pub(super) fn of_player(&self, grid: &Grid, state: usize, moves: bool, masses: &[f64]) -> f64 {
        let (terms, cell) = (&self.terms, grid.cells[state]);
        let [row, column] = grid.map_position(cell).map(|at| at as isize);
        let felt = terms.kernel.as_ref().map_or(masses[state], |kernel| {
            let source = |[down, right]: [isize; 2]| grid.state_at([row - down, column - right]);
            kernel
                .iter()
                .filter_map(|&(offset, weight)| Some(weight * masses[source(offset)?]))
                .sum()
        });
        let mut reward = self.fixed[cell] - terms.aversion * felt;
        if terms.log_aversion != 0.0 {
            reward -= terms.log_aversion * (masses[state] + EMPTY).ln();
        }
        if terms.attraction != 0.0 {
            let from_mean = |axis: &Vec<f64>| {
                axis[cell]
                    - grid
                        .cells
                        .iter()
                        .zip(masses)
                        .map(|(&at, mass)| axis[at] * mass)
                        .sum::<f64>()
            };
            reward -= terms.attraction * from_mean(&self.coordinates[0]).hypot(from_mean(&self.coordinates[1]));
        }
        if moves {
            reward - terms.move_cost - terms.congestion * felt
        } else {
            reward
        }
    }

    /// The crowd's mean position, if a term reads it. `masses` is by cell.
    pub(super) fn centre(&self, masses: &[f64]) -> [f64; 2] {
        if self.terms.attraction == 0.0 {
            return [0.0; 2];
        }
        vectorised(
            #[inline(always)]
            || {
                [
                    simd::dot(&self.coordinates[0], masses),
                    simd::dot(&self.coordinates[1], masses),
                ]
            },
        )
    }

    /// For the cells of `band`, the reward of staying and the price of moving. All slices are by cell.
    #[inline(always)]
    pub(super) fn fill(
        &self,
        grid: &Grid,
        band: Range<usize>,
        masses: &[f64],
        centre: [f64; 2],
        staying: &mut [f64],
        price: &mut [f64],
    ) {
        let terms = &self.terms;
        let (staying, price) = (&mut staying[band.clone()], &mut price[band.clone()]);
        let felt = if terms.kernel.is_some() {
            self.smooth(grid, band.clone(), masses, 1, price);
            &*price
        } else {
            &masses[band.clone()]
        };
        for ((reward, fixed), felt) in staying.iter_mut().zip(&self.fixed[band.clone()]).zip(felt) {
            *reward = fixed - terms.aversion * felt;
        }
        if terms.kernel.is_some() {
            price
                .iter_mut()
                .for_each(|price| *price = terms.move_cost + terms.congestion * *price);
        } else if self.prices_moves() {
            price
                .iter_mut()
                .zip(&masses[band.clone()])
                .for_each(|(price, mass)| *price = terms.move_cost + terms.congestion * mass);
        }
        if terms.log_aversion != 0.0 {
            for (reward, mass) in staying.iter_mut().zip(&masses[band.clone()]) {
                *reward -= terms.log_aversion * simd::ln(mass + EMPTY);
            }
        }
        if terms.attraction != 0.0 {
            for ((reward, row), column) in staying
                .iter_mut()
                .zip(&self.coordinates[0][band.clone()])
                .zip(&self.coordinates[1][band])
            {
                *reward -= terms.attraction * ((row - centre[0]).powi(2) + (column - centre[1]).powi(2)).sqrt();
            }
        }
    }

    /// The kernel's convolution with `source` on the whole rows of `band`; a `direction` of -1 gives its transpose.
    #[inline(always)]
    fn smooth(&self, grid: &Grid, band: Range<usize>, source: &[f64], direction: isize, smoothed: &mut [f64]) {
        let Some(kernel) = &self.terms.kernel else {
            return smoothed.copy_from_slice(&source[band]);
        };
        let (stride, rows) = (grid.stride as isize, (grid.size() / grid.stride) as isize);
        smoothed.fill(0.0);
        for (row, out) in ((band.start / grid.stride) as isize..).zip(smoothed.chunks_exact_mut(grid.stride)) {
            for &([down, right], weight) in kernel {
                let (from_row, right) = (row - direction * down, direction * right);
                if (0..rows).contains(&from_row) && right.abs() < stride {
                    let from =
                        &source[(from_row * stride + (-right).max(0)) as usize..((from_row + 1) * stride) as usize];
                    out[right.max(0) as usize..]
                        .iter_mut()
                        .zip(from)
                        .for_each(|(out, mass)| *out += weight * mass);
                }
            }
        }
    }

    /// By cell, the derivative of the crowd's total reward in that cell's mass, at fixed behaviour.
    pub(super) fn externality(&self, grid: &Grid, masses: &[f64], moving: &[f64]) -> Vec<f64> {
        let terms = &self.terms;
        let exposure: Vec<f64> = masses
            .iter()
            .zip(moving)
            .map(|(mass, moving)| -terms.aversion * mass - terms.congestion * moving)
            .collect();
        let mut effects = vec![0.0; grid.size()];
        self.smooth(grid, 0..grid.size(), &exposure, -1, &mut effects);
        let (centre, [rows, columns]) = (self.centre(masses), &self.coordinates);
        let mut pull = [0.0; 2];
        for &cell in &grid.cells {
            let away = [rows[cell] - centre[0], columns[cell] - centre[1]];
            let distance = away[0].hypot(away[1]);
            if distance > 1e-12 {
                pull = [0, 1].map(|axis| pull[axis] + terms.attraction * masses[cell] * away[axis] / distance);
            }
        }
        for &cell in &grid.cells {
            effects[cell] += pull[0] * rows[cell] + pull[1] * columns[cell]
                - terms.log_aversion * masses[cell] / (masses[cell] + EMPTY);
        }
        effects
    }
}
