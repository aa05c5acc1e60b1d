//! The learners that use neural networks.

mod actor;
mod approximator;
mod average;
mod descent;
mod dqn;
mod episodes;
mod examples;
mod fictitious_play;
mod fitting;
mod loss;
mod mirror_descent;
mod munchausen;
mod pooled;
mod replay;

pub(super) use actor::Actor;
pub use average::AveragePolicy;
pub use dqn::Dqn;
pub use fictitious_play::DeepFictitiousPlay;
pub use mirror_descent::DeepMirrorDescent;
