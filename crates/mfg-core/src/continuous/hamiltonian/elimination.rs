//! Gauss–Jordan elimination on formulas. The solution is a formula too, so that it can be differentiated.
//! A formula has no size to choose a pivot by, so they are taken down the diagonal, which suits a Hessian.

use mfg_formula::Expr;

/// `coefficients` · unknowns = `right`.
struct Equation<'g> {
    coefficients: Vec<Expr<'g>>,
    right: Expr<'g>,
}

impl<'g> Equation<'g> {
    fn times(&self, factor: Expr<'g>) -> Self {
        Self {
            coefficients: self.coefficients.iter().map(|&own| own * factor).collect(),
            right: self.right * factor,
        }
    }

    /// Removes `unknown`, by subtracting a multiple of the `pivot` equation, in which its coefficient is 1.
    fn eliminate(&mut self, unknown: usize, pivot: &Self) {
        let factor = self.coefficients[unknown];
        for (own, &other) in self.coefficients.iter_mut().zip(&pivot.coefficients) {
            *own = *own - factor * other;
        }
        self.right = self.right - factor * pivot.right;
    }
}

/// The x with `matrix` x = `right`. `invert` gives a pivot's inverse, and so decides what a bad pivot leads to.
pub(super) fn solve<'g>(
    matrix: Vec<Vec<Expr<'g>>>,
    right: Vec<Expr<'g>>,
    invert: impl Fn(Expr<'g>) -> Expr<'g>,
) -> Vec<Expr<'g>> {
    let mut equations: Vec<Equation> = matrix
        .into_iter()
        .zip(right)
        .map(|(coefficients, right)| Equation { coefficients, right })
        .collect();
    for unknown in 0..equations.len() {
        let unscaled = equations.remove(unknown);
        let pivot = unscaled.times(invert(unscaled.coefficients[unknown]));
        for other in &mut equations {
            other.eliminate(unknown, &pivot);
        }
        equations.insert(unknown, pivot);
    }
    equations.into_iter().map(|equation| equation.right).collect()
}
