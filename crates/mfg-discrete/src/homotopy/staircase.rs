//! Gaussian elimination, with partial pivoting, for equations that link each step only to the next.
//!
//! A step has its own unknowns, and then the `shared` ones, which the step before reads too. Its *panel* holds the
//! rows that the step before left over and then its own, against its unknowns and the next step's shared ones.
//! Eliminating its unknowns leaves rows over for the next. So the work grows only in proportion to the steps.

use mfg_core::simd::vectorised;

/// The inner product, in four lanes. The rows are too short to repay the sixteen of `simd::dot`.
#[inline(always)]
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left_blocks, left_rest) = left.as_chunks::<4>();
    let (right_blocks, right_rest) = right.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for (left, right) in left_blocks.iter().zip(right_blocks) {
        for lane in 0..4 {
            lanes[lane] += left[lane] * right[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest
}

/// Takes `multiplier` times `other` off `row`.
#[inline(always)]
pub(super) fn subtract_multiple(row: &mut [f64], multiplier: f64, other: &[f64]) {
    for (entry, other) in row.iter_mut().zip(other) {
        *entry -= multiplier * other;
    }
}

#[derive(Default)]
pub(super) struct Panel {
    /// Row by row. After elimination, the multipliers are where the zeros would be.
    entries: Vec<f64>,
    rows: usize,
    width: usize,
    /// The number of this step's unknowns, whose columns come first.
    unknowns: usize,
    /// For each of those, the row that was swapped into its place.
    swaps: Vec<usize>,
}

impl Panel {
    /// Gives it this size, and only zeros.
    pub(super) fn reset(&mut self, rows: usize, unknowns: usize, next_shared: usize) {
        self.rows = rows;
        self.width = unknowns + next_shared;
        self.unknowns = unknowns;
        self.entries.clear();
        self.entries.resize(rows * self.width, 0.0);
        self.swaps.resize(unknowns, 0);
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn unknowns(&self) -> usize {
        self.unknowns
    }

    pub(super) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.width..][..self.width]
    }

    pub(super) fn add(&mut self, row: usize, column: usize, number: f64) {
        self.entries[row * self.width + column] += number;
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.width..][..self.width]
    }

    /// Returns the sign that it gives the determinant, or `None` if the equations are singular.
    #[inline(always)]
    fn eliminate(&mut self) -> Option<f64> {
        let width = self.width;
        let mut sign = 1.0;
        // Many columns have only a few entries.
        let mut filled = Vec::with_capacity(self.rows);
        for column in 0..self.unknowns {
            filled.clear();
            let mut best = column;
            let mut largest = 0.0;
            for row in column..self.rows {
                let size = self.entries[row * width + column].abs();
                if size != 0.0 {
                    filled.push(row);
                    if size > largest {
                        (best, largest) = (row, size);
                    }
                }
            }
            if !largest.is_normal() {
                return None;
            }
            self.swaps[column] = best;
            let (upper, lower) = self.entries.split_at_mut((column + 1) * width);
            let pivot_row = &mut upper[column * width..];
            if best != column {
                pivot_row.swap_with_slice(&mut lower[(best - column - 1) * width..][..width]);
                sign = -sign;
            }
            let pivot_row = &pivot_row[column..];
            sign *= pivot_row[0].signum();
            for &row in filled.iter().filter(|&&row| row != column) {
                let other = &mut lower[(row - column - 1) * width..][column..width];
                let multiplier = other[0] / pivot_row[0];
                other[0] = multiplier;
                if multiplier != 0.0 {
                    subtract_multiple(&mut other[1..], multiplier, &pivot_row[1..]);
                }
            }
        }
        Some(sign)
    }
}

pub(super) struct Staircase {
    pub(super) panels: Vec<Panel>,
}

impl Staircase {
    /// Factors the panels in place. Returns the determinant's sign, or `None` if it is 0.
    pub(super) fn factor(&mut self) -> Option<f64> {
        let mut sign = 1.0;
        for step in 0..self.panels.len() {
            let (done, rest) = self.panels.split_at_mut(step);
            let panel = &mut rest[0];
            if let Some(before) = done.last() {
                for (row, left_over) in (before.unknowns..before.rows).enumerate() {
                    let shared = &before.row(left_over)[before.unknowns..];
                    panel.entries[row * panel.width + panel.unknowns - shared.len()..][..shared.len()]
                        .copy_from_slice(shared);
                }
            }
            sign *= vectorised(
                #[inline(always)]
                || panel.eliminate(),
            )?;
        }
        Some(sign)
    }

    /// Turns the right-hand sides in `numbers`, by row, into the unknowns. The panels must be factored.
    pub(super) fn solve(&self, numbers: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let mut start = 0;
                for panel in &self.panels {
                    let own = &mut numbers[start..][..panel.rows];
                    for (place, &other) in panel.swaps.iter().enumerate() {
                        own.swap(place, other);
                    }
                    for row in 1..panel.rows {
                        let known = row.min(panel.unknowns);
                        own[row] -= dot(&panel.row(row)[..known], &own[..known]);
                    }
                    start += panel.unknowns;
                }
                let mut known = Vec::new();
                for panel in self.panels.iter().rev() {
                    start -= panel.unknowns;
                    let own = &mut numbers[start..][..panel.unknowns];
                    // The next step's shared unknowns are its last.
                    let after = known.len() - (panel.width - panel.unknowns);
                    let mut solved = [&own[..], &known[after..]].concat();
                    for row in (0..panel.unknowns).rev() {
                        let entries = panel.row(row);
                        solved[row] = (solved[row] - dot(&entries[row + 1..], &solved[row + 1..])) / entries[row];
                    }
                    solved.truncate(panel.unknowns);
                    own.copy_from_slice(&solved);
                    known = solved;
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use mfg_core::Streams;
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn it_agrees_with_a_dense_factorisation() {
        const SHARED: usize = 4;
        const LEFT_OVER: usize = 2;
        let unknowns = [7, 5, 6];
        let size: usize = unknowns.iter().sum();
        for seed in 0..20 {
            let mut stream = Streams::new(seed).stream(0);
            let mut dense = DMatrix::zeros(size, size);
            let mut panels = Vec::new();
            let mut start = 0;
            for (step, &own) in unknowns.iter().enumerate() {
                let (left_over, shared) = if step == 2 { (0, 0) } else { (LEFT_OVER, SHARED) };
                let mut panel = Panel::default();
                panel.reset(own + left_over, own, shared);
                let next_shared = start + own + unknowns.get(step + 1).map_or(0, |next| next - SHARED);
                for row in if step == 0 { 0 } else { LEFT_OVER }..panel.rows {
                    for column in 0..panel.width {
                        let number = if stream.uniform() < 0.3 {
                            0.0
                        } else {
                            stream.uniform() - 0.5
                        };
                        panel.add(row, column, number);
                        let place = if column < own {
                            start + column
                        } else {
                            next_shared + column - own
                        };
                        dense[(start + row, place)] = number;
                    }
                }
                panels.push(panel);
                start += own;
            }
            let mut staircase = Staircase { panels };
            assert_eq!(staircase.factor(), Some(f64::signum(dense.determinant())));
            let wanted = DVector::from_fn(size, |_, _| stream.uniform());
            let mut numbers = &dense * &wanted;
            staircase.solve(numbers.as_mut_slice());
            assert!((numbers - wanted).amax() < 1e-9);
        }
    }
}
