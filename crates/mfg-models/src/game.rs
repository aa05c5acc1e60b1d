//! The checked game that a model file becomes.

use mfg_core::continuous::Problem;
use mfg_discrete::routing::{Routing, StaticRouting};

use crate::continuous::Epidemic;
use crate::crowd::Crowd;
use crate::finite::FiniteGame;
use crate::variables::VariableGame;

/// The game of a model, by what can solve it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Game {
    /// A crowd on a map.
    Crowd(Crowd),
    /// A game of named states and actions, given by rules.
    Finite(FiniteGame),
    /// Traffic on a road network, over time.
    Routing(Routing),
    /// Traffic on a road network, without time.
    StaticRouting(StaticRouting),
    /// A game of diffusions: `project`, `electricity`, `trading` or `diffusion`.
    Continuous(Problem),
    /// The SIR contact game.
    Epidemic(Epidemic),
    /// A game whose states and actions are variables, given by formulas.
    Variables(VariableGame),
}
