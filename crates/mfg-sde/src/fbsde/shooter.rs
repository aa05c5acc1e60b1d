//! What both FBSDE solvers ask of an engine.

use std::borrow::Cow;

use mfg_core::{Parameter, Result};
use mfg_nn::internal::Descent;

use super::coupling::Stage;
use super::paths::Paths;
use super::scaled_game::ScaledGame;

/// What a shot moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Moving {
    /// X and Y, and with them the population's means.
    Both,
    /// Y alone. X and the means keep the values that the paths already hold.
    Adjoints,
}

impl Moving {
    /// The stage with these `pairs` that follows the `earlier` ones, at the time numbered `step`.
    /// What is not moving comes from `paths`.
    pub(super) fn next_stage(
        self,
        game: &ScaledGame,
        paths: &Paths,
        earlier: &[Stage],
        step: usize,
        pairs: Vec<f64>,
    ) -> Stage {
        let mut stage = Stage {
            time: game.dt() * step as f64,
            pairs,
            statistics: Vec::new(),
        };
        match self {
            Self::Both => game.settle(&mut stage, earlier.last()),
            Self::Adjoints => stage.keep_population_of(&paths.stages[earlier.len()]),
        }
        stage
    }
}

/// Gives the paths of each swarm in a batch, by its number. It is called on the thread that shoots them.
pub(super) type Batch<'a, 'p> = &'a (dyn Fn(usize) -> Cow<'p, Paths> + Sync);

/// The networks for Y₀ and Z, in training.
pub(super) trait Shooter {
    /// Finds the gradient of the mean squared miss of a batch, and returns that loss.
    fn find_gradient(&mut self, batch: Batch, moving: Moving) -> Result<f64>;

    /// The weights, with that gradient.
    fn descent(&mut self) -> &mut dyn Descent;

    /// The stages of a shot at these `weights`, for each of a `pool` of paths.
    fn shoot(&mut self, weights: &[f32], pool: &[Paths], moving: Moving) -> Result<Vec<Vec<Stage>>>;

    /// The names and shapes of the weights.
    fn parameters(&self) -> Vec<Parameter>;
}
