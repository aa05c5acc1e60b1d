//! Traffic on a road network: over time (Cabannes et al., 2022), without time (Wardrop, 1952),
//! and with a finite number of drivers.

mod drivers;
mod dynamic;
mod kernel;
mod network;
mod roadmap;
mod traffic;
mod wardrop;

pub use drivers::{Cfr, CfrSolution};
pub use dynamic::{Congestion, EmptyRoadTrip, Routing};
pub use network::{Link, Network, Node, Trip};
pub use traffic::Traffic;
pub use wardrop::{Assignment, AssignmentCertificate, StaticRouting};
