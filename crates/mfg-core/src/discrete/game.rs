//! The traits that a user implements to define a game.

use super::{Kernel, Layout, ScoreKernel, plain_kernel};
use crate::{Result, Stream};

/// Where the other players are, and what they do, at one step.
#[derive(Debug, Clone, Copy)]
pub struct MeanField<'a> {
    masses: &'a [f64],
    policy: &'a [f64],
}

impl<'a> MeanField<'a> {
    /// The population with these state masses that plays this step of a policy.
    #[inline]
    pub fn new(masses: &'a [f64], policy: &'a [f64]) -> Self {
        Self { masses, policy }
    }

    /// The share of all players in `state`.
    #[inline]
    pub fn mass(&self, state: usize) -> f64 {
        self.masses[state]
    }

    /// The share of all players who are in `state` and take `action`.
    #[inline]
    pub fn joint(&self, state: usize, action: usize) -> f64 {
        self.masses[state] * self.policy[action * self.masses.len() + state]
    }

    /// The mass of every state.
    #[inline]
    pub fn masses(&self) -> &'a [f64] {
        self.masses
    }

    /// The policy that they play at this step, indexed by `action * states + state`.
    #[inline]
    pub fn policy(&self) -> &'a [f64] {
        self.policy
    }
}

/// The states that a player may reach in one transition.
#[derive(Debug, Clone, Default)]
pub struct Successors(Vec<(usize, f64)>);

impl Successors {
    /// Adds `probability` to that of reaching `state`.
    #[inline]
    pub fn add(&mut self, state: usize, probability: f64) {
        if probability != 0.0 {
            self.0.push((state, probability));
        }
    }

    /// The states and probabilities added so far. A state may appear more than once.
    #[inline]
    pub fn as_slice(&self) -> &[(usize, f64)] {
        &self.0
    }

    /// Empties the list, to use it again.
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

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
}

impl<G: DiscreteGame> Stepwise for G {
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
