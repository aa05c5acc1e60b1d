//! Equilibria learnt from samples.
//!
//! A learner sees only sampled rewards and transitions. Given a model, the population's flow and the
//! exploitability are exact; given only a simulator, both are estimated, and the certificate says so.
//!
//! Each learner runs inside fictitious play, or, if its `damping` is set, inside the damped fixed point.

#[cfg(feature = "deep")]
mod deep;
mod environment;
mod exact_world;
mod function;
mod particle_world;
mod policy_gradient;
mod q_learning;

#[cfg(feature = "deep")]
pub use deep::{AveragePolicy, DeepFictitiousPlay, DeepMirrorDescent, Dqn};
pub use policy_gradient::PolicyGradient;
pub use q_learning::QLearning;

use mfg_core::discrete::{DiscreteGame, Layout, Policy, Simulator};
use mfg_core::{Error, Pacing, Result, StopRule, Streams};

use crate::Solution;
use crate::oversight::{Line, Oversight};
use crate::response_iteration::{BestResponse, Blend, ResponseIteration, Weight};
use crate::world::World;
use environment::Environment;

/// Where samples come from.
#[derive(Clone, Copy)]
pub struct Source<'a>(Origin<'a>);

#[derive(Clone, Copy)]
enum Origin<'a> {
    Model(&'a dyn DiscreteGame),
    Simulator(&'a dyn Simulator, usize),
}

/// A world that learners can sample.
trait Arena: World + Environment {}

impl<T: World + Environment> Arena for T {}

impl<'a> Source<'a> {
    /// Samples from a model, which also moves the population and scores the result exactly.
    pub fn model(game: &'a dyn DiscreteGame) -> Self {
        Self(Origin::Model(game))
    }

    /// Samples from a simulator alone. The flow is that of so many `particles`.
    pub fn simulator(simulator: &'a dyn Simulator, particles: usize) -> Self {
        Self(Origin::Simulator(simulator, particles))
    }

    fn arena(self, seed: u64, line: Line<'a>) -> Result<Box<dyn Arena + 'a>> {
        Ok(match self.0 {
            Origin::Model(game) => Box::new(exact_world::ExactWorld::new(game, line)?),
            Origin::Simulator(simulator, particles) => Box::new(particle_world::ParticleWorld::new(
                simulator,
                particles,
                Streams::new(seed).named("particles"),
                line,
            )?),
        })
    }
}

/// A way to learn a reply from samples. It keeps what it learnt for the next, similar, population.
trait Learner {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()>;
}

impl<'a, L: Learner> BestResponse<dyn Arena + 'a> for L {
    fn respond(&mut self, arena: &mut (dyn Arena + 'a), response: &mut Policy) -> Result<()> {
        self.learn(arena, response)
    }
}

/// Runs fictitious play, or the fixed point with this `damping`, on a learner's responses.
fn iterate<'a>(
    arena: &mut (dyn Arena + 'a),
    learner: &mut impl Learner,
    blend: &mut dyn Blend<dyn Arena + 'a>,
    damping: Option<f64>,
    stop: StopRule,
    oversight: &Oversight,
) -> Result<Solution> {
    damping.map(Error::require_damping).transpose()?;
    let mut pacing = Pacing::up_to(if stop.tolerance.is_some() { 1000 } else { 100 });
    pacing.thinning = 0.02;
    ResponseIteration::new(
        arena,
        learner,
        blend,
        damping.map_or(Weight::Averaging, Weight::Damped),
        stop,
        oversight,
    )
    .run(pacing)
}

/// One learnt reply to a population that plays `others`.
fn reply<L: Learner>(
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

fn require_share(value: f64, name: &str) -> Result<()> {
    Error::require((0.0..=1.0).contains(&value), name, "from 0 to 1")
}
