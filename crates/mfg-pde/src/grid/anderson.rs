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

impl Anderson {
    pub(super) fn new() -> Self {
        Self { share: 0.6, last: None, changes: VecDeque::new() }
    }

    /// Forgets all, and steps more gently from now on.
    pub(super) fn restart(&mut self) {
        *self = Self { share: self.share / 2.0, ..Self::new() };
    }

    pub(super) fn next(&mut self, iterate: &[f64], residual: &[f64]) -> Vec<f64> {
        if let Some(last) = self.last.replace([iterate.to_vec(), residual.to_vec()]) {
            let change = |now: &[f64], last: &[f64]| now.iter().zip(last).map(|(now, last)| now - last).collect();
            self.changes.push_front([change(iterate, &last[0]), change(residual, &last[1])]);
            self.changes.truncate(DEPTH);
        }
        let (depth, inner) = (self.changes.len(), |a: &[f64], b: &[f64]| {
            vectorised(
                #[inline(always)]
                || dot(a, b),
            )
        });
        let normal = DMatrix::from_fn(depth, depth, |row, column| {
            inner(&self.changes[row][1], &self.changes[column][1]) * if row == column { 1.0 + 1e-8 } else { 1.0 }
        });
        let weights = normal
            .cholesky()
            .map(|factor| factor.solve(&DVector::from_fn(depth, |row, _| inner(&self.changes[row][1], residual))));
        let mut next: Vec<f64> =
            iterate.iter().zip(residual).map(|(iterate, residual)| iterate + self.share * residual).collect();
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
            x = anderson.next(&x, &[6.0 - 7.0 * x[0] + x[1], 4.0 - 3.0 * x[1] - x[0]]);
        }
        approx::assert_relative_eq!(x[..], [1.0, 1.0][..], epsilon = 1e-6);
    }
}
