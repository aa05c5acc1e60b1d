//! Best responses as a tactic. Where the equilibrium is pure and stable, a few of them reach it exactly.

use mfg_core::Result;
use mfg_core::discrete::{Layout, Policy};

use super::tactic::Tactic;
use crate::engine::Engine;
use crate::rows;

/// Each legal action keeps this chance, which no sum feels. Rules that take the logarithm of a mass then stay defined.
const LEAST_CHANCE: f64 = 1e-20;

/// It begins from the crowd that its engine has played.
pub(super) struct Responding {
    policy: Policy,
}

impl Responding {
    pub(super) fn new(layout: &Layout) -> Self {
        Self {
            policy: Policy::zeros(layout),
        }
    }
}

impl Tactic for Responding {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        engine.respond(&mut self.policy)?;
        for step in 0..engine.layout.steps() {
            let chances = self.policy.at_mut(step);
            chances.iter_mut().for_each(|chance| *chance = chance.max(LEAST_CHANCE));
            rows::mask(chances, engine.layout.legal(step), 0.0);
        }
        engine.play(&self.policy)
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
