//! Smooth functions of the clock, which is the time on the scale from −1 to 1, as Chebyshev series.

use std::ops::{Add, Mul, Sub};

use mfg_formula::Expr;
use nalgebra::{DMatrix, DVector};

/// The terms in a [`Series`]. Stored results depend on this number.
pub(super) const TERMS: usize = 9;

/// The first `count` Chebyshev polynomials at `x`, for numbers or formulas.
pub(super) fn chebyshev<T>(one: T, x: T, count: usize) -> Vec<T>
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
{
    let mut terms = vec![one, x];
    for order in 2..count {
        terms.push((x + x) * terms[order - 1] - terms[order - 2]);
    }
    terms.truncate(count);
    terms
}

/// The coefficients, from the constant term up.
#[derive(Debug, Clone, Copy)]
pub(super) struct Series(pub(super) [f64; TERMS]);

impl Series {
    /// The least-squares series through `values` at evenly spaced times; not finite if there is none.
    /// If `start` is given, a line is added that makes the series begin there and leaves its end alone.
    pub(super) fn fit(values: Vec<f64>, start: Option<f64>) -> Self {
        let design = DMatrix::from_fn(values.len(), TERMS, |row, order| {
            let clock = 2.0 * row as f64 / (values.len() - 1) as f64 - 1.0;
            chebyshev(1.0, clock, TERMS)[order]
        });
        let Some(normal_equations) = design.tr_mul(&design).cholesky() else {
            return Self([f64::NAN; TERMS]);
        };
        let solution = normal_equations.solve(&design.tr_mul(&DVector::from_vec(values)));
        let mut series = Self(std::array::from_fn(|order| solution[order]));

        let miss = start.map_or(0.0, |start| start - series.at(-1.0));
        series.0[0] += miss / 2.0;
        series.0[1] -= miss / 2.0;
        series
    }

    pub(super) fn at(&self, clock: f64) -> f64 {
        let terms = chebyshev(1.0, clock, TERMS);
        terms
            .iter()
            .zip(&self.0)
            .map(|(term, coefficient)| term * coefficient)
            .sum()
    }

    pub(super) fn formula<'g>(&self, clock: Expr<'g>) -> Expr<'g> {
        let graph = clock.graph();
        let terms = chebyshev(graph.constant(1.0), clock, TERMS);
        graph.sum(
            terms
                .into_iter()
                .zip(self.0)
                .map(|(term, coefficient)| term * coefficient),
        )
    }
}
