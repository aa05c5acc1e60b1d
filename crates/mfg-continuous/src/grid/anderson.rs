//! Anderson's acceleration (1965): step from the mix of recent iterates whose residual is smallest.

use std::collections::VecDeque;

use mfg_core::simd::{dot, vectorised};
use nalgebra::{DMatrix, DVector};

const DEPTH: usize = 8;

pub(super) struct Anderson {
    /// The share of the residual that a step takes.
    share: f64,
    /// The last iterate and residual, and the recent changes in both.
    last: Option<[Vec<f64>; 2]>,
    changes: VecDeque<[Vec<f64>; 2]>,
}

fn inner(left: &[f64], right: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || dot(left, right),
    )
}

impl Anderson {
    pub(super) fn new() -> Self {
        Self {
            share: 0.6,
            last: None,
            changes: VecDeque::new(),
        }
    }

    /// Forgets all, and steps more gently from now on.
    pub(super) fn restart(&mut self) {
        *self = Self {
            share: self.share / 2.0,
            ..Self::new()
        };
    }

    /// The next iterate. A residual's size counts each entry with its one of `weights`.
    pub(super) fn next(&mut self, iterate: &[f64], residual: &[f64], weights: &[f64]) -> Vec<f64> {
        if let Some(last) = self.last.replace([iterate.to_vec(), residual.to_vec()]) {
            let change = |now: &[f64], last: &[f64]| now.iter().zip(last).map(|(now, last)| now - last).collect();
            self.changes
                .push_front([change(iterate, &last[0]), change(residual, &last[1])]);
            self.changes.truncate(DEPTH);
        }
        let weighted = |entries: &[f64]| {
            entries
                .iter()
                .zip(weights)
                .map(|(entry, weight)| entry * weight)
                .collect()
        };
        let changes: Vec<Vec<f64>> = self.changes.iter().map(|[_, changed]| weighted(changed)).collect();
        let target: Vec<f64> = weighted(residual);
        let depth = changes.len();
        let mut normal = DMatrix::from_fn(depth, depth, |row, column| {
            if column <= row {
                inner(&changes[row], &changes[column])
            } else {
                0.0
            }
        });
        normal.set_diagonal(&(normal.diagonal() * (1.0 + 1e-8)));
        let right = DVector::from_fn(depth, |row, _| inner(&changes[row], &target));
        let weights = normal.cholesky().map(|factor| factor.solve(&right));
        let mut next: Vec<f64> = iterate
            .iter()
            .zip(residual)
            .map(|(iterate, residual)| iterate + self.share * residual)
            .collect();
        for (weight, [moved, changed]) in weights.iter().flatten().zip(&self.changes) {
            next.iter_mut()
                .zip(moved.iter().zip(changed))
                .for_each(|(next, (moved, changed))| *next -= weight * (moved + self.share * changed));
        }
        next
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_linear_map_that_repels_is_solved_in_a_few_steps() {
        let (mut anderson, mut x) = (super::Anderson::new(), vec![0.0, 0.0]);
        for _ in 0..5 {
            x = anderson.next(&x, &[6.0 - 7.0 * x[0] + x[1], 4.0 - 3.0 * x[1] - x[0]], &[1.0; 2]);
        }
        approx::assert_relative_eq!(x[..], [1.0, 1.0][..], epsilon = 1e-6);
    }
}
