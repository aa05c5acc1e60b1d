//! A model or a simulator, as a world that learners can sample.

use mfg_core::discrete::{DiscreteGame, Simulator};
use mfg_core::{Result, Streams};

use super::environment::Environment;
use super::exact_world::ExactWorld;
use super::particle_world::ParticleWorld;
use crate::oversight::Line;
use crate::world::World;

/// Where samples come from.
#[derive(Clone, Copy)]
pub struct Source<'a>(Origin<'a>);

#[derive(Clone, Copy)]
enum Origin<'a> {
    Model(&'a dyn DiscreteGame),
    Simulator {
        simulator: &'a dyn Simulator,
        particles: usize,
    },
}

/// A world that learners can sample.
pub(super) trait Arena: World + Environment {}

impl<T: World + Environment> Arena for T {}

impl<'a> Source<'a> {
    /// Samples from a model, which also moves the population and scores the result exactly.
    pub fn model(game: &'a dyn DiscreteGame) -> Self {
        Self(Origin::Model(game))
    }

    /// Samples from a simulator alone. The flow is that of so many `particles`.
    pub fn simulator(simulator: &'a dyn Simulator, particles: usize) -> Self {
        Self(Origin::Simulator { simulator, particles })
    }

    pub(super) fn arena(self, seed: u64, line: Line<'a>) -> Result<Box<dyn Arena + 'a>> {
        Ok(match self.0 {
            Origin::Model(game) => Box::new(ExactWorld::new(game, line)?),
            Origin::Simulator { simulator, particles } => {
                let streams = Streams::new(seed).named("particles");
                Box::new(ParticleWorld::new(simulator, particles, streams, line)?)
            }
        })
    }
}
