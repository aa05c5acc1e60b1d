//! The homotopy as a tactic.

use mfg_core::discrete::{Policy, Stepwise};
use mfg_core::{Error, Result};

use super::tactic::Tactic;
use crate::engine::Engine;
use crate::homotopy::{self, Attempt, State};

/// The homotopy from near `start`, if it suits the game.
pub(super) fn start(game: &dyn Stepwise, engine: &mut Engine, start: &Policy) -> Option<Box<dyn Tactic>> {
    if !(homotopy::is_quick(&engine.layout) && game.links_only_neighbouring_steps()) {
        return None;
    }
    // A sound model may be undefined under a random prior.
    Some(Box::new(Attempt::new(engine, start).ok()?))
}

impl Tactic for Attempt {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        Attempt::step(self, engine)?;
        match self.state() {
            State::UnderWay => Ok(()),
            State::Arrived | State::GivenUp => Err(Error::Diverged("the homotopy's path has ended".into())),
        }
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
