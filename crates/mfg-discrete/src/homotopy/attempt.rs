//! One attempt: the path from one prior, for as much work as it is worth.
//!
//! Most paths are short, and a few wind almost for ever. Another prior is then the quicker way.

use mfg_core::Result;
use mfg_core::discrete::{Layout, Policy};

use super::path::{Path, Progress};
use crate::engine::Engine;
use crate::random::random_policy;

/// The first attempt ends after this many factorisations without a new low, and each later one after this many more.
const FIRST_PATIENCE: usize = 150;
const MORE_PATIENCE: usize = 20;

/// A new low is this far under the last, in the logarithm of the temperature.
const NEW_LOW: f64 = 0.1;

/// About how many multiplications a factorisation takes.
pub(crate) fn work(layout: &Layout) -> f64 {
    let states = layout.states().size() as f64;
    let unknowns = layout.pairs() as f64 + 2.0 * states;
    layout.steps() as f64 * unknowns * unknowns * 2.0 * states
}

/// The numbers that an attempt holds.
pub(crate) fn numbers(layout: &Layout) -> f64 {
    let width = layout.pairs() as f64 + 4.0 * layout.states().size() as f64;
    (layout.steps() + 1) as f64 * width * width
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    UnderWay,
    Arrived,
    GivenUp,
}

/// The path's last new low.
struct Low {
    level: f64,
    factorisations: usize,
}

pub(crate) struct Attempt {
    path: Path,
    patience: usize,
    low: Low,
    is_over: bool,
    pub(crate) policy: Policy,
}

impl Attempt {
    /// The first starts from the uniform policy, and the others from random ones.
    pub(crate) fn new(engine: &mut Engine, number: usize) -> Result<Self> {
        let policy = match number {
            0 => Policy::uniform(&engine.layout),
            _ => random_policy(&engine.layout, number),
        };
        Ok(Self {
            path: Path::new(engine, policy.clone())?,
            patience: FIRST_PATIENCE + MORE_PATIENCE * number,
            low: Low {
                level: f64::INFINITY,
                factorisations: 0,
            },
            is_over: false,
            policy,
        })
    }

    /// Moves the policy on, unless the attempt is over. Leaves `engine` having played it.
    pub(crate) fn step(&mut self, engine: &mut Engine) -> Result<State> {
        if self.path.level() < self.low.level - NEW_LOW {
            self.low = Low {
                level: self.path.level(),
                factorisations: self.path.factorisations,
            };
        }
        let is_promising = self.path.factorisations - self.low.factorisations < self.patience;
        let progress = if is_promising && !self.is_over {
            self.path.advance(engine)?
        } else {
            Progress::Lost
        };
        self.is_over = progress != Progress::Moved;
        if !self.is_over {
            self.path.write_policy(&mut self.policy);
        }
        engine.play(&self.policy)?;
        Ok(match progress {
            Progress::Moved => State::UnderWay,
            Progress::Arrived => State::Arrived,
            Progress::Lost if self.path.is_nearly_there() => State::Arrived,
            Progress::Lost => State::GivenUp,
        })
    }
}
