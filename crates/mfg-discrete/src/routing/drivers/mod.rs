//! The routing game with N drivers, each of whom stands for an equal share of the vehicles.

mod cfr;
mod nash_gap;
mod simulation;
mod world;

pub use cfr::{Cfr, CfrSolution};
