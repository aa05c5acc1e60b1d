//! The candle engine's shots, whose gradient is candle's own.

mod coefficients;
mod shot;
mod unknowns;

use mfg_core::{Parameter, Result, Stream};
use mfg_nn::Modules;
use mfg_nn::candle_core::DType;
use mfg_nn::internal::{Descent, ModuleTrainer, Networks, Part, Sensitivity, Tape, from_candle};
use rayon::prelude::*;

use self::coefficients::Coefficients;
use self::shot::Shot;
use super::coupling::Stage;
use super::paths::Paths;
use super::scaled_game::{SWARMS, ScaledGame, Z};
use super::shooter::{Batch, Moving, Shooter};

pub(super) struct CandleShooter<'a> {
    coefficients: Coefficients<'a>,
    trainer: ModuleTrainer,
}

impl<'a> CandleShooter<'a> {
    pub(super) fn new(game: &'a ScaledGame, modules: &Modules, stream: &mut Stream) -> Result<Self> {
        // Z reads states that earlier weights have moved, whereas Y₀ reads the initial ones.
        let part = |(name, network)| match name {
            Z => Part::new(name, network, Sensitivity::Inputs),
            _ => Part::new(name, network, Sensitivity::Weights),
        };
        let parts = game.networks().into_iter().map(part).collect();
        let networks = Networks::new(modules, parts, &[], DType::F32, stream)?;
        Ok(Self {
            coefficients: Coefficients::new(game, modules.device())?,
            trainer: ModuleTrainer::new(&networks, game.settings.optimiser, game.settings.rate)?,
        })
    }
}

impl Shooter for CandleShooter<'_> {
    fn find_gradient(&mut self, batch: Batch, moving: Moving) -> Result<f64> {
        self.trainer.find_gradient(SWARMS, |swarm, networks, tape| {
            Shot::new(&self.coefficients, &batch(swarm), moving).loss(networks, tape)? / SWARMS as f64
        })
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
    }

    fn shoot(&mut self, weights: &[f32], pool: &[Paths], moving: Moving) -> Result<Vec<Vec<Stage>>> {
        let networks = self.trainer.networks().at(weights).map_err(from_candle)?;
        let coefficients = &self.coefficients;
        let stages = |paths: &Paths| {
            let mut shot = Shot::new(coefficients, paths, moving);
            shot.loss(&networks, &mut Tape::default()).map_err(from_candle)?;
            Ok(shot.stages)
        };
        pool.par_iter().map(stages).collect()
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.trainer.networks().parameters().to_vec()
    }
}
