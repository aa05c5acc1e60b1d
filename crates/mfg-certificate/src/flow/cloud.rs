//! What a flow asks of the weighted points that stand for the population.

use crate::estimate::Estimate;
use crate::rules::{Density, Moved, Rules, Scene};

/// A state or a cost of this size counts as infinite, well before its square overflows.
pub(super) const DIVERGED: f64 = 1e100;

/// The population between two steps.
pub(super) trait Cloud {
    fn states(&self) -> &[f64];

    /// Each point's share of the players.
    fn weights(&self) -> &[f64];

    /// The density if the points stood at `states`; `None` if the game does not read it.
    fn density(&self, states: &[f64]) -> Option<Density>;

    fn shake(&mut self, rules: &Rules, before: &Scene, span: f64);

    /// Puts the points where they moved, and books the costs. Returns whether the population is still finite.
    fn pay(&mut self, moved: Moved) -> bool;

    fn cost(&self) -> Estimate;

    /// The largest share that one player has in the variance of the sampled costs.
    fn loudest_share(&self) -> f64 {
        0.0
    }

    /// What the cost owes to places where a sample has hardly a player.
    fn tail_cost(&self) -> f64 {
        0.0
    }
}
