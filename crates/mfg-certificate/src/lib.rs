//! The cost and the exploitability of any control in continuous time.
//!
//! It sees only the game and the control: no solver's grid, scales or minimiser. It works out the flow that
//! the control induces, holds that fixed, and seeks a lone player's best response in the strongest way that the game allows:
//!
//! | a lone player's game | [`Basis`] | [`Claim`](mfg_core::Claim) |
//! |---|---|---|
//! | linear-quadratic | the exact response | global |
//! | one or two states | dynamic programming over all that she could profitably reach | global |
//! | convex, as its formulas show | a fitted response, and a bound on the rest by duality | global |
//! | any other | responses tried near and far | a lower bound |
//!
//! All of it is done again with more steps and finer grids until it holds still. The last change is part of each error.
//!
//! ```
//! use mfg_models::{Game, ModelFile, Riccati};
//!
//! let Game::Continuous(problem) = ModelFile::open("project")?.build()?.game else { unreachable!() };
//! let certificate = mfg_certificate::certify(&problem, &Riccati::solve(&problem)?.solution(), 0)?;
//! assert!(certificate.verdict().meets(1e-5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod certificate;
mod estimate;
mod flow;
mod grid;
mod judge;
mod lowest;
mod many;
mod offers;
mod play;
mod quadratic;
mod reach;
mod response;
mod rules;
mod search;
mod stake;
mod surface;
mod symbols;

pub use certificate::Certificate;
pub use response::{Basis, Span};

use mfg_core::continuous::{Feedback, Problem};
use mfg_core::{Observer, Result};

/// The certificate of `feedback`. The same `seed` gives the same numbers. A control beyond its bounds is taken to be on them.
pub fn certify(problem: &Problem, feedback: &dyn Feedback, seed: u64) -> Result<Certificate> {
    certify_observed(problem, feedback, seed, &())
}

/// The same, but it ends with [`Error::Cancelled`](mfg_core::Error::Cancelled) as soon as `observer` asks to stop.
pub fn certify_observed(
    problem: &Problem,
    feedback: &dyn Feedback,
    seed: u64,
    observer: &dyn Observer,
) -> Result<Certificate> {
    judge::Judge::new(&rules::Rules::new(problem), feedback, seed, observer).certify()
}
