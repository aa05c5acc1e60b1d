//! A mean field policy in the hands of finitely many players.

mod deviation;
mod estimate;
mod reply;
mod simulation;
mod trial;

pub use estimate::Estimate;
pub(crate) use simulation::Deviation;
pub use simulation::{Simulation, SimulationReport};
pub(crate) use trial::{Profile, Trial};
