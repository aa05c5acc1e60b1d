//! What is reported of a control.

use mfg_core::continuous::Moments;
use mfg_core::{Claim, Verdict};

use crate::response::Basis;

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
