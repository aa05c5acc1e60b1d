//! The fused engine's shots, whose gradient is carried back by hand.

mod passes;
mod swarm;

use mfg_core::{Parameter, Result, Stream};
use mfg_nn::internal::Descent;
use mfg_nn::{Trainer, sum_gradients};
use rayon::prelude::*;

use self::swarm::Swarm;
use super::coupling::Stage;
use super::paths::Paths;
use super::scaled_game::{SWARMS, ScaledGame};
use super::shooter::{Batch, Moving, Shooter};

pub(super) struct FusedShooter<'a> {
    game: &'a ScaledGame,
    swarms: Vec<Swarm<'a>>,
    trainer: Trainer,
}

impl<'a> FusedShooter<'a> {
    pub(super) fn new(game: &'a ScaledGame, stream: &mut Stream) -> Result<Self> {
        let mut weights = Vec::new();
        let mut shapes = Vec::new();
        for (_, network) in game.networks() {
            weights.extend(network.initial_weights::<f32>(stream));
            shapes.extend(network.shapes());
        }
        Ok(Self {
            game,
            swarms: (0..SWARMS).map(|_| Swarm::new(game, weights.len())).collect(),
            trainer: Trainer::with_optimiser(weights, &shapes, game.settings.optimiser)?,
        })
    }
}

impl Shooter for FusedShooter<'_> {
    fn find_gradient(&mut self, batch: Batch, moving: Moving) -> Result<f64> {
        let swarms = &mut self.swarms;
        Ok(self.trainer.find_gradient(|weights, gradient| {
            let learn = |(number, swarm): (usize, &mut Swarm)| swarm.learn(weights, &batch(number), moving);
            let losses: Vec<f64> = swarms.par_iter_mut().enumerate().map(learn).collect();
            sum_gradients(swarms.iter_mut().map(|swarm| &mut swarm.gradient), gradient);
            losses.iter().sum()
        }))
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
    }

    fn shoot(&mut self, weights: &[f32], pool: &[Paths], moving: Moving) -> Result<Vec<Vec<Stage>>> {
        let portions = pool.par_chunks(pool.len().div_ceil(SWARMS));
        let shots = self
            .swarms
            .par_iter_mut()
            .zip(portions)
            .flat_map_iter(|(swarm, portion)| {
                portion.iter().map(move |paths| {
                    swarm.shoot(weights, paths, moving);
                    std::mem::take(&mut swarm.stages)
                })
            });
        Ok(shots.collect())
    }

    fn parameters(&self) -> Vec<Parameter> {
        let networks = self.game.networks().into_iter();
        networks.flat_map(|(name, network)| network.parameters(name)).collect()
    }
}
