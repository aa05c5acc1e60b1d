//! The product of a matrix with its transpose, which second-order methods need of a Jacobian.

use crate::real::Real;

/// Adds `rows` × `rows`ᵀ to the lower triangle of the row-major `result`; some entries above it change too.
/// It panics unless each row's `width` is a multiple of 16.
pub fn gram<T: Real>(rows: &[T], width: usize, result: &mut [T]) {
    mfg_arrays::internal::gram(rows, width, result);
}
