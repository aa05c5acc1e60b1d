//! The example games of `mfg`, and the model files that describe them.
//!
//! ```
//! use mfg_models::{Game, ModelFile};
//!
//! let mut file = ModelFile::open("four-rooms")?;
//! file.set("reward.aversion", "2")?;
//! let Game::Crowd(crowd) = file.build()?.game else { unreachable!() };
//! let solution = mfg_discrete::solve(&crowd)?;
//! assert!(solution.certificate.exploitability < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod continuous;
mod crowd;
mod cybersecurity;
mod file;
mod finite;
mod finite_kind;
mod game;
#[cfg(test)]
mod generated;
mod groups;
mod kinds;
mod model;
mod principal;
mod roads;
mod standalone;
mod variables;

pub use continuous::{Epidemic, Riccati};
pub use crowd::Crowd;
pub use file::{ModelError, ModelFile};
pub use finite::FiniteGame;
pub use game::Game;
pub use model::{Model, Objective};
pub use principal::{Choice, Lever, Principal};
pub use variables::{Variable, VariableGame};

/// The JSON Schema of model files, with which editors complete and check them.
pub const SCHEMA: &str = include_str!("schema.json");
