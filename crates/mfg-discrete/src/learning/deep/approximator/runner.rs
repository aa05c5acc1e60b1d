//! What each engine does for an approximator.

use mfg_core::Result;
use mfg_nn::internal::Descent;

use crate::learning::deep::examples::Examples;
use crate::learning::deep::loss::Loss;
use crate::learning::environment::Place;
use crate::weights::Weights;

/// Which of a network's two sets of weights to read.
#[derive(Debug, Clone, Copy)]
pub(super) enum Version {
    /// Those in training.
    Current,
    /// Those last copied to the target network, or else the first ones.
    Target,
}

pub(super) trait Runner {
    /// All outputs at each place, one place after another.
    fn outputs(&mut self, version: Version, places: &[Place]) -> Result<Vec<f32>>;

    fn copy_to_target(&mut self) -> Result<()>;

    /// Finds the gradient of the mean of `loss` over the places of the `examples`, and returns that mean.
    fn find_gradient(&mut self, examples: &Examples, loss: Loss) -> Result<f64>;

    /// The current ones.
    fn weights(&self) -> Result<Weights>;

    fn descent(&mut self) -> &mut dyn Descent;
}
