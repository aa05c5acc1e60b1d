//! The crowd's reward: for one player, as it is defined, and for whole rows of cells at once.
//!
//! ```text
//! reward = − weight · |cell − target| − aversion · felt − log_aversion · ln(mass) − attraction · |cell − centre|
//!          − (move_cost + congestion · felt), if the player moves
//! ```
//!
//! The felt mass is the cell's own, or the kernel's sum over the cells around it.
//! Every term is either the same for all actions or a price on moving, so a cell needs two numbers.

use std::ops::Range;

use mfg_core::simd::{self, vectorised};

use super::Grid;

/// Keeps the logarithm finite in an empty cell.
const EMPTY: f64 = 1e-20;

/// A cell this near the crowd's centre is on it, where the distance has no gradient.
const ON_CENTRE: f64 = 1e-12;

/// A point on the map, or a vector along it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Position {
    row: f64,
    column: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Terms {
    pub(super) aversion: f64,
    pub(super) log_aversion: f64,
    pub(super) move_cost: f64,
    pub(super) congestion: f64,
    pub(super) attraction: f64,
    /// Its row and column, and its weight.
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
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Rewards {
    pub(super) fn new(terms: Terms, grid: &Grid) -> Self {
        let mut rows = vec![0.0; grid.size()];
        let mut columns = vec![0.0; grid.size()];
        let mut fixed = vec![0.0; grid.size()];
        for &cell in &grid.cells {
            let [row, column] = grid.map_position(cell).map(|at| at as f64);
            rows[cell] = row;
            columns[cell] = column;
            if let Some((target, weight)) = terms.target {
                fixed[cell] = -weight * (row - target[0] as f64).hypot(column - target[1] as f64);
            }
        }
        Self {
            terms,
            fixed,
            rows,
            columns,
        }
    }

    pub(super) fn prices_moves(&self) -> bool {
        self.terms.move_cost != 0.0 || self.terms.congestion != 0.0
    }

    /// One player's reward. `masses` is by state.
    pub(super) fn of_player(&self, grid: &Grid, state: usize, moves: bool, masses: &[f64]) -> f64 {
        let terms = &self.terms;
        let cell = grid.cells[state];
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
            let from_mean = |axis: &[f64]| {
                let mean: f64 = grid.cells.iter().zip(masses).map(|(&at, mass)| axis[at] * mass).sum();
                axis[cell] - mean
            };
            reward -= terms.attraction * from_mean(&self.rows).hypot(from_mean(&self.columns));
        }
        if moves {
            reward - terms.move_cost - terms.congestion * felt
        } else {
            reward
        }
    }

    /// The crowd's mean position, if a term reads it. `masses` is by cell.
    pub(super) fn centre(&self, masses: &[f64]) -> Position {
        if self.terms.attraction == 0.0 {
            return Position::default();
        }
        vectorised(
            #[inline(always)]
            || Position {
                row: simd::dot(&self.rows, masses),
                column: simd::dot(&self.columns, masses),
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
        centre: Position,
        staying: &mut [f64],
        price: &mut [f64],
    ) {
        let terms = &self.terms;
        let staying = &mut staying[band.clone()];
        let price = &mut price[band.clone()];
        // With a kernel, `price` first holds the felt mass.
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
            for price in price.iter_mut() {
                *price = terms.move_cost + terms.congestion * *price;
            }
        } else if self.prices_moves() {
            for (price, mass) in price.iter_mut().zip(&masses[band.clone()]) {
                *price = terms.move_cost + terms.congestion * mass;
            }
        }
        if terms.log_aversion != 0.0 {
            for (reward, mass) in staying.iter_mut().zip(&masses[band.clone()]) {
                *reward -= terms.log_aversion * simd::ln(mass + EMPTY);
            }
        }
        if terms.attraction != 0.0 {
            for ((reward, row), column) in staying
                .iter_mut()
                .zip(&self.rows[band.clone()])
                .zip(&self.columns[band])
            {
                *reward -= terms.attraction * ((row - centre.row).powi(2) + (column - centre.column).powi(2)).sqrt();
            }
        }
    }

    /// The kernel's convolution with `source` on the whole rows of `band`; a `direction` of -1 gives its transpose.
    #[inline(always)]
    fn smooth(&self, grid: &Grid, band: Range<usize>, source: &[f64], direction: isize, smoothed: &mut [f64]) {
        let Some(kernel) = &self.terms.kernel else {
            return smoothed.copy_from_slice(&source[band]);
        };
        let stride = grid.stride as isize;
        let rows = (grid.size() / grid.stride) as isize;
        smoothed.fill(0.0);
        for (row, out) in ((band.start / grid.stride) as isize..).zip(smoothed.chunks_exact_mut(grid.stride)) {
            for &([down, right], weight) in kernel {
                let from_row = row - direction * down;
                let right = direction * right;
                if (0..rows).contains(&from_row) && right.abs() < stride {
                    let from =
                        &source[(from_row * stride + (-right).max(0)) as usize..((from_row + 1) * stride) as usize];
                    for (out, mass) in out[right.max(0) as usize..].iter_mut().zip(from) {
                        *out += weight * mass;
                    }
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
        // Mass in a cell draws the centre towards it; `pull` is the total reward's gradient in the centre.
        let centre = self.centre(masses);
        let mut pull = Position::default();
        for &cell in &grid.cells {
            let down = self.rows[cell] - centre.row;
            let right = self.columns[cell] - centre.column;
            let distance = down.hypot(right);
            if distance > ON_CENTRE {
                pull.row += terms.attraction * masses[cell] * down / distance;
                pull.column += terms.attraction * masses[cell] * right / distance;
            }
        }
        for &cell in &grid.cells {
            effects[cell] += pull.row * self.rows[cell] + pull.column * self.columns[cell]
                - terms.log_aversion * masses[cell] / (masses[cell] + EMPTY);
        }
        effects
    }
}
