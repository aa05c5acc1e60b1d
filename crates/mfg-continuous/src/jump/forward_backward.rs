//! The forward-backward ODE (Gomes, Mohr and Souza, 2013), by a damped fixed point on the control:
//!
//! a ← a + share × (the best response to a's flow − a).

use mfg_core::jump::JumpGame;
use mfg_core::{Error, Iteration, Observer, Pacing, Result, StopRule, drive};
use serde::{Deserialize, Serialize};

use super::plan::{JumpSolution, Plan};
use super::sweeps::{Conduct, Sweeps, myopic_plan, place};

/// The share of the way that is taken falls by the first factor when the iteration swings, and else recovers by the second.
const SHRINK: f64 = 0.6;
const GROWTH: f64 = 1.1;

/// The reference solver for games of jumps. Its measure is the largest gap between the control and its best response.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ForwardBackward {
    /// The fewest time steps.
    pub steps: usize,
}

impl Default for ForwardBackward {
    fn default() -> Self {
        Self { steps: 1000 }
    }
}

impl ForwardBackward {
    /// Runs the method on `game`.
    pub fn solve(&self, game: &dyn JumpGame, stop: StopRule, observer: &mut dyn Observer) -> Result<JumpSolution> {
        Error::require_count(self.steps, "steps", 1, 200_000)?;
        let plan = myopic_plan(game, self.steps)?;
        let mut iteration = FixedPoint {
            game,
            kept: plan.clone(),
            plan,
            change: Vec::new(),
            share: 1.0,
        };
        iteration.respond()?;
        let mut pacing = Pacing::up_to(3000);
        pacing.patience = 200;
        let run = drive(&mut iteration, pacing, stop, observer)?;
        Ok(JumpSolution {
            plan: iteration.plan,
            run,
        })
    }
}

struct FixedPoint<'a> {
    game: &'a dyn JumpGame,
    plan: Plan,
    kept: Plan,
    /// From the plan to its best response.
    change: Vec<f64>,
    share: f64,
}

impl FixedPoint<'_> {
    fn respond(&mut self) -> Result<()> {
        let sweeps = Sweeps::new(self.game, &self.plan)?;
        let values = sweeps.values(Conduct::Best);
        let mut change = Vec::new();
        for step in 0..self.plan.steps() {
            for (moment, time) in self.plan.moments(step).into_iter().enumerate() {
                let crowd = sweeps.crowd(step, moment);
                for (state, old) in crowd.controls.iter().enumerate() {
                    let best = self
                        .game
                        .best_control(time, state, &values[place(step, moment)], &crowd);
                    change.push(best - old);
                }
            }
        }
        let agreement: f64 = change.iter().zip(&self.change).map(|(new, old)| new * old).sum();
        self.share = if agreement < 0.0 {
            SHRINK * self.share
        } else {
            (GROWTH * self.share).min(1.0)
        };
        self.change = change;
        Ok(())
    }
}

impl Iteration for FixedPoint<'_> {
    fn step(&mut self) -> Result<()> {
        let controls = self.plan.controls.iter_mut().flatten().flatten();
        for (control, change) in controls.zip(&self.change) {
            *control += self.share * change;
        }
        self.respond()
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self
            .change
            .iter()
            .map(|change| change.abs())
            .max_by(f64::total_cmp)
            .unwrap_or(0.0))
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.plan);
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.plan, &mut self.kept);
    }

    fn target(&self) -> f64 {
        1e-11
    }
}
