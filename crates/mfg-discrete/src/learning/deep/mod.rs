//! The learners that use neural networks.

mod approximator;
mod dqn;
mod fictitious_play;
mod mirror_descent;

pub(super) use approximator::Approximator;
pub use dqn::Dqn;
pub use fictitious_play::{AveragePolicy, DeepFictitiousPlay};
pub use mirror_descent::DeepMirrorDescent;
