//! Finds the equilibrium of a game with very many players, and measures how good the answer is.
//! This crate does all that the `mfg` command does.
//!
//! ```
//! # let scratch = tempfile::tempdir().unwrap();
//! # let folder = scratch.path();
//! let model = mfg::Model::open("four-rooms")?; // a bundled name, or a path
//! let solution = mfg::solve(&model, &mfg::Options::default())?;
//! assert!(solution.exploitability() < 1e-6);
//! solution.save(folder)?;
//! mfg::Solution::open(folder)?.verify()?;
//! # Ok::<(), mfg::Error>(())
//! ```
//!
//! | to do this | use |
//! |---|---|
//! | read a game, or write it in Rust | [`Model`] |
//! | choose a method and its settings | [`Options`], [`Method`] |
//! | look for several equilibria | [`Options::equilibria`], [`Solution::equilibria`] |
//! | watch a run, or cancel it | [`solve_observed`], [`Observer`] |
//! | read, store, check or simulate an answer | [`Solution`] |
//! | set answers side by side | [`compare`] |
//! | solve a grid of models | [`Sweep`], [`merge`] |
//! | route finitely many drivers | [`cfr`] |
//!
//! The feature `deep`, which is on by default, brings the methods with networks. Without it, candle is not built.

mod audit;
mod code;
mod comparison;
mod drawing;
mod equilibria;
mod equilibrium;
mod error;
mod figures;
mod findings;
mod job;
mod judgement;
mod kinds;
mod marginals;
mod memory;
mod method;
mod model;
mod options;
mod outcome;
mod players;
mod pool;
mod principal;
mod request;
mod sheet;
mod shelf;
mod solution;
mod solving;
mod storing;
mod strategy;
mod summary;
mod sweep;
mod tables;

pub use audit::Audit;
pub use comparison::{Comparison, Distance, compare};
pub use error::{Error, ErrorKind, Result};
pub use job::Job;
pub use method::Method;
pub use model::{Model, Outline};
pub use options::Options;
pub use players::cfr;
pub use solution::Solution;
pub use solving::{solve, solve_observed, with_threads};
pub use storing::{Measurement, Saved, check_folder, check_folder_for_equilibria};
pub use strategy::Evaluation;
pub use sweep::{Shard, Sweep, SweepObserver, SweepReport, merge};

pub use mfg_core::{Claim, Observer, Record, StopReason, continuous, discrete};
pub use mfg_discrete::routing::{Cfr, CfrSolution};
pub use mfg_discrete::{Estimate, Simulation, SimulationReport};
pub use mfg_models::{ModelError, ModelFile, Objective, SCHEMA};
pub use mfg_report::{duration, short};

/// Shared with the command, the Python package and the project's automation; not public API.
#[doc(hidden)]
pub mod internal {
    pub use mfg_core::{Error as GameError, Result as GameResult};

    pub use crate::job::build_from_code;
    pub use crate::kinds::Axis;
    pub use crate::model::is_code;
    pub use crate::players::{cfr_summary, simulation_summary};
    pub use crate::pool::{Poll, Pool, Worker};
    pub use crate::sheet::{Entries, Sheet};
    pub use crate::solution::{Array, Coordinates, Evaluations};
    pub use crate::sweep::{Plan, record_of};
}
