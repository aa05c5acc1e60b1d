//! What a search for the best response finds, and on what grounds.

use crate::estimate::Estimate;

/// What a certificate rests on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Basis {
    /// A lone player's game is linear-quadratic, so her best response is known exactly.
    Quadratic,
    /// Dynamic programming over a whole region, with a span for each state.
    Grid(Vec<Span>),
    /// The formulas show a lone player's game to be convex, and duality bounds what was not found.
    Convex,
    /// Responses that were tried, near the players and far from them.
    Trials,
    /// A response that gains more the further it runs, beyond any grid. The cost may have no lower bound.
    Runaway,
}

/// The part of one state that a grid covered.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// Its least value.
    pub low: f64,
    /// Its greatest value.
    pub high: f64,
    /// The number of nodes, halfway through the game.
    pub nodes: usize,
    /// The gap between nodes at the players' mean then.
    pub gap: f64,
}

/// The outcome of a search at one resolution.
pub(crate) struct Finding {
    /// What the best response saves, with its sampling error.
    pub(crate) saving: Estimate,
    /// How much more a response that was not found may save.
    pub(crate) unseen: f64,
    pub(crate) basis: Basis,
    /// Whether no response can save more than those two.
    pub(crate) is_global: bool,
    /// About how many moves were tried.
    pub(crate) work: f64,
}
