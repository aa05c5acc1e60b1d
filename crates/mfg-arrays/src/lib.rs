//! What the solvers with networks share with those without: named arrays in a file, and small matrix products.
//!
//! ```
//! use mfg_arrays::Arrays;
//!
//! let mut arrays = Arrays::default();
//! arrays.insert("times", [0.0, 0.5, 1.0]);
//! let read = Arrays::from_bytes(&arrays.to_bytes()?)?;
//! assert_eq!(read.get("times", Some(3))?, [0.0, 0.5, 1.0]);
//! # Ok::<(), mfg_core::Error>(())
//! ```

mod lanes;
mod matmul;
mod named;

pub use named::Arrays;

/// Shared with the other crates of `mfg`; not public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::lanes::Lanes;
    pub use crate::matmul::{LANES, Strided, add_row_products, gram, multiply};
    pub use crate::named::FLAT_WEIGHTS;
}
