//! One attempt: a chain of paths, each of which takes its prior from the one before.
//!
//! Most paths are short. But in a long game each stretch of time can have its own turning points, and a path must go through
//! their combinations, so it may wind almost for ever. It is then cut off, and the prior moves toward the coldest policy
//! that it reached. The next path starts with most choices nearly right, and as a rule gets further.
//! Every prior's path ends at an equilibrium of the same game.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Result};

use super::cost;
use super::path::{Path, Progress};
use crate::engine::Engine;
use crate::rows;

/// A path is cut off after this many factorisations without a gain, which is a fall by `GAIN` in the level.
const PATIENCE: usize = 6;
const GAIN: f64 = 0.1;

/// For each level that it has come below `COLD`, a path gets this many more. It has more to lose, and winds less there.
const PATIENCE_PER_LEVEL: f64 = 8.0;
const COLD: f64 = -2.0;

/// The share of the coldest policy in the next prior. With all of it, the priors would cycle as best responses do.
const PRIOR_STEP: f64 = 0.5;

/// Added to each chance of a policy that becomes a prior, so that every action stays in reach.
const PADDING: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    UnderWay,
    Arrived,
    GivenUp,
}

/// How far a path has come.
struct Headway {
    lowest_level: f64,
    /// The level of the last gain, and the factorisations that it took.
    gain_level: f64,
    gain_factorisations: usize,
}

impl Headway {
    const NONE: Self = Self {
        lowest_level: f64::INFINITY,
        gain_level: f64::INFINITY,
        gain_factorisations: 0,
    };

    fn is_promising(&self, path: &Path, patience: usize) -> bool {
        let more = PATIENCE_PER_LEVEL * (COLD - self.lowest_level).max(0.0);
        path.factorisations - self.gain_factorisations < patience + more as usize
    }

    /// Notes where `path` is, and says whether it has never been lower.
    fn note(&mut self, path: &Path) -> bool {
        if path.level() < self.gain_level - GAIN {
            self.gain_level = path.level();
            self.gain_factorisations = path.factorisations;
        }
        let is_lowest = path.level() < self.lowest_level;
        self.lowest_level = self.lowest_level.min(path.level());
        is_lowest
    }
}

pub(crate) struct Attempt {
    prior: Policy,
    path: Path,
    headway: Headway,
    patience: usize,
    /// The factorisations left for this path and later ones. Once they are used up, no new path starts.
    allowance: usize,
    state: State,
    /// The coldest policy of the last path that moved.
    pub(crate) policy: Policy,
}

impl Attempt {
    /// From near `start`, which `engine` is left having played.
    pub(crate) fn new(engine: &mut Engine, start: &Policy) -> Result<Self> {
        let prior = padded(&engine.layout, start);
        Ok(Self {
            path: Path::new(engine, &prior)?,
            headway: Headway::NONE,
            patience: PATIENCE,
            allowance: cost::allowance(&engine.layout),
            state: State::UnderWay,
            policy: prior.clone(),
            prior,
        })
    }

    /// From where the path through `equilibrium`, with a prior near `start`, turns back down; `None` if it does not.
    /// No other path follows it, since one from the top would end at an equilibrium that attracts.
    pub(super) fn leaving(engine: &mut Engine, equilibrium: &Policy, start: &Policy) -> Result<Option<Self>> {
        /// There is no second chance, so it may wind for longer.
        const ONLY_PATIENCE: usize = 150;
        let mut attempt = Self::new(engine, start)?;
        if !attempt.path.climb_from(engine, equilibrium)? {
            return Ok(None);
        }
        attempt.patience = ONLY_PATIENCE;
        attempt.allowance = 0;
        attempt.headway.note(&attempt.path);
        attempt.path.write_policy(&mut attempt.policy);
        engine.play(&attempt.policy)?;
        Ok(Some(attempt))
    }

    pub(crate) fn state(&self) -> State {
        self.state
    }

    /// Moves on to the next policy that is its path's coldest, which `engine` then plays; or else ends the attempt.
    pub(crate) fn step(&mut self, engine: &mut Engine) -> Result<()> {
        while self.state == State::UnderWay {
            let progress = if self.headway.is_promising(&self.path, self.patience) {
                self.path.advance(engine)?
            } else {
                Progress::Lost
            };
            match progress {
                Progress::Moved if self.headway.note(&self.path) => {
                    self.path.write_policy(&mut self.policy);
                    match engine.play(&self.policy) {
                        // A stationary flow may settle too slowly at one point of the path, as at an epidemic's threshold.
                        Err(Error::Diverged(_)) => engine.line.check()?,
                        played => return played,
                    }
                }
                Progress::Moved => {}
                Progress::Arrived => self.state = State::Arrived,
                Progress::Lost if self.path.is_nearly_there() => self.state = State::Arrived,
                Progress::Lost if self.path.factorisations >= self.allowance => self.state = State::GivenUp,
                Progress::Lost => self.start_next_path(engine)?,
            }
        }
        Ok(())
    }

    fn start_next_path(&mut self, engine: &mut Engine) -> Result<()> {
        let coldest = padded(&engine.layout, &self.policy);
        for (chance, coldest) in self.prior.as_mut_slice().iter_mut().zip(coldest.as_slice()) {
            *chance += PRIOR_STEP * (coldest - *chance);
        }
        self.allowance -= self.path.factorisations;
        self.path = Path::new(engine, &self.prior)?;
        self.headway = Headway::NONE;
        Ok(())
    }
}

/// `policy` with some chance for every legal action.
fn padded(layout: &Layout, policy: &Policy) -> Policy {
    let states = layout.states().size();
    let mut padded = Policy::from_fn(layout, |step, state, action| {
        f64::from(layout.is_legal(step, state, action)) * (policy.probability(step, state, action) + PADDING)
    });
    for step in 0..layout.steps() {
        rows::normalise(padded.at_mut(step), states);
    }
    padded
}
