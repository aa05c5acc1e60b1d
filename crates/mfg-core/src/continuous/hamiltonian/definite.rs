//! Whether a Hessian is positive definite: it is if it has a Cholesky factor.

use nalgebra::DMatrix;

/// Lets a slack move a diagonal entry of exactly 0 too.
const TINY: f64 = 1e-200;

/// The first of `indices` at which the part on them of a `size` by `size` Hessian fails to be positive definite.
/// Each diagonal entry is first raised by the share `slack` of its size.
pub(super) fn first_bad_pivot(hessian: &[f64], size: usize, indices: &[usize], slack: f64) -> Option<usize> {
    let entry = |row: usize, column: usize| {
        let entry = hessian[indices[row] * size + indices[column]];
        if row == column {
            entry + slack * (entry.abs() + TINY)
        } else {
            entry
        }
    };
    let corner = |count: usize| DMatrix::from_fn(count, count, entry);
    let is_definite = |count: usize| corner(count).cholesky().is_some();
    if is_definite(indices.len()) {
        return None;
    }
    let count = (1..=indices.len()).find(|&count| !is_definite(count))?;
    // Where a formula is undefined or overflows, nothing is known against it.
    let failed = corner(count);
    let is_unknown = failed.iter().any(|entry| entry.is_nan()) || failed.diagonal().max() == f64::INFINITY;
    (!is_unknown).then(|| indices[count - 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_saddle_fails_at_its_later_control() {
        let saddle = [1.0, 2.0, 2.0, 1.0];
        assert_eq!(first_bad_pivot(&saddle, 2, &[0, 1], 0.0), Some(1));
        assert_eq!(first_bad_pivot(&saddle, 2, &[1], 0.0), None);
        assert_eq!(first_bad_pivot(&saddle, 2, &[], 0.0), None);
    }

    #[test]
    fn a_flat_direction_needs_a_slack_and_nan_shows_nothing() {
        assert_eq!(first_bad_pivot(&[0.0], 1, &[0], 0.0), Some(0));
        assert_eq!(first_bad_pivot(&[0.0], 1, &[0], 1e-9), None);
        assert_eq!(first_bad_pivot(&[f64::NAN], 1, &[0], 0.0), None);
    }
}
