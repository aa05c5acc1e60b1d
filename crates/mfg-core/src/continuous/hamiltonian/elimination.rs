//! Gaussian elimination on formulas.

use mfg_formula::Expr;

/// The solution of a linear system. `invert` gives a pivot's inverse, and so decides what a bad pivot leads to.
pub(super) fn solve<'g>(
    mut matrix: Vec<Vec<Expr<'g>>>,
    mut right: Vec<Expr<'g>>,
    invert: impl Fn(Expr<'g>) -> Expr<'g>,
) -> Vec<Expr<'g>> {
    for pivot in 0..right.len() {
        let scale = invert(matrix[pivot][pivot]);
        let (row, own): (Vec<Expr>, _) = (
            matrix[pivot].iter().map(|&entry| entry * scale).collect(),
            right[pivot] * scale,
        );
        for (index, (entries, right)) in matrix.iter_mut().zip(&mut right).enumerate() {
            let factor = entries[pivot];
            entries
                .iter_mut()
                .zip(&row)
                .for_each(|(entry, &above)| *entry = if index == pivot { above } else { *entry - factor * above });
            *right = if index == pivot { own } else { *right - factor * own };
        }
    }
    right
}
