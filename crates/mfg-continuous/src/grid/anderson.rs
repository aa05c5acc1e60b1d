//! Anderson's acceleration (1965): step from the mix of recent iterates whose residual is smallest.
//!
//! With the recent changes ΔX and ΔR, γ minimises |r − ΔR γ|, and x ← x + share × r − (ΔX + share × ΔR) γ.

use std::collections::VecDeque;

use mfg_core::simd::{dot, vectorised};
use nalgebra::{DMatrix, DVector};

/// The changes that are remembered.
const DEPTH: usize = 8;

/// The normal equations' diagonal is raised by this share, since the changes become nearly parallel.
const RIDGE: f64 = 1e-8;

/// An iterate and its residual, or the changes in both.
struct Point {
    iterate: Vec<f64>,
    residual: Vec<f64>,
}

pub(super) struct Anderson {
    /// The share of the residual that a step takes.
    share: f64,
    last: Option<Point>,
    /// The newest first.
    changes: VecDeque<Point>,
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
        let now = Point {
            iterate: iterate.to_vec(),
            residual: residual.to_vec(),
        };
        if let Some(last) = self.last.replace(now) {
            let change = |now: &[f64], last: &[f64]| now.iter().zip(last).map(|(now, last)| now - last).collect();
            self.changes.push_front(Point {
                iterate: change(iterate, &last.iterate),
                residual: change(residual, &last.residual),
            });
            self.changes.truncate(DEPTH);
        }
        let mix = self.best_mix(residual, weights);
        let mut next: Vec<f64> = iterate
            .iter()
            .zip(residual)
            .map(|(iterate, residual)| iterate + self.share * residual)
            .collect();
        for (gamma, change) in mix.iter().flatten().zip(&self.changes) {
            for (next, (moved, changed)) in next.iter_mut().zip(change.iterate.iter().zip(&change.residual)) {
                *next -= gamma * (moved + self.share * changed);
            }
        }
        next
    }

    /// γ, by the normal equations, unless they are singular.
    fn best_mix(&self, residual: &[f64], weights: &[f64]) -> Option<DVector<f64>> {
        let weighted = |entries: &[f64]| {
            entries
                .iter()
                .zip(weights)
                .map(|(entry, weight)| entry * weight)
                .collect()
        };
        let changes: Vec<Vec<f64>> = self.changes.iter().map(|change| weighted(&change.residual)).collect();
        let target: Vec<f64> = weighted(residual);
        let depth = changes.len();
        let mut normal = DMatrix::from_fn(depth, depth, |row, column| {
            if column <= row {
                inner(&changes[row], &changes[column])
            } else {
                0.0
            }
        });
        normal.set_diagonal(&(normal.diagonal() * (1.0 + RIDGE)));
        let right = DVector::from_fn(depth, |row, _| inner(&changes[row], &target));
        normal.cholesky().map(|factor| factor.solve(&right))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_linear_map_that_repels_is_solved_in_a_few_steps() {
        let mut anderson = super::Anderson::new();
        let mut x = vec![0.0, 0.0];
        for _ in 0..5 {
            x = anderson.next(&x, &[6.0 - 7.0 * x[0] + x[1], 4.0 - 3.0 * x[1] - x[0]], &[1.0; 2]);
        }
        approx::assert_relative_eq!(x[..], [1.0, 1.0][..], epsilon = 1e-6);
    }
}
