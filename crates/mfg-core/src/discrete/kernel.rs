//! Whole-step operations, which is where a model's structure turns into speed.

use super::{Certificate, Flow, Layout, MeanField, Policy, Slopes, Successors};
use crate::{Error, Result};

/// Moves mass forward and values backward, one step at a time.
///
/// A solver first shows the kernel the population at each step in turn, through [`observe`](Self::observe).
/// The other methods then describe one player among that population. Their `later` holds one number per
/// state for each step after `step`, or for the one step of an infinite horizon; it is empty at the last step.
pub trait Kernel: Send {
    /// The game's layout.
    fn layout(&self) -> &Layout;

    /// Fixes the population at `step`. It may be called again for the same step.
    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()>;

    /// Adds to `later` the masses that `movers` reach.
    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]);

    /// Writes each pair's reward plus its expected value in `later`, which is already discounted.
    /// An illegal pair may get any finite number.
    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]);

    /// Adds to `effects` the derivative of the population's total value, at fixed behaviour, in the joint
    /// mass of each pair at `step`: what a player's presence does to everyone else. The social optimum needs it.
    /// It is called for each step from the last to the first, with the population last observed.
    fn add_externality(
        &mut self,
        _step: usize,
        _others: &MeanField,
        _later: &[f64],
        _effects: &mut [f64],
    ) -> Result<()> {
        Err(Error::Unsupported("this game's kernel gives no externality, so it has no social optimum here; implement `Kernel::add_externality`".into()))
    }

    /// Adds to `next` the transition among the population last observed at `step`, if that is quicker than asking the game.
    #[doc(hidden)]
    fn add_successors(&mut self, _step: usize, _state: usize, _action: usize, _next: &mut Successors) -> bool {
        false
    }

    /// Adds the exact derivatives of `step` in the population last observed, if the game has them.
    #[doc(hidden)]
    fn add_slopes(&mut self, _step: usize, _others: &MeanField, _later: &[f64], _slopes: &mut Slopes) -> bool {
        false
    }
}

/// Called with a position in the scores, the scores from there on, and the action values that belong to them.
pub type ScoreUpdate<'a> = dyn FnMut(usize, &mut [f64], &[f64]) + Send + 'a;

/// The passes of mirror descent, on a policy held as the softmax of scores.
///
/// Scores are sums of action values. If those depend linearly on fewer numbers than there are pairs,
/// as when an action's value is that of the cell it leads to, a kernel can store just these.
pub trait ScoreKernel: Send {
    /// The scores of the uniform policy.
    fn uniform_scores(&self) -> Vec<f64>;

    /// Lets the population play `scores`. The other methods refer to this play.
    fn play(&mut self, scores: &[f64]) -> Result<()>;

    /// Hands `update` the policy's action values, in the form of scores, piece by piece.
    fn ascend(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) -> Result<()>;

    /// The policy's value and exploitability.
    fn certify(&mut self, scores: &[f64]) -> Result<Certificate>;

    /// The policy and its flow as full tables.
    fn tabulate(&mut self, scores: &[f64]) -> (Policy, Flow);
}
