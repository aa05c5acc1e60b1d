//! Mean field games in continuous time by particles: deep solvers of the forward-backward SDE.
//! The certificate is that of `mfg-certificate`, and the particle system that of `mfg-continuous`.
//!
//! ```
//! use mfg_core::StopRule;
//! use mfg_models::{Game, ModelFile};
//!
//! let Game::Continuous(problem) = ModelFile::open("project")?.build()?.game else { unreachable!() };
//! let solution = mfg_sde::Simultaneous::default().solve(&problem, StopRule::default().with_iterations(200), &mut ())?;
//! let certificate = mfg_sde::certify(&problem, &solution, 0)?;
//! assert!(certificate.exploitability < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod fbsde;
pub mod jump;
mod training;

pub use fbsde::{Iterative, Shooting, Simultaneous, load};
pub use mfg_certificate::{Certificate, certify};
pub use mfg_continuous::{ParticleSystem, Particles, Scheme};

/// Shared with `mfg-pde`; not public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::training::{Lesson, train};
}
