//! The homotopy as a method of its own.

use mfg_core::discrete::{Certificate, Layout, Policy, Stepwise};
use mfg_core::{Error, Iteration, Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use super::attempt::{Attempt, State};
use super::cost;
use crate::engine::Engine;
use crate::oversight::Oversight;
use crate::random::random_policy;
use crate::solution::{Answer, Solution};
use crate::stake::Bounds;
use crate::world::World;
use crate::yardstick::{Yardstick, is_slow_to_certify, pacing};

/// Without a number of iterations, the run ends after this many attempts.
const MOST_ATTEMPTS: usize = 4;

/// Follows the equilibrium of a smoothed game while the smoothing fades. It needs no monotonicity.
///
/// Its work grows with the cube of the states, and an iteration is one stride that takes a path lower than it has been.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Homotopy {}

impl Homotopy {
    /// The bytes that it holds beside a few policies.
    #[doc(hidden)]
    pub fn bytes(layout: &Layout) -> f64 {
        size_of::<f64>() as f64 * cost::numbers(layout)
    }

    /// Whether a game of this size is within its reach.
    #[doc(hidden)]
    pub fn can_take(layout: &Layout) -> bool {
        cost::is_within_reach(layout)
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
        let uniform = Policy::uniform(&engine.layout);
        let attempt = Attempt::new(&mut engine, &uniform)?;
        Attempts::run(engine, attempt, MOST_ATTEMPTS - 1, stop, &oversight)
    }

    /// Follows the path that leads away from `equilibrium` under a prior near `start`; `None` if it never comes down again.
    pub(crate) fn leave(
        game: &dyn Stepwise,
        equilibrium: &Policy,
        start: &Policy,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Option<Solution>> {
        let oversight = Oversight::new(observer);
        let mut engine = Engine::new(game, oversight.line())?;
        let Some(attempt) = Attempt::leaving(&mut engine, equilibrium, start)? else {
            return Ok(None);
        };
        let mut solution = Attempts::run(engine, attempt, 0, stop, &oversight)?;
        let note = "The homotopy found it, on a path that leads away from another equilibrium.";
        solution.run.notes.push(note.into());
        Ok(Some(solution))
    }
}

struct Attempts<'a> {
    /// While the attempt is under way, it has played the attempt's policy.
    engine: Engine<'a>,
    attempt: Attempt,
    /// How many more may follow it, each from a random prior.
    to_spare: usize,
    kept: Policy,
    /// Of the policy last measured.
    certificate: Option<Certificate>,
    yardstick: Yardstick<'a>,
}

impl<'a> Attempts<'a> {
    fn run(
        engine: Engine<'a>,
        attempt: Attempt,
        to_spare: usize,
        stop: StopRule,
        oversight: &'a Oversight,
    ) -> Result<Solution> {
        let size = attempt.policy.as_slice().len();
        let mut pacing = pacing(size, stop);
        // The exploitability need not fall along the path.
        pacing.patience = usize::MAX;
        let mut attempts = Self {
            kept: attempt.policy.clone(),
            yardstick: Yardstick::new(size, stop, oversight.line()),
            engine,
            attempt,
            to_spare,
            certificate: None,
        };
        let mut run = oversight.drive(&mut attempts, pacing, stop)?;
        let Self {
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

impl Iteration for Attempts<'_> {
    /// Once the last attempt has ended, this leaves the policy as it is.
    fn step(&mut self) -> Result<()> {
        self.attempt.step(&mut self.engine)?;
        if self.attempt.state() == State::GivenUp && self.to_spare > 0 {
            let start = random_policy(&self.engine.layout, self.to_spare);
            self.attempt = Attempt::new(&mut self.engine, &start)?;
            self.to_spare -= 1;
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        let policy = &self.attempt.policy;
        if self.attempt.state() != State::UnderWay {
            // The strides that ended it showed the game other crowds.
            self.engine.play(policy)?;
        }
        let certificate = self.engine.certify(policy)?;
        let error = self.yardstick.note(&certificate);
        if self.yardstick.wants_bounds() {
            self.yardstick
                .note_bounds(Bounds::measure_and_replay(&mut self.engine, policy)?);
        }
        self.certificate = Some(certificate);
        Ok(error)
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.attempt.policy);
        if let Some(certificate) = self.certificate.take().filter(is_slow_to_certify) {
            self.yardstick.fallback = Some(Answer {
                policy: self.kept.clone(),
                flow: self.engine.flow.clone(),
                certificate,
            });
        }
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.attempt.policy, &mut self.kept);
    }

    fn target(&self) -> f64 {
        self.yardstick.target()
    }

    fn is_exhausted(&self) -> bool {
        self.attempt.state() != State::UnderWay
    }

    /// A stride costs far more than a certificate.
    fn wants_measuring(&self) -> bool {
        true
    }
}
