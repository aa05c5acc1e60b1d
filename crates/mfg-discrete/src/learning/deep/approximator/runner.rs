//! What each engine does for an approximator.

use mfg_core::{Error, Result};
use mfg_nn::internal::Descent;

use crate::learning::deep::examples::{Examples, Update};
use crate::learning::deep::loss::Loss;
use crate::learning::environment::Place;
use crate::weights::Weights;

/// Targets have a size near 1, so a loss this large can only be a runaway.
const RUNAWAY: f64 = 1e15;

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

    /// Takes the `updates`, one after another.
    fn improve(&mut self, updates: &[Update], loss: Loss) -> Result<()> {
        take_in_turn(self, updates, loss)
    }
}

pub(super) fn take_in_turn(runner: &mut (impl Runner + ?Sized), updates: &[Update], loss: Loss) -> Result<()> {
    for update in updates {
        let mean_loss = runner.find_gradient(&update.examples, loss)?;
        runner.descent().descend(update.rate)?;
        if mean_loss > RUNAWAY {
            return Err(Error::Diverged(format!(
                "the training loss became {mean_loss:.1e}; lower the `rate`"
            )));
        }
    }
    Ok(())
}
