//! The matrix kernels for each precision. They are compiled here once, and not again in each crate that calls them.

use pulp::Arch;

use crate::lanes::Lanes;
use crate::matmul::Product;
use crate::transpose::Transposition;

/// `f32` or `f64`, with its matrix kernels.
pub trait Kernels: Lanes {
    /// Works out the `product`.
    fn multiply(product: Product<Self>);

    /// Carries out the `transposition`.
    fn transpose(transposition: Transposition<Self>);
}

impl Kernels for f32 {
    fn multiply(product: Product<Self>) {
        Arch::new().dispatch(product);
    }

    fn transpose(transposition: Transposition<Self>) {
        transposition.run_in_squares();
    }
}

impl Kernels for f64 {
    fn multiply(product: Product<Self>) {
        Arch::new().dispatch(product);
    }

    fn transpose(transposition: Transposition<Self>) {
        transposition.run();
    }
}
