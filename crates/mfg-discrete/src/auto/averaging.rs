//! Fictitious play (Perrin et al., 2020) that gives response k the weight 2 / (k + 2), so the early ones fade.
//!
//! Its average lies inside a cycle, which is a good start for Newton's method.

use mfg_core::Result;
use mfg_core::discrete::{Layout, Policy};

use super::tactic::Tactic;
use crate::blend::{Blend, MixOccupancies};
use crate::engine::Engine;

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
        let weight = 2.0 / (self.done + 2) as f64;
        MixOccupancies.blend(engine, &mut self.policy, &self.response, weight)?;
        engine.play(&self.policy)
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
