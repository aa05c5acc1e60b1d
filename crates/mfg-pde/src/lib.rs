//! A mean field game as a pair of PDEs. With D = σ²/2, the value u and the density m solve
//!
//! −∂ₜu = min over controls of (cost + drift · ∇u) + Σ Dᵢ ∂ᵢᵢu, from the terminal cost backward, and
//! ∂ₜm = −div(drift m) + Σ ∂ᵢᵢ(Dᵢ m), from the initial density forward.
//!
//! ```
//! use mfg_core::StopRule;
//! use mfg_core::continuous::Feedback;
//! use mfg_models::{Game, ModelFile, Riccati};
//!
//! let Game::Continuous(problem) = ModelFile::open("trading-sell")?.build()?.game else { unreachable!() };
//! let solution = mfg_pde::FiniteDifference::default().solve(&problem, StopRule::default(), &mut ())?;
//! let exact = Riccati::solve(&problem)?.solution();
//! assert!((solution.controls(0.5, &[2.0])[0] - exact.controls(0.5, &[2.0])[0]).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod galerkin;

pub use galerkin::{Dgm, DgmNewton};
pub use mfg_continuous::FiniteDifference;

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Result, Run};
use mfg_nn::{Arrays, Modules};

/// The solution of any of this crate's methods whose [`Arrays::of`] these are.
pub fn load(problem: &Problem, arrays: &Arrays) -> Result<Solution> {
    load_with(problem, arrays, &Modules::default())
}

/// The same for a solution that [`Dgm::solve_with`] found with these `modules`. A file holds their weights, but not their code.
pub fn load_with(problem: &Problem, arrays: &Arrays, modules: &Modules) -> Result<Solution> {
    if arrays.contains("grid.values") {
        return FiniteDifference::load(problem, arrays);
    }
    let fields = galerkin::Learnt::load(problem, arrays, modules)?;
    Ok(Solution::new(problem, Box::new(fields), Run::direct()))
}
