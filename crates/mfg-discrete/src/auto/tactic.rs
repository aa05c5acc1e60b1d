//! What the search tries when mirror descent does not settle.

use mfg_core::Result;
use mfg_core::discrete::{Layout, Policy};

use crate::engine::Engine;
use crate::response_iteration::{Blend, MixOccupancies};

pub(super) trait Tactic {
    /// Moves to a new policy, and leaves `engine` having played it.
    fn step(&mut self, engine: &mut Engine) -> Result<()>;

    fn policy(&self) -> &Policy;
}

/// Fictitious play that weights each response by its iteration, so the early ones fade.
/// Its average lies inside a cycle, which is a good start for Newton's method.
pub(super) struct Averaging {
    policy: Policy,
    response: Policy,
    done: usize,
}

impl Averaging {
    pub(super) fn new(layout: &Layout) -> Self {
        Self {
            policy: Policy::uniform(layout),
            response: Policy::zeros(layout),
            done: 0,
        }
    }
}

impl Tactic for Averaging {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        if self.done == 0 {
            engine.play(&self.policy)?;
        }
        self.done += 1;
        engine.respond(&mut self.response)?;
        MixOccupancies.blend(engine, &mut self.policy, &self.response, 2.0 / (self.done + 2) as f64)?;
        engine.play(&self.policy)
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
