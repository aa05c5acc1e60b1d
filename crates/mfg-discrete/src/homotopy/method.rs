//! The homotopy as a method of its own.

use mfg_core::discrete::{Layout, Policy, Stepwise};
use mfg_core::{Error, Iteration, Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use super::attempt::{self, Attempt, State};
use crate::engine::Engine;
use crate::oversight::Oversight;
use crate::solution::Solution;
use crate::stake::Bounds;
use crate::world::World;
use crate::yardstick::{Yardstick, pacing};

/// A factorisation of more multiplications would take seconds, and a path takes hundreds of them.
const MOST_WORK: f64 = 2e10;

/// Without a number of iterations, the run ends after this many priors.
const MOST_ATTEMPTS: usize = 8;

/// Follows the equilibrium of a smoothed game while the smoothing fades. It needs no monotonicity.
///
/// Its work grows with the cube of the states, and an iteration is one stride along the path.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Homotopy {}

impl Homotopy {
    /// The bytes that it holds beside a few policies.
    #[doc(hidden)]
    pub fn bytes(layout: &Layout) -> f64 {
        size_of::<f64>() as f64 * attempt::numbers(layout)
    }

    /// Whether a game of this size is within its reach.
    #[doc(hidden)]
    pub fn can_take(layout: &Layout) -> bool {
        attempt::work(layout) <= MOST_WORK
    }

    /// Runs the method on `game`, which must be a [`DiscreteGame`](mfg_core::discrete::DiscreteGame).
    pub fn solve(&self, game: &dyn Stepwise, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut engine = Engine::new(game, oversight.line())?;
        let refusal = if !game.links_only_neighbouring_steps() {
            Some("takes neither roads nor a social optimum")
        } else {
            (!Self::can_take(&engine.layout)).then_some("would take too long on this many states and steps")
        };
        if let Some(reason) = refusal {
            return Err(Error::Unsupported(format!("the homotopy {reason}; use `auto`")));
        }
        let attempt = Attempt::new(&mut engine, 0)?;
        let size = attempt.policy.as_slice().len();
        let mut pacing = pacing(size, stop);
        // The exploitability need not fall along the path.
        pacing.patience = usize::MAX;
        let mut attempts = Attempts {
            kept: attempt.policy.clone(),
            yardstick: Yardstick::new(size, stop, oversight.line()),
            engine,
            attempt,
            number: 0,
            has_arrived: false,
        };
        let mut run = oversight.drive(&mut attempts, pacing, stop)?;
        let Attempts {
            mut engine,
            attempt,
            mut yardstick,
            ..
        } = attempts;
        let answer = yardstick.rescue(engine.answer(attempt.policy), &mut run)?;
        let answer = yardstick.mend(&mut engine, answer);
        yardstick.conclude(answer, run, |policy| {
            engine.play(policy)?;
            Bounds::measure(&mut engine, policy)
        })
    }
}

struct Attempts<'a> {
    /// It has played the attempt's policy.
    engine: Engine<'a>,
    attempt: Attempt,
    number: usize,
    kept: Policy,
    yardstick: Yardstick<'a>,
    /// Further iterations then leave the policy as it is.
    has_arrived: bool,
}

impl Iteration for Attempts<'_> {
    fn step(&mut self) -> Result<()> {
        match self.attempt.step(&mut self.engine)? {
            State::UnderWay => {}
            State::Arrived => self.has_arrived = true,
            State::GivenUp => {
                self.number += 1;
                self.attempt = Attempt::new(&mut self.engine, self.number)?;
            }
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        let policy = &self.attempt.policy;
        let error = self.yardstick.note(&self.engine.certify(policy)?);
        if self.yardstick.wants_bounds() {
            self.yardstick.note_bounds(Bounds::measure(&mut self.engine, policy)?);
            self.engine.play(policy)?;
        }
        Ok(error)
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.attempt.policy);
        if self.engine.layout.is_stationary()
            && let Ok(answer) = self.engine.answer(self.kept.clone())
        {
            self.yardstick.fallback = Some(answer);
        }
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.attempt.policy, &mut self.kept);
    }

    fn target(&self) -> f64 {
        self.yardstick.target()
    }

    fn is_exhausted(&self) -> bool {
        self.has_arrived || self.number >= MOST_ATTEMPTS
    }

    /// A stride costs far more than a certificate.
    fn wants_measuring(&self) -> bool {
        true
    }
}
