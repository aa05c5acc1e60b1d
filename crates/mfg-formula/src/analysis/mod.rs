//! What can be read off a formula without trying it: its range, its pieces, and whether it is convex.
//! Shared between the crates of `mfg`; not public API.

mod convexity;
mod interval;
mod shape;

pub use convexity::is_convex;
pub use interval::{Interval, enclose};
pub use shape::{Kink, Term, degree, first_kink, terms};
