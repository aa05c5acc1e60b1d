//! The best control at each of many points, from values of the objective alone.
//!
//! No solver minimises this way: theirs uses derivatives of the Hamiltonian. A fixed set of [`candidates`]
//! is tried at every point, and the given start and the most promising candidates are then [`polish`]ed.

mod blind_spots;
mod candidates;
mod directions;
mod minimiser;
mod polish;
mod task;

pub(crate) use candidates::{Landscape, headings};
pub(crate) use minimiser::Search;
pub(crate) use task::{Best, Task};
