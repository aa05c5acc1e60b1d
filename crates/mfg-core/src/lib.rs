//! What every part of `mfg` shares: the traits that define a game, policies and flows,
//! seeded random streams, and the driver that runs an iterative method.
//!
//! A game in discrete time is three functions. This one has two roads, each slower the more it is used:
//!
//! ```
//! use mfg_core::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Successors};
//!
//! struct TwoRoads;
//!
//! impl DiscreteGame for TwoRoads {
//!     fn layout(&self) -> Layout {
//!         Layout::new(FiniteSpace::named(["home"]), FiniteSpace::named(["north", "south"]), 0, &[1.0])
//!     }
//!     fn reward(&self, _step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
//!         -others.joint(state, action)
//!     }
//!     fn transition(&self, _: usize, state: usize, _: usize, _: &MeanField, next: &mut Successors) {
//!         next.add(state, 1.0);
//!     }
//! }
//!
//! assert!(TwoRoads.layout().check().is_ok());
//! ```
//!
//! The solvers are in `mfg-discrete`, `mfg-sde` and `mfg-pde`.

pub mod continuous;
pub mod discrete;
mod driver;
mod error;
pub mod jump;
mod parameter;
#[doc(hidden)]
pub mod simd;
mod streams;
mod verdict;

pub use driver::{Iteration, Observer, Pacing, Record, Run, StopReason, StopRule, Target, drive};
pub use error::{Error, Result};
pub use parameter::Parameter;
pub use streams::{Stream, Streams};
pub use verdict::{Claim, Verdict};
