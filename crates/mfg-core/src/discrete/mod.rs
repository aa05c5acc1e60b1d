//! Games with finitely many states and actions, in discrete time.
//!
//! A horizon of N means rewards at steps 0 to N and N transitions. Players maximise.
//!
//! Wherever one step's numbers for all states and actions share a slice, the entry for a pair is
//! at `action * states + state`, so that loops over states vectorise.

#[doc(hidden)]
pub mod arrays;
mod certificate;
mod externality;
mod game;
mod kernel;
mod layout;
mod mean_field;
mod plain;
mod slopes;
mod space;
mod successors;
mod tables;

pub use certificate::{Certificate, PopulationCertificate};
pub use game::{DiscreteGame, Simulator, Stepwise, plain_kernel};
pub use kernel::{Kernel, ScoreKernel, ScoreUpdate};
pub use layout::{Entry, Layout, PROBABILITY_SLACK, Population};
pub use mean_field::MeanField;
#[doc(hidden)]
pub use slopes::Slopes;
pub use space::FiniteSpace;
pub use successors::Successors;
pub use tables::{Flow, Policy};
