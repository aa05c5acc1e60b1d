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

mod aligned;
mod gram;
mod kernels;
mod lanes;
mod matmul;
mod named;
mod npy;
mod transpose;

pub use named::Arrays;

/// Shared with the other crates of `mfg`; not public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::aligned::Aligned;
    pub use crate::gram::gram;
    pub use crate::kernels::Kernels;
    pub use crate::lanes::{LANES, Lanes};
    pub use crate::matmul::{Product, Start, Strided, whole_vectors};
    pub use crate::named::FLAT_WEIGHTS;
    pub use crate::transpose::Transposition;

    pub mod npy {
        pub use crate::npy::{read, read_any, write};
    }
}
