//! What the search tries when mirror descent does not settle.

use mfg_core::Result;
use mfg_core::discrete::Policy;

use crate::engine::Engine;

pub(super) trait Tactic {
    /// Moves to a new policy, and leaves `engine` having played it.
    fn step(&mut self, engine: &mut Engine) -> Result<()>;

    fn policy(&self) -> &Policy;
}
