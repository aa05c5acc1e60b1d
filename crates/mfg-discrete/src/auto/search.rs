//! The search: it goes from stage to stage, and keeps the best policy that any of them meets.

use mfg_core::discrete::{Certificate, Policy, Stepwise};
use mfg_core::{Error, Iteration, Result, Run, StopRule};

use super::approximating::{self, Solver};
use super::averaging::Averaging;
use super::descent::Descent;
use super::replanning::Replanning;
use super::responding::Responding;
use super::stage::Stage;
use super::tactic::Tactic;
use super::watch::Watch;
use super::{following, newton};
use crate::engine::Engine;
use crate::oversight::Line;
use crate::random::random_policy;
use crate::solution::{Answer, Solution};
use crate::stake::Bounds;
use crate::world::World;
use crate::yardstick::{Yardstick, is_slow_to_certify};

/// Larger games get only mirror descent: the other tactics need several more tables.
const MOST_SCORES_FOR_TACTICS: usize = 1_000_000;

/// A round gains if it brings the error below this share of that at the last gain.
const GAIN: f64 = 0.9;

/// A round that gained, and the error that it reached.
struct Gain {
    round: usize,
    error: f64,
}

/// A tactic's policy, and the stage that found it.
struct Find {
    stage: Stage,
    policy: Policy,
}

pub(super) struct Search<'a> {
    game: &'a dyn Stepwise,
    /// This very method, for a tactic that solves other games.
    solver: Solver,
    tolerance: Option<f64>,
    descent: Descent<'a>,
    /// The policy that the search began near, until the homotopy has had it too; `None` for the uniform one.
    start: Option<Policy>,
    /// For the tactics, once one is needed.
    engine: Option<Engine<'a>>,
    /// What runs in place of the descent.
    tactic: Option<Box<dyn Tactic>>,
    stage: Stage,
    watch: Watch,
    round: usize,
    /// The search ends after this many rounds without a gain.
    rounds_to_spare: usize,
    last_gain: Gain,
    /// The error last measured, and the certificate that it came from.
    latest: f64,
    certificate: Option<Certificate>,
    /// The best policy, unless the descent has it.
    best: Option<Find>,
    yardstick: Yardstick<'a>,
    line: Line<'a>,
    notes: Vec<String>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        game: &'a dyn Stepwise,
        start: Option<&Policy>,
        stop: StopRule,
        line: Line<'a>,
        solver: Solver,
    ) -> Result<Self> {
        let descent = Descent::new(game, start, line)?;
        let has_tactics = descent.size() <= MOST_SCORES_FOR_TACTICS;
        let has_opening = game.is_dear_to_play() && has_tactics && start.is_none();
        let stage = if has_opening { Stage::Start } else { Stage::Plain };
        Ok(Self {
            game,
            solver,
            tolerance: stop.tolerance,
            start: start.filter(|_| has_tactics).cloned(),
            yardstick: Yardstick::new(descent.size(), stop, line),
            line,
            descent,
            engine: None,
            tactic: None,
            stage,
            watch: Watch::new(stage, 0),
            round: 0,
            rounds_to_spare: if stop.tolerance.is_some() { 6 } else { 3 },
            last_gain: Gain {
                round: 0,
                error: f64::INFINITY,
            },
            latest: f64::INFINITY,
            certificate: None,
            best: None,
            notes: Vec::new(),
        })
    }

    /// The number of scores.
    pub(super) fn size(&self) -> usize {
        self.descent.size()
    }

    /// Ends the `run` on the best policy.
    pub(super) fn conclude(mut self, mut run: Run) -> Result<Solution> {
        run.notes.append(&mut self.notes);
        self.descent.retire();
        let answer = match (self.best, self.engine) {
            (Some(best), Some(mut engine)) => {
                let why = if best.stage.is_opening() {
                    "Each call of this game's rules is dear"
                } else {
                    "Mirror descent cycled or slowed"
                };
                run.notes
                    .push(format!("{why}; the best policy came from {}.", best.stage.name()));
                engine.answer(best.policy)
            }
            _ => self.descent.best(),
        };
        self.descent.into_kernel().conclude(self.yardstick, answer, run)
    }

    /// Starts the next stage that suits the game.
    fn next_stage(&mut self) -> Result<()> {
        let previous = self.tactic.take();
        while self.tactic.is_none() {
            let last = self.stage;
            self.stage = last.next();
            if self.stage == Stage::Plain && !last.is_opening() {
                self.round += 1;
            }
            self.watch = Watch::new(self.stage, self.round);
            if self.stage.is_opening() {
                self.watch.must_gain_on(self.last_gain.error);
            }
            if self.stage.is_descent() {
                return self.descent.resume(self.stage == Stage::Momentum, self.round);
            }
            if self.size() <= MOST_SCORES_FOR_TACTICS {
                self.tactic = self.new_tactic(previous.as_deref())?;
            }
        }
        Ok(())
    }

    /// The current stage's tactic, if it suits the game.
    fn new_tactic(&mut self, previous: Option<&dyn Tactic>) -> Result<Option<Box<dyn Tactic>>> {
        let engine = match self.engine.take() {
            Some(engine) => engine,
            None => Engine::new(self.game, self.line)?,
        };
        let engine = self.engine.insert(engine);
        if self.stage == Stage::Responding {
            self.descent.trade_engines(engine);
        }
        let round = self.round;
        let needs_newton = !self.game.links_only_neighbouring_steps();
        let mut best = || match &self.best {
            Some(best) => Ok(best.policy.clone()),
            None => self.descent.best().map(|answer| answer.policy),
        };
        Ok(match self.stage {
            Stage::Responding => Some(Box::new(Responding::new(&engine.layout))),
            Stage::Approximating => {
                let start = self.best.as_ref().map(|best| best.policy.clone());
                let start = start.unwrap_or_else(|| Policy::uniform(&engine.layout));
                let target = self.tolerance.unwrap_or_else(|| self.yardstick.target());
                approximating::start(&engine.layout, start, target, self.solver)
            }
            Stage::Replanning if !engine.layout.is_stationary() => Some(Box::new(Replanning::new(best()?, round))),
            Stage::Homotopy => {
                let start = match round {
                    0 => self.start.take().unwrap_or_else(|| Policy::uniform(&engine.layout)),
                    _ => random_policy(&engine.layout, round),
                };
                following::start(self.game, engine, &start)
            }
            Stage::NewtonFromBest if needs_newton => newton::start(&engine.layout, best()?, round),
            Stage::NewtonFromAverage if needs_newton => {
                previous.and_then(|average| newton::start(&engine.layout, average.policy().clone(), round))
            }
            Stage::Averaging => Some(Box::new(Averaging::new(&engine.layout))),
            _ => None,
        })
    }

    /// Notes the `certificate` of the policy last played.
    fn note(&mut self, certificate: Certificate) -> Result<()> {
        self.yardstick.digits_are_cheap = self.tactic.is_none() && self.descent.digits_are_cheap();
        let error = self.yardstick.note(&certificate);
        if self.yardstick.wants_bounds() {
            let bounds = match (&self.tactic, &mut self.engine) {
                (Some(tactic), Some(engine)) => Bounds::measure_and_replay(engine, tactic.policy())?,
                _ => self.descent.bounds()?,
            };
            self.yardstick.note_bounds(bounds);
        }
        self.latest = error;
        self.certificate = Some(certificate);
        Ok(())
    }

    /// One step of the current stage, and its certificate if one is due.
    fn advance(&mut self) -> Result<Option<Certificate>> {
        let is_due = self.watch.tick();
        let (Some(tactic), Some(engine)) = (&mut self.tactic, &mut self.engine) else {
            self.descent.step()?;
            return is_due.then(|| self.descent.certify()).transpose();
        };
        tactic.step(engine)?;
        is_due.then(|| engine.certify(tactic.policy())).transpose()
    }
}

impl Iteration for Search<'_> {
    fn step(&mut self) -> Result<()> {
        if self.watch.is_over() || self.stage == Stage::Start {
            self.next_stage()?;
        }
        match self.advance() {
            Ok(None) => {}
            Ok(Some(certificate)) => {
                self.note(certificate)?;
                self.watch.note(self.latest);
            }
            Err(Error::Diverged(_)) => self.watch.end(),
            // The tactics try extreme policies, under which a sound model may be undefined.
            Err(Error::InvalidGame(fault)) if self.tactic.is_some() => {
                self.notes = vec![format!("One policy that was tried could not be played: {fault}.")];
                self.watch.end();
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        if !self.watch.is_fresh() && !self.watch.is_over() {
            let certificate = match (&self.tactic, &mut self.engine) {
                (Some(tactic), Some(engine)) => engine.certify(tactic.policy()),
                _ => self.descent.certify(),
            };
            match certificate {
                Err(Error::Diverged(_)) if self.latest.is_finite() => self.watch.end(),
                other => self.note(other?)?,
            }
        }
        Ok(self.latest)
    }

    fn keep(&mut self) {
        self.best = self.tactic.as_ref().map(|tactic| Find {
            stage: self.stage,
            policy: tactic.policy().clone(),
        });
        if let Some(certificate) = self.certificate.take().filter(is_slow_to_certify) {
            self.yardstick.fallback = Some(match (&self.best, &self.engine) {
                (Some(best), Some(engine)) => Answer {
                    policy: best.policy.clone(),
                    flow: engine.flow.clone(),
                    certificate,
                },
                _ => self.descent.answer(certificate),
            });
        }
        if self.latest < GAIN * self.last_gain.error {
            self.last_gain = Gain {
                round: self.round,
                error: self.latest,
            };
        }
    }

    /// The best policy is stored apart from the current one.
    fn restore(&mut self) {}

    fn target(&self) -> f64 {
        self.yardstick.target()
    }

    fn is_exhausted(&self) -> bool {
        self.round > self.last_gain.round + self.rounds_to_spare
    }

    fn wants_measuring(&self) -> bool {
        self.watch.is_fresh()
    }
}
