//! The homotopy as a tactic. Each round starts it from another prior.

use mfg_core::discrete::{Policy, Stepwise};
use mfg_core::{Error, Result};

use super::tactic::Tactic;
use crate::engine::Engine;
use crate::homotopy::{self, Attempt, State};

/// With more multiplications in a factorisation, an attempt that fails would take minutes.
const MOST_WORK: f64 = 3e8;

/// It may hold this many numbers, which is too little to count in a game's need of memory.
const MOST_NUMBERS: f64 = 5e6;

/// The homotopy, if it suits the game.
pub(super) fn start(game: &dyn Stepwise, engine: &mut Engine, round: usize) -> Option<Box<dyn Tactic>> {
    let is_small = homotopy::work(&engine.layout) <= MOST_WORK && homotopy::numbers(&engine.layout) <= MOST_NUMBERS;
    if !(is_small && game.links_only_neighbouring_steps()) {
        return None;
    }
    // A sound model may be undefined under a random prior.
    Some(Box::new(Attempt::new(engine, round).ok()?))
}

impl Tactic for Attempt {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        match Attempt::step(self, engine)? {
            State::UnderWay => Ok(()),
            State::Arrived | State::GivenUp => Err(Error::Diverged("the homotopy's path has ended".into())),
        }
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
