//! Equilibria learnt from samples.
//!
//! A learner sees only sampled rewards and transitions. Given a model, the population's flow and the
//! exploitability are exact; given only a simulator, both are estimated, and the certificate says so.
//!
//! Each learner runs inside fictitious play, or, if its `damping` is set, inside the damped fixed point.

mod budget;
mod choice;
mod critic;
#[cfg(feature = "deep")]
mod deep;
mod environment;
mod evidence;
mod exact_world;
mod learner;
mod mean;
mod particle_world;
mod policy_gradient;
mod q_learning;
mod smoothing;
mod softmax_policy;
mod source;
mod table;
mod tally;

#[cfg(feature = "deep")]
pub use deep::{AveragePolicy, DeepFictitiousPlay, DeepMirrorDescent, Dqn};
pub use policy_gradient::PolicyGradient;
pub use q_learning::QLearning;
pub use source::Source;
