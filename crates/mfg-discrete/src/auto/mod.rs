//! The default method, which needs no settings.
//!
//! It works in rounds. Each starts with mirror descent, first plain and then with momentum, which
//! settles monotone games. When that cycles or slows it tries re-planning, the homotopy and fictitious play.
//! On roads and for a social optimum, Newton's method stands in for the homotopy.
//! Later rounds are more patient, and the search ends when rounds stop gaining.
//! Where the rules are dear to ask, two tactics that ask seldom come first: best responses, and Newton's method on the rules.

mod approximating;
mod averaging;
mod descent;
mod following;
mod newton;
mod replanning;
mod responding;
mod search;
mod stage;
mod tactic;
mod tangents;
mod watch;

use mfg_core::discrete::{Policy, Stepwise};
use mfg_core::{Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use crate::oversight::Oversight;
use crate::solution::Solution;
use crate::yardstick::pacing;
use search::Search;

/// Finds an equilibrium of `game` with [`Auto`], stopping when it has converged or no longer gains.
pub fn solve(game: &dyn Stepwise) -> Result<Solution> {
    Auto::default().solve(game, StopRule::default(), &mut ())
}

/// Finds its own step size, changes method when one cycles, and returns the best policy that it met.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}

impl Auto {
    /// Runs the method on `game`.
    pub fn solve(&self, game: &dyn Stepwise, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::solve_from(game, None, stop, observer)
    }

    /// The same from near `start`, for a game without a score kernel of its own.
    pub(crate) fn solve_from(
        game: &dyn Stepwise,
        start: Option<&Policy>,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut search = Search::new(game, start, stop, oversight.line(), Self::solve_from)?;
        let mut pacing = pacing(search.size(), stop);
        pacing.always_best = true;
        // The search knows for itself when it no longer gains.
        pacing.patience = usize::MAX;
        let run = oversight.drive(&mut search, pacing, stop)?;
        search.conclude(run)
    }
}
