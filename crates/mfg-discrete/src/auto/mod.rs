//! The default method, which needs no settings.
//!
//! It works in rounds. Each starts with mirror descent, first plain and then with momentum, which
//! settles monotone games. When that cycles or slows it tries re-planning, Newton's method and
//! fictitious play. Later rounds are more patient, and the search ends when rounds stop gaining.

mod descent;
mod newton;
mod replanning;
mod tactic;
mod watch;

use mfg_core::discrete::{Certificate, Layout, Policy, Stepwise};
use mfg_core::{Error, Iteration, Observer, Result, StopRule, Streams};
use serde::{Deserialize, Serialize};

use crate::Solution;
use crate::engine::Engine;
use crate::oversight::{Line, Oversight};
use crate::scores::Scores;
use crate::solution::Answer;
use crate::stake::Bounds;
use crate::world::World;
use crate::yardstick::{Yardstick, is_slow_to_certify, pacing};
use descent::Descent;
use tactic::Tactic;
use watch::Watch;

/// Larger games get only mirror descent: the other tactics need several more tables.
const MOST_SCORES_FOR_TACTICS: usize = 1_000_000;

/// Finds an equilibrium of `game` with [`Auto`], stopping when it has converged or no longer gains.
pub fn solve(game: &dyn Stepwise) -> Result<Solution> {
    Auto::default().solve(game, StopRule::default(), &mut ())
}

/// Finds its own step size, changes method when one cycles, and returns the best policy that it met.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}

impl Auto {
    /// Runs the method on `game`.
    pub fn solve(&self, game: &dyn Stepwise, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::solve_from(game, None, stop, observer)
    }

    /// The same from near `start`, for a game without a score kernel of its own.
    pub(crate) fn solve_from(
        game: &dyn Stepwise,
        start: Option<&Policy>,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let line = oversight.line();
        let descent = Descent::new(Scores::new(game, line)?, start)?;
        let mut pacing = pacing(descent.size(), stop);
        (pacing.always_best, pacing.patience) = (true, usize::MAX);
        let mut search = Search {
            game,
            yardstick: Yardstick::new(descent.size(), stop, line),
            line,
            descent,
            engine: None,
            tactic: None,
            stage: Stage::Plain,
            watch: Watch::new(Stage::Plain, 0),
            round: 0,
            rounds_to_spare: if stop.tolerance.is_some() { 6 } else { 3 },
            gaining_round: (0, f64::INFINITY),
            latest: f64::INFINITY,
            certificate: None,
            best: None,
            notes: Vec::new(),
        };
        let mut run = oversight.drive(&mut search, pacing, stop)?;
        run.notes.append(&mut search.notes);
        search.descent.retire();
        let answer = match (search.best, search.engine) {
            (Some((stage, policy)), Some(mut engine)) => {
                run.notes.push(format!(
                    "Mirror descent cycled or slowed; the best policy came from {}.",
                    stage.name()
                ));
                engine.answer(policy)
            }
            _ => search.descent.best(),
        };
        search.descent.into_kernel().conclude(search.yardstick, answer, run)
    }
}

/// The random policy numbered `index`; the same in every run.
pub(crate) fn random_policy(layout: &Layout, index: usize) -> Policy {
    let mut stream = Streams::new(0).stream(index as u64);
    let mut policy = Policy::from_fn(layout, |step, state, action| {
        f64::from(layout.is_legal(step, state, action)) * (0.01 + stream.uniform().powi(2))
    });
    (0..layout.steps()).for_each(|step| crate::rows::normalise(policy.at_mut(step), layout.states().size()));
    policy
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Plain,
    Momentum,
    /// With more patience, for games that momentum unsettles.
    PlainAgain,
    Replanning,
    NewtonFromBest,
    Averaging,
    NewtonFromAverage,
    NewtonFromRandom,
}

impl Stage {
    const ROUND: [Self; 8] = [
        Self::Plain,
        Self::Momentum,
        Self::PlainAgain,
        Self::Replanning,
        Self::NewtonFromBest,
        Self::Averaging,
        Self::NewtonFromAverage,
        Self::NewtonFromRandom,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Plain | Self::Momentum | Self::PlainAgain => "mirror descent",
            Self::Replanning => "re-planning",
            Self::Averaging => "fictitious play",
            _ => "Newton's method",
        }
    }
}

struct Search<'a> {
    game: &'a dyn Stepwise,
    descent: Descent<'a>,
    /// For the tactics, once one is needed.
    engine: Option<Engine<'a>>,
    /// What runs in place of the descent.
    tactic: Option<Box<dyn Tactic>>,
    stage: Stage,
    watch: Watch,
    round: usize,
    rounds_to_spare: usize,
    /// The last round that gained a tenth, and what it reached.
    gaining_round: (usize, f64),
    /// The error last measured, and the certificate that it came from.
    latest: f64,
    certificate: Option<Certificate>,
    /// The best policy, unless the descent has it.
    best: Option<(Stage, Policy)>,
    yardstick: Yardstick<'a>,
    line: Line<'a>,
    notes: Vec<String>,
}

impl Search<'_> {
    /// Starts the next stage that suits the game.
    fn next_stage(&mut self) -> Result<()> {
        let previous = self.tactic.take();
        loop {
            self.stage = Stage::ROUND[(self.stage as usize + 1) % Stage::ROUND.len()];
            self.round += usize::from(self.stage == Stage::Plain);
            self.watch = Watch::new(self.stage, self.round);
            if matches!(self.stage, Stage::Plain | Stage::Momentum | Stage::PlainAgain) {
                return self.descent.resume(self.stage == Stage::Momentum, self.round);
            }
            if self.descent.size() > MOST_SCORES_FOR_TACTICS {
                continue;
            }
            let engine = self
                .engine
                .take()
                .map_or_else(|| Engine::new(self.game, self.line), Ok)?;
            let engine = self.engine.insert(engine);
            let mut best = || match &self.best {
                Some((_, policy)) => Ok(policy.clone()),
                None => self.descent.best().map(|answer| answer.policy),
            };
            self.tactic = match (self.stage, &previous) {
                (Stage::Replanning, _) if !engine.layout.is_stationary() => {
                    Some(Box::new(replanning::Replanning::new(best()?, self.round)))
                }
                (Stage::Averaging, _) => Some(Box::new(tactic::Averaging::new(&engine.layout))),
                (Stage::NewtonFromBest, _) => newton::start(&engine.layout, best()?, self.round),
                (Stage::NewtonFromAverage, Some(average)) => {
                    newton::start(&engine.layout, average.policy().clone(), self.round)
                }
                (Stage::NewtonFromRandom, _) => {
                    newton::start(&engine.layout, random_policy(&engine.layout, self.round), self.round)
                }
                _ => None,
            };
            if self.tactic.is_some() {
                return Ok(());
            }
        }
    }

    /// Notes the `certificate` of the policy last played.
    fn note(&mut self, certificate: Certificate) -> Result<()> {
        let error = self.yardstick.note(&certificate);
        if self.yardstick.wants_bounds() {
            let bounds = match (&self.tactic, &mut self.engine) {
                (Some(tactic), Some(engine)) => {
                    let bounds = Bounds::measure(engine, tactic.policy())?;
                    engine.play(tactic.policy())?;
                    bounds
                }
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
        if self.watch.is_over() {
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
        self.best = self.tactic.as_ref().map(|tactic| (self.stage, tactic.policy().clone()));
        if let Some(certificate) = self.certificate.take().filter(is_slow_to_certify) {
            self.yardstick.fallback = Some(match (&self.best, &self.engine) {
                (Some((_, policy)), Some(engine)) => Answer {
                    policy: policy.clone(),
                    flow: engine.flow.clone(),
                    certificate,
                },
                _ => self.descent.answer(certificate),
            });
        }
        if self.latest < 0.9 * self.gaining_round.1 {
            self.gaining_round = (self.round, self.latest);
        }
    }

    /// The best policy is stored apart from the current one.
    fn restore(&mut self) {}

    fn target(&self) -> f64 {
        self.yardstick.target()
    }

    fn is_exhausted(&self) -> bool {
        self.round > self.gaining_round.0 + self.rounds_to_spare
    }

    fn wants_measuring(&self) -> bool {
        self.watch.is_fresh()
    }
}
