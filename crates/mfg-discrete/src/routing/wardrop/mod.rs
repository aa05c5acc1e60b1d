//! Routing without time: at Wardrop's equilibrium (1952) every route in use is a cheapest one.

mod assignment;
mod certificate;
mod game;
mod projection;
mod route;
mod route_game;

pub use assignment::Assignment;
pub use certificate::AssignmentCertificate;
pub use game::StaticRouting;
