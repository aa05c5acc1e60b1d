//! Finite differences in one or two dimensions, for the value u and the density m (Lasry and Lions, 2007):
//!
//! −∂ₜu = min (cost + drift · ∇u) + ½σ² Δu backward from the terminal cost, and ∂ₜm = −∇ · (drift m) + ½ Δ(σ² m) forward.
//!
//! A sweep solves each, and an accelerated fixed point finds what couples them.

mod accuracy;
mod anderson;
mod backward;
mod domain;
mod ending;
mod fixed_point;
mod forward;
mod lookout;
mod mesh;
mod prospects;
mod solver;
mod survey;
mod tables;
mod unknowns;

pub use solver::FiniteDifference;
