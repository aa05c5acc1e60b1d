//! Whether a Hessian is positive definite: it is if elimination down its diagonal meets only positive pivots.

/// Lets a slack move a diagonal entry of exactly 0 too.
const TINY: f64 = 1e-200;

/// The first of `indices` at which the part on them of a `size` by `size` Hessian fails to be positive definite.
/// Each diagonal entry is first raised by the share `slack` of its size.
pub(super) fn first_bad_pivot(hessian: &[f64], size: usize, indices: &[usize], slack: f64) -> Option<usize> {
    let at = |row: usize, column: usize| row * size + column;
    let mut matrix = hessian.to_vec();
    for &index in indices {
        matrix[at(index, index)] += slack * (hessian[at(index, index)].abs() + TINY);
    }
    for (done, &pivot) in indices.iter().enumerate() {
        if matrix[at(pivot, pivot)] <= 0.0 {
            return Some(pivot);
        }
        for &row in &indices[done + 1..] {
            let factor = matrix[at(row, pivot)] / matrix[at(pivot, pivot)];
            for &column in indices {
                matrix[at(row, column)] -= factor * matrix[at(pivot, column)];
            }
        }
    }
    None
}
