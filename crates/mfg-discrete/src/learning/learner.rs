//! What the learners share: each is run for one reply, or for a reply in every iteration.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Pacing, Result, StopRule};

use super::budget::{MOST_ITERATIONS, affordable_iterations};
use super::environment::Environment;
use super::source::{Arena, Source};
use crate::blend::Blend;
use crate::oversight::{Line, Oversight};
use crate::response_iteration::{BestResponse, ResponseIteration, Weight};
use crate::solution::Solution;
use crate::weights::Weights;

/// The first response starts from nothing, so it takes this many rounds, each exploring around the one before.
const FIRST_ROUNDS: usize = 4;

/// The episodes in each round of one response, which has these `episodes` in all. No round is empty.
pub(super) fn round_sizes(episodes: usize, is_first: bool) -> impl ExactSizeIterator<Item = usize> {
    let rounds = if is_first { FIRST_ROUNDS.min(episodes) } else { 1 };
    (0..rounds).map(move |round| episodes / rounds + usize::from(round < episodes % rounds))
}

/// A way to learn a reply from samples. It keeps what it learnt for the next, similar, population.
pub(super) trait Learner {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()>;

    /// Those of its networks, as they are now.
    fn weights(&self) -> Result<Weights> {
        Ok(Weights::default())
    }
}

impl Learner for Box<dyn Learner + '_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        self.as_mut().learn(environment, response)
    }

    fn weights(&self) -> Result<Weights> {
        self.as_ref().weights()
    }
}

impl<'a, L: Learner> BestResponse<dyn Arena + 'a> for L {
    fn respond(&mut self, arena: &mut (dyn Arena + 'a), response: &mut Policy) -> Result<()> {
        self.learn(arena, response)
    }

    fn weights(&self) -> Result<Weights> {
        Learner::weights(self)
    }
}

/// Runs fictitious play, or the fixed point with this `damping`, on a learner's responses.
/// The `work` of an iteration decides how many are run if `stop` does not say.
pub(super) fn iterate<'a>(
    arena: &mut (dyn Arena + 'a),
    learner: &mut impl Learner,
    blend: &mut dyn Blend<dyn Arena + 'a>,
    damping: Option<f64>,
    work: f64,
    stop: StopRule,
    oversight: &Oversight,
) -> Result<Solution> {
    let weight = match damping {
        Some(damping) => {
            Error::require_damping(damping)?;
            Weight::Damped(damping)
        }
        None => Weight::Averaging,
    };
    let limit = if stop.tolerance.is_some() {
        MOST_ITERATIONS
    } else {
        affordable_iterations(work)
    };
    let mut pacing = Pacing::up_to(limit);
    pacing.thinning = 0.02;
    ResponseIteration::new(arena, learner, blend, weight, stop, oversight).run(pacing)
}

/// One learnt reply to a population that plays `others`.
pub(super) fn reply<L: Learner>(
    source: Source,
    seed: u64,
    others: &Policy,
    learner: impl FnOnce(&Layout) -> Result<L>,
) -> Result<Policy> {
    let mut arena = source.arena(seed, Line::default())?;
    others.check(arena.layout())?;
    arena.play(others)?;
    let mut response = Policy::zeros(arena.layout());
    learner(arena.layout())?.learn(arena.as_mut(), &mut response)?;
    Ok(response)
}

pub(super) fn require_share(value: f64, name: &str) -> Result<()> {
    Error::require((0.0..=1.0).contains(&value), name, "from 0 to 1")
}
