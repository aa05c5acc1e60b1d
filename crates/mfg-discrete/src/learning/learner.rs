//! What the learners share: each is run for one reply, or for a reply in every iteration.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Pacing, Result, StopRule};

use super::environment::{Environment, episode_length};
use super::source::{Arena, Source};
use crate::blend::Blend;
use crate::oversight::{Line, Oversight};
use crate::response_iteration::{BestResponse, ResponseIteration, Weight};
use crate::solution::Solution;

/// Without a count or a tolerance, a run has between these many iterations.
pub(super) const FEWEST_ITERATIONS: usize = 100;
const MOST_ITERATIONS: usize = 1000;

/// The work of such a run, counted in samples: some seconds on one core.
const WORK: f64 = 4e8;

/// A round passes several times over every step, state and action, and each costs as much as so many samples.
const WORK_PER_ENTRY: f64 = 8.0;

/// The work of one round of so many `episodes`.
pub(super) fn round_work(layout: &Layout, episodes: usize) -> f64 {
    episodes as f64 * episode_length(layout) as f64 + WORK_PER_ENTRY * (layout.steps() * layout.pairs()) as f64
}

/// As many iterations of this `work` as a run can afford. Fictitious play's error falls only as their inverse.
pub(super) fn affordable_iterations(work: f64) -> usize {
    ((WORK / work) as usize).clamp(FEWEST_ITERATIONS, MOST_ITERATIONS)
}

/// The sizes of `rounds` rounds that share the `episodes`. None is empty.
pub(super) fn round_sizes(episodes: usize, rounds: usize) -> impl ExactSizeIterator<Item = usize> {
    let rounds = rounds.min(episodes);
    (0..rounds).map(move |round| episodes / rounds + usize::from(round < episodes % rounds))
}

/// The first response starts from nothing, so it takes this many rounds, each exploring around the one before.
pub(super) const FIRST_ROUNDS: usize = 4;

/// A way to learn a reply from samples. It keeps what it learnt for the next, similar, population.
pub(super) trait Learner {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()>;

    /// How many iterations to run if the caller does not say.
    fn iterations(&self, layout: &Layout) -> usize;
}

impl Learner for Box<dyn Learner + '_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        self.as_mut().learn(environment, response)
    }

    fn iterations(&self, layout: &Layout) -> usize {
        self.as_ref().iterations(layout)
    }
}

impl<'a, L: Learner> BestResponse<dyn Arena + 'a> for L {
    fn respond(&mut self, arena: &mut (dyn Arena + 'a), response: &mut Policy) -> Result<()> {
        self.learn(arena, response)
    }
}

/// Runs fictitious play, or the fixed point with this `damping`, on a learner's responses.
pub(super) fn iterate<'a>(
    arena: &mut (dyn Arena + 'a),
    learner: &mut impl Learner,
    blend: &mut dyn Blend<dyn Arena + 'a>,
    damping: Option<f64>,
    stop: StopRule,
    oversight: &Oversight,
) -> Result<Solution> {
    let weight = match damping {
        Some(damping) => {
            Error::require_damping(damping)?;
            Weight::Damped(damping)
        }
        None => Weight::Growing(super::knob("LEAD", 1.5)),
    };
    let mut pacing = Pacing::up_to(if stop.tolerance.is_some() { MOST_ITERATIONS } else { learner.iterations(arena.layout()) });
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
