//! Games in continuous time, in which each player steers a diffusion and minimises a cost:
//!
//! dX_i = drift_i dt + volatility_i dW_i, cost = E[∫ running dt + terminal].
//!
//! A game is written once, as formulas. Every solver derives from them what it needs, the optimal
//! control included, so a user writes no Hamiltonian and no derivative.
//!
//! ```
//! use mfg_core::continuous::{ContinuousGame, Control, Equations, Problem, Setup, State, Symbols};
//!
//! /// Each player pays to move, and to end far from the others.
//! struct Flocking;
//!
//! impl ContinuousGame for Flocking {
//!     fn setup(&self) -> Setup {
//!         Setup::new(1.0, vec![State::new("x", 0.0, 1.0)], vec![Control::new("a")])
//!     }
//!     fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
//!         let (x, a) = (at.state(0), at.control(0));
//!         Equations::new(vec![a], vec![at.constant(0.3)], a * a / 2.0, (x - at.mean(x)).squared())
//!     }
//! }
//!
//! assert_eq!(Problem::new(&Flocking)?.dimension(), 1);
//! # Ok::<(), mfg_core::Error>(())
//! ```
//!
//! Wherever a slice holds several numbers for each of many points, it holds all points' first number,
//! then all points' second, and so on.

#[doc(hidden)]
pub mod batch;
mod columns;
#[allow(missing_docs)]
mod evaluator;
mod game;
mod hamiltonian;
mod problem;
mod solution;

#[doc(hidden)]
pub use evaluator::{Batch, Evaluator, Given, Point};
pub use game::{ContinuousGame, Control, Equations, Setup, State, Symbols};
pub use mfg_formula::Expr;
pub use problem::Problem;
pub use solution::{Feedback, Fields, Moments, Solution};
