//! The cost and the exploitability of any control in continuous time.
//!
//! It sees only the game and the control: no solver's grid, scales or minimiser. It works out the flow that
//! the control induces, holds that fixed, and seeks a lone player's best response in the strongest way that the game allows:
//!
//! | a lone player's game | [`Basis`] | [`Claim`] |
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

pub use response::{Basis, Span};

use mfg_core::continuous::{Feedback, Moments, Problem};
use mfg_core::{Claim, Observer, Result, Verdict};

/// How good a control is when everyone follows it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// A player's expected cost.
    pub cost: f64,
    /// Its uncertainty: the standard error, plus the change from a coarser run.
    pub cost_error: f64,
    /// What a lone player saves by a best response; [`claim`](Self::claim) says whether there may be a better one.
    pub exploitability: f64,
    /// Its uncertainty: the standard error, the change from a coarser run, and in a convex game the gap of duality.
    pub exploitability_error: f64,
    /// Whether the cost owes much to events that few or none of the sampled players met. Both errors may then be too small.
    pub rests_on_rare_events: bool,
    /// What the exploitability claims.
    pub claim: Claim,
    /// What that claim rests on.
    pub basis: Basis,
    /// The number of time steps of the best response.
    pub steps: usize,
    /// How much a player's choices matter: what the best response saves over resting, but from a tenth of
    /// to all of the larger of her effort and the spread of players' costs.
    pub stake: f64,
    /// The size of costs in this game: the mean's size, or the spread over players if that is larger.
    pub cost_scale: f64,
    /// The population at each hundredth of the duration.
    pub moments: Vec<Moments>,
    /// A few players' paths, by player, time and state, at the same times.
    pub paths: Vec<Vec<Vec<f64>>>,
}

impl Certificate {
    /// What decides whether the control is good.
    pub fn verdict(&self) -> Verdict {
        Verdict::new(self.claim, self.cost, self.exploitability, self.stake).with_error(self.exploitability_error)
    }

    /// Whether the exploitability plus its error is over 1% of the [`stake`](Self::stake).
    pub fn is_poor(&self) -> bool {
        self.verdict().is_poor()
    }
}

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
