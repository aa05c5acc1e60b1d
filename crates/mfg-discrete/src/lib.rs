//! Solvers for mean field games with finitely many states and actions. Every answer carries its
//! exploitability: what a lone player could gain by leaving it.
//!
//! [`solve`] needs no settings. This is a whole program:
//!
//! ```
#![doc = include_str!("../examples/own_game.rs")]
//! ```
//!
//! To choose the method, use [`MirrorDescent`], [`FictitiousPlay`], [`FixedPoint`] or [`Homotopy`].
//! [`Equilibria`] looks for several.

mod analysis;
mod auto;
mod blend;
mod engine;
mod equilibria;
mod homotopy;
pub mod learning;
mod mirror_descent;
mod oversight;
mod players;
mod random;
mod response_iteration;
pub mod routing;
mod rows;
mod scores;
mod social;
mod solution;
mod stake;
mod unvisited;
mod weights;
mod world;
mod yardstick;

pub use analysis::{Response, best_response, certify, evaluate, flow};
pub use auto::{Auto, solve};
pub use equilibria::Equilibria;
pub use homotopy::Homotopy;
pub use mirror_descent::MirrorDescent;
pub use players::{Estimate, Simulation, SimulationReport};
pub use response_iteration::{FictitiousPlay, FixedPoint, Smoothing};
pub use social::{Social, SocialCertificate};
pub use solution::Solution;
