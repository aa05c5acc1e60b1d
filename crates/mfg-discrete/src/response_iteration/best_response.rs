//! How the loop finds a reply.

use mfg_core::Result;
use mfg_core::discrete::Policy;

use crate::engine::Engine;
use crate::weights::Weights;

/// A way to find a good reply to the population last played.
pub(crate) trait BestResponse<W: ?Sized> {
    fn respond(&mut self, world: &mut W, response: &mut Policy) -> Result<()>;

    /// Whether it reads a best response off the model, so that the answer may be mended from the model too.
    fn is_exact(&self) -> bool {
        false
    }

    /// Those of its networks, as they are now.
    fn weights(&self) -> Result<Weights> {
        Ok(Weights::default())
    }
}

/// The exact best response.
pub(super) struct DynamicProgramming;

impl BestResponse<Engine<'_>> for DynamicProgramming {
    fn respond(&mut self, engine: &mut Engine, response: &mut Policy) -> Result<()> {
        engine.respond(response).map(drop)
    }

    fn is_exact(&self) -> bool {
        true
    }
}
