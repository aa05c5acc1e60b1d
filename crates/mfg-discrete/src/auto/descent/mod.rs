//! The search's descent. Mirror descent finds the first digits of an equilibrium quickly, and often all of them.
//! Where it goes on for long with momentum, projected ascent has a turn from the best policy, and keeps it while it gains.
//! That takes more momentum still, so it is not tried in a game that momentum soon unsettles.

mod mirror;
mod projection;
mod simplex;
mod swing;

use mfg_core::discrete::{Certificate, Policy, Stepwise};
use mfg_core::{Error, Result};

use crate::engine::Engine;
use crate::oversight::Line;
use crate::scores::Scores;
use crate::solution::Answer;
use crate::stake::Bounds;
use crate::yardstick::error;
use mirror::Mirror;
use projection::Projection;

/// The projection needs five more tables the size of the policy, so a game with more numbers in that does without.
const MOST_PAIRS: usize = 5_000_000;

/// The first turn comes after this many steps of mirror descent with momentum, and each later one after `LATER` times
/// as many as the last. So turns that fail cost only a share of the work.
const FIRST_TURN: usize = 200;
const LATER: usize = 4;

/// A gain is an error below this share of that at the last gain.
const GAIN: f64 = 0.5;

/// A turn ends after this many steps without a gain, or after half of its steps if that is more.
/// The error rises at first, while the rate is found.
const PATIENCE: usize = 150;

/// A turn's digits count as cheap until its steps have touched this many numbers.
const CHEAP_WORK: f64 = 2.5e9;

/// The projection's turn.
struct Turn<'a> {
    projection: Projection<'a>,
    /// The projection's steps at its last gain, and the error that it reached.
    gain_step: usize,
    gain_error: f64,
    is_over: bool,
}

impl Turn<'_> {
    fn note(&mut self, error: f64) {
        let steps = self.projection.steps();
        if error < GAIN * self.gain_error {
            self.gain_step = steps;
            self.gain_error = error;
        }
        self.is_over = steps - self.gain_step > PATIENCE.max(self.gain_step);
    }
}

pub(super) struct Descent<'a> {
    game: &'a dyn Stepwise,
    line: Line<'a>,
    mirror: Mirror<'a>,
    turn: Option<Turn<'a>>,
    /// The next turn comes once mirror descent has taken this many steps in a row with momentum.
    next_turn: usize,
    /// The best answer, if the projection found it.
    best: Option<Answer>,
}

impl<'a> Descent<'a> {
    /// From the uniform policy, or near `start` if the game has no score kernel of its own.
    pub(super) fn new(game: &'a dyn Stepwise, start: Option<&Policy>, line: Line<'a>) -> Result<Self> {
        Ok(Self {
            game,
            line,
            mirror: Mirror::new(Scores::new(game, line)?, start)?,
            turn: None,
            next_turn: FIRST_TURN,
            best: None,
        })
    }

    /// The number of scores.
    pub(super) fn size(&self) -> usize {
        self.mirror.size()
    }

    /// Takes mirror descent back to its best scores.
    pub(super) fn resume(&mut self, with_momentum: bool, round: usize) -> Result<()> {
        self.turn = None;
        self.mirror.resume(with_momentum, round)
    }

    pub(super) fn step(&mut self) -> Result<()> {
        match self.project() {
            Ok(true) => return Ok(()),
            // The projection plays policies with zeros in them, under which a sound model may be undefined.
            Ok(false) | Err(Error::Diverged(_) | Error::InvalidGame(_)) => self.turn = None,
            Err(error) => return Err(error),
        }
        self.mirror.step()
    }

    /// Takes a step of the projection, and says so, if it is its turn.
    fn project(&mut self) -> Result<bool> {
        if self.mirror.steps_with_momentum() >= self.next_turn {
            self.next_turn *= LATER;
            self.start_turn()?;
        }
        match &mut self.turn {
            Some(turn) if !turn.is_over => turn.projection.step().map(|()| true),
            _ => Ok(false),
        }
    }

    /// Starts a turn from the best policy, unless the game is too large.
    fn start_turn(&mut self) -> Result<()> {
        let engine = Engine::new(self.game, self.line)?;
        if engine.layout.steps() * engine.layout.pairs() > MOST_PAIRS {
            return Ok(());
        }
        let start = match &self.best {
            Some(best) => best.policy.clone(),
            None => self.mirror.best_policy()?,
        };
        self.turn = Some(Turn {
            projection: Projection::new(engine, start, self.mirror.best_rate())?,
            gain_step: 0,
            gain_error: self.least_error(),
            is_over: false,
        });
        Ok(())
    }

    /// Whether the projection still gains, and has not yet worked for long.
    pub(super) fn digits_are_cheap(&self) -> bool {
        self.turn
            .as_ref()
            .is_some_and(|turn| !turn.is_over && turn.projection.work() <= CHEAP_WORK)
    }

    fn least_error(&self) -> f64 {
        match &self.best {
            Some(best) => error(&best.certificate),
            None => self.mirror.least_error(),
        }
    }

    pub(super) fn certify(&mut self) -> Result<Certificate> {
        let least_error = self.least_error();
        let certificate = match &mut self.turn {
            Some(turn) => turn.projection.certify()?,
            None => self.mirror.certify()?,
        };
        if error(&certificate) < least_error {
            self.best = self
                .turn
                .as_ref()
                .map(|turn| turn.projection.answer(certificate.clone()));
        }
        if let Some(turn) = &mut self.turn {
            turn.note(error(&certificate));
        }
        Ok(certificate)
    }

    /// The current policy, which has this `certificate`.
    pub(super) fn answer(&mut self, certificate: Certificate) -> Answer {
        match &self.turn {
            Some(turn) => turn.projection.answer(certificate),
            None => self.mirror.answer(certificate),
        }
    }

    /// The bounds on the stake at the current policy.
    pub(super) fn bounds(&mut self) -> Result<Bounds> {
        match &mut self.turn {
            Some(turn) => turn.projection.bounds(),
            None => self.mirror.bounds(),
        }
    }

    /// The best answer. Only a resumption may follow.
    pub(super) fn best(&mut self) -> Result<Answer> {
        self.best.clone().map_or_else(|| self.mirror.best(), Ok)
    }

    /// Frees all but the best, to make room for the answer's tables. No step may follow.
    pub(super) fn retire(&mut self) {
        self.turn = None;
        self.mirror.retire();
    }

    /// Gives the tactics the engine that has played the current scores, for their `own`. Only a resumption may follow.
    pub(super) fn trade_engines(&mut self, own: &mut Engine<'a>) {
        self.mirror.kernel_mut().trade_engines(own);
    }

    pub(super) fn into_kernel(self) -> Scores<'a> {
        self.mirror.into_kernel()
    }
}
