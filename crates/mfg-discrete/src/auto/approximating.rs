//! Newton's method on the rules, for a small game that is dear to play (Josephy, 1979).
//!
//! The rewards and moves are replaced by their tangents in the crowd. That game is cheap, so it is solved in full, and the
//! tangents are moved to its equilibrium. Rules that are linear in the crowd need one such step.

use mfg_core::discrete::arrays::ArrayGame;
use mfg_core::discrete::{Layout, Policy, Stepwise};
use mfg_core::{Observer, Result, StopRule};

use super::tactic::Tactic;
use super::tangents::Tangents;
use crate::engine::Engine;
use crate::oversight::Line;
use crate::solution::Solution;
use crate::yardstick::error;

/// The slopes take a play for each state, so with more states mirror descent is as quick.
const MOST_STATES: usize = 32;

/// With more chances in a step's moves, the tangents would be no cheaper than the rules.
const MOST_CHANCES: usize = 5000;

/// The slopes are only corrected, and not measured anew, while each step brings the error below this share.
const GAIN_OF_OLD_SLOPES: f64 = 0.3;

/// The cheap game is solved to these shares of the target or of the error, in at most so many iterations.
const SHARE_OF_TARGET: f64 = 0.5;
const SHARE_OF_ERROR: f64 = 1e-3;
const MOST_ITERATIONS: usize = 3000;

/// Solves a game from near a policy, or from the uniform one.
pub(super) type Solver = fn(&dyn Stepwise, Option<&Policy>, StopRule, &mut dyn Observer) -> Result<Solution>;

pub(super) struct Approximating {
    solver: Solver,
    policy: Policy,
    target: f64,
    /// Those of the last step, and the error at the policy that it began from.
    last: Option<(Tangents, f64)>,
}

/// The tactic from `policy`, toward an error of `target`, if it suits the game.
pub(super) fn start(layout: &Layout, policy: Policy, target: f64, solver: Solver) -> Option<Box<dyn Tactic>> {
    let states = layout.states().size();
    let suits = states <= MOST_STATES && states * layout.pairs() <= MOST_CHANCES;
    suits.then(|| -> Box<dyn Tactic> {
        Box::new(Approximating {
            solver,
            policy,
            target,
            last: None,
        })
    })
}

/// Passes a cancel on, and nothing else.
struct Silent<'a>(Line<'a>);

impl Observer for Silent<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

impl Tactic for Approximating {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        engine.play(&self.policy)?;
        let error = error(&engine.certify(&self.policy)?);
        let start = self.last.is_some().then_some(&self.policy);
        // The first tangents may be exact, so they are solved in full.
        let rough_enough = if self.last.is_some() {
            SHARE_OF_ERROR * error
        } else {
            0.0
        };
        let tangents = match self.last.take() {
            Some((old, error_before)) if error < GAIN_OF_OLD_SLOPES * error_before => old.moved(engine, &self.policy),
            _ => Tangents::measure(engine, &self.policy)?,
        };
        let cheap = ArrayGame::new(engine.layout.clone(), tangents.clone());
        let stop = StopRule::default()
            .with_tolerance(rough_enough.max(SHARE_OF_TARGET * self.target))
            .with_iterations(MOST_ITERATIONS);
        self.policy = (self.solver)(&cheap, start, stop, &mut Silent(engine.line))?.policy;
        self.last = Some((tangents, error));
        engine.play(&self.policy)
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
