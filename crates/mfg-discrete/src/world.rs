//! A game in which a population can play, by its model or by samples.

use mfg_core::Result;
use mfg_core::discrete::{Certificate, Flow, Layout, Policy};

use crate::engine::{Engine, later};
use crate::oversight::Line;
use crate::solution::Answer;

/// Sees a step, its optimal action values with minus infinity for illegal actions, and its optimal state values.
pub(crate) type PlanVisitor<'a> = dyn FnMut(usize, &mut [f64], &[f64]) + 'a;

/// Sees a step and its rewards, by pair.
pub(crate) type RewardVisitor<'a> = dyn FnMut(usize, &[f64]) + 'a;

pub(crate) trait World {
    fn layout(&self) -> &Layout;

    fn line(&self) -> Line<'_>;

    /// Lets everyone play `policy`. The other methods refer to this play.
    fn play(&mut self, policy: &Policy) -> Result<()>;

    fn flow(&self) -> &Flow;

    fn certify(&mut self, policy: &Policy) -> Result<Certificate>;

    /// Solves a lone player's problem, from the last step to the first.
    fn plan(&mut self, visit: &mut PlanVisitor) -> Result<()>;

    /// Goes through each step's rewards.
    fn rewards(&mut self, visit: &mut RewardVisitor) -> Result<()>;

    /// Plays and certifies `policy`.
    fn answer(&mut self, policy: Policy) -> Result<Answer> {
        self.play(&policy)?;
        Ok(Answer {
            certificate: self.certify(&policy)?,
            flow: self.flow().clone(),
            policy,
        })
    }
}

impl World for Engine<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn line(&self) -> Line<'_> {
        self.line
    }

    fn play(&mut self, policy: &Policy) -> Result<()> {
        Engine::play(self, policy)
    }

    fn flow(&self) -> &Flow {
        &self.flow
    }

    fn certify(&mut self, policy: &Policy) -> Result<Certificate> {
        Engine::certify(self, policy)
    }

    fn plan(&mut self, visit: &mut PlanVisitor) -> Result<()> {
        self.optimise(visit).map(drop)
    }

    fn rewards(&mut self, visit: &mut RewardVisitor) -> Result<()> {
        let nothing = vec![0.0; self.values.len()];
        let mut rewards = vec![0.0; self.layout.pairs()];
        for step in 0..self.layout.steps() {
            self.kernel
                .pull(step, later(&self.layout, &nothing, step), &mut rewards);
            visit(step, &rewards);
        }
        Ok(())
    }
}
