//! Mean field games in continuous time, by the methods that need no network.
//!
//! [`FiniteDifference`] solves a diffusion of one or two states on a grid. A [`ParticleSystem`] lets many players
//! follow any control. [`jump`] solves games with finitely many states by their ODE.
//!
//! ```
//! use mfg_core::StopRule;
//! use mfg_core::continuous::Feedback;
//! use mfg_models::{Game, ModelFile, Riccati};
//!
//! let Game::Continuous(problem) = ModelFile::open("trading-sell")?.build()?.game else { unreachable!() };
//! let solution = mfg_continuous::FiniteDifference::default().solve(&problem, StopRule::default(), &mut ())?;
//! let exact = Riccati::solve(&problem)?.solution();
//! assert!((solution.controls(0.5, &[2.0])[0] - exact.controls(0.5, &[2.0])[0]).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod density;
mod grid;
mod heun;
pub mod jump;
mod lattice;
mod particles;
mod pilot;
mod polynomial;
mod population;
mod snapshot;

pub use grid::FiniteDifference;
pub use particles::Scheme;
pub use population::{ParticleSystem, Particles};

/// Shared with `mfg-sde` and `mfg-pde`; not public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::jump::sweeps::{Conduct, Sweeps, hamiltonian, mass_slopes, myopic_plan, settled_controls};
    pub use crate::pilot::{Pilot, Sketch};
    pub use crate::polynomial::{Basis, Polynomial};
}
