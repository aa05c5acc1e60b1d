//! The forward-backward ODE by a damped fixed point on the control.

use mfg_core::jump::JumpGame;
use mfg_core::{Error, Iteration, Observer, Pacing, Result, StopRule, drive};
use serde::{Deserialize, Serialize};

use super::plan::{JumpSolution, Plan};
use super::sweeps::{Conduct, Sweeps, myopic_plan};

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
        let (values, mut change) = (sweeps.values(Conduct::Best), Vec::new());
        for (step, moment) in (0..self.plan.controls.len()).flat_map(|step| [(step, 0), (step, 1), (step, 2)]) {
            let (time, crowd) = (self.plan.moments(step)[moment], sweeps.crowd(step, moment));
            change.extend(
                crowd
                    .controls
                    .iter()
                    .enumerate()
                    .map(|(state, old)| self.game.best_control(time, state, &values[2 * step + moment], &crowd) - old),
            );
        }
        // The share of the way that is taken falls when the iteration swings, and else recovers.
        let agreement: f64 = change.iter().zip(&self.change).map(|(new, old)| new * old).sum();
        (self.share, self.change) = (
            if agreement < 0.0 {
                0.6 * self.share
            } else {
                (1.1 * self.share).min(1.0)
            },
            change,
        );
        Ok(())
    }
}

impl Iteration for FixedPoint<'_> {
    fn step(&mut self) -> Result<()> {
        self.plan
            .controls
            .iter_mut()
            .flatten()
            .flatten()
            .zip(&self.change)
            .for_each(|(control, change)| *control += self.share * change);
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
