//! The homotopy of logit equilibria (McKelvey and Palfrey, 1995; Turocy, 2005).
//!
//! At a temperature t, players choose π ∝ prior · exp(Q / t). While t is high that game has one equilibrium, near the prior.
//! It moves along a path as t falls, and the path ends at an equilibrium of the true game. Newton's method follows it, so
//! it does not matter whether that equilibrium attracts.

mod attempt;
mod choice;
mod condensed;
mod cost;
mod differences;
mod jacobian;
mod method;
mod path;
mod staircase;
mod system;

pub(crate) use attempt::{Attempt, State};
pub(crate) use cost::is_quick;
pub use method::Homotopy;
