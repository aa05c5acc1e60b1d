//! Traffic on a road network: over time (Cabannes et al., 2022), without time (Wardrop, 1952),
//! and with a finite number of drivers.

mod drivers;
mod dynamic;
mod kernel;
mod network;
mod roadmap;
mod route_game;
mod wardrop;

pub use drivers::{Cfr, CfrSolution};
pub(crate) use drivers::{exact_gain, play};
pub use dynamic::{Congestion, EmptyRoadTrip, Routing, Traffic};
pub use network::{Link, Network, Node, Trip};
pub use wardrop::{Assignment, AssignmentCertificate, StaticRouting};
