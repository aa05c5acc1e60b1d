//! Games with finitely many states and actions, in discrete time.
//!
//! A horizon of N means rewards at steps 0 to N and N transitions. Players maximise.
//!
//! Wherever one step's numbers for all states and actions share a slice, the entry for a pair is
//! at `action * states + state`, so that loops over states vectorise.

mod certificate;
mod game;
mod kernel;
mod layout;
mod plain;
mod space;
mod tables;

pub use certificate::{Certificate, PopulationCertificate};
pub use game::{DiscreteGame, MeanField, Simulator, Stepwise, Successors};
pub use kernel::{Kernel, ScoreKernel, ScoreUpdate};
pub use layout::{Entry, Layout, Population};
pub use plain::plain_kernel;
pub use space::FiniteSpace;
pub use tables::{Flow, Policy};

/// How far from 1 a sum of probabilities may be.
pub const PROBABILITY_SLACK: f64 = 1e-9;
