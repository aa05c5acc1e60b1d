//! The traits that a user implements to define a game.

use super::plain::{Plain, Rules};
use super::{Kernel, Layout, MeanField, ScoreKernel, Successors};
use crate::{Result, Stream};

/// A game given by the reward and the transition of one player.
///
/// Solvers ask only about legal actions, and check every answer.
pub trait DiscreteGame: Stepwise {
    /// The states, actions, horizon and starting distribution.
    fn layout(&self) -> Layout;

    /// What a player earns by `action` in `state`.
    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64;

    /// Adds to `next` where the player may be one step later. The probabilities must sum to 1.
    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors);

    /// Whole-step operations that agree with the two functions above. Override it for speed.
    fn kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        plain_kernel(self)
    }

    /// A faster form of mirror descent's two passes, if the game's structure gives one.
    fn score_kernel(&self) -> Option<Box<dyn ScoreKernel + '_>> {
        None
    }

    /// Whether showing its kernel a crowd costs far more than a solver's own work. That kernel must give its successors.
    #[doc(hidden)]
    fn has_dear_rules(&self) -> bool {
        false
    }
}

/// The kernel that calls `game`'s reward and transition for every legal pair. Test a fast kernel against it.
pub fn plain_kernel<G: DiscreteGame + ?Sized>(game: &G) -> Result<Box<dyn Kernel + '_>> {
    let layout = game.layout();
    layout.check()?;
    Ok(Box::new(Plain::new(game, layout)))
}

impl<G: DiscreteGame + ?Sized> Rules for G {
    #[inline]
    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        DiscreteGame::reward(self, step, state, action, others)
    }

    #[inline]
    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        DiscreteGame::transition(self, step, state, action, others, next);
    }
}

/// What the exact solvers take. Every [`DiscreteGame`] has it; implement it directly only for a
/// game whose moves last several steps, as on a road network.
pub trait Stepwise: Sync {
    /// A fresh kernel.
    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>>;

    /// A fresh score kernel, if the game has one.
    fn new_score_kernel(&self) -> Option<Box<dyn ScoreKernel + '_>> {
        None
    }

    /// Whether a step's rewards and moves read only that step's crowd, and every move lasts one step.
    #[doc(hidden)]
    fn links_only_neighbouring_steps(&self) -> bool {
        false
    }

    /// See [`DiscreteGame::has_dear_rules`].
    #[doc(hidden)]
    fn is_dear_to_play(&self) -> bool {
        false
    }
}

impl<G: DiscreteGame> Stepwise for G {
    fn links_only_neighbouring_steps(&self) -> bool {
        true
    }

    fn is_dear_to_play(&self) -> bool {
        self.has_dear_rules()
    }

    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        self.layout().check()?;
        self.kernel()
    }

    fn new_score_kernel(&self) -> Option<Box<dyn ScoreKernel + '_>> {
        self.score_kernel()
    }
}

/// A game known only through samples, for the methods that learn.
pub trait Simulator: Sync {
    /// The states, actions, horizon and starting distribution.
    fn layout(&self) -> Layout;

    /// Plays one step of one player and returns the reward and the next state.
    /// Draw all randomness from `stream`. The next state of the last step is not used.
    fn sample(&self, step: usize, state: usize, action: usize, others: &MeanField, stream: &mut Stream)
    -> (f64, usize);
}
