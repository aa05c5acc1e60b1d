//! Munchausen mirror descent (Laurière et al., 2022). With π the last policy, a network learns
//!
//! Q(s, a) = r + α τ ln π(a | s) + γ Σ π(a′ | s′) (Q(s′, a′) − τ ln π(a′ | s′)),
//!
//! and the next policy is softmax(Q / τ). For α = 1 that is mirror descent, with no sum of networks to keep.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Observer, Result, StopRule};
use mfg_nn::{Engine, Modules};
use serde::{Deserialize, Serialize};

use super::descent::PooledDescent;
use super::dqn::Dqn;
use super::munchausen::ReplayDescent;
use super::replay::ReplayDqn;
use crate::blend::MixOccupancies;
use crate::learning::learner::{Learner, iterate, require_share};
use crate::learning::source::Source;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// τ with a replay buffer, if none is given. Single samples are too noisy to tell a better one.
const REPLAY_TEMPERATURE: f64 = 8.0;

/// Mirror descent with a Q-network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeepMirrorDescent {
    /// The network's training.
    pub dqn: Dqn,
    /// τ, in units of the rewards' spread under random play. Mirror descent's rate is its inverse.
    /// With 0, it is taken from the advantages as the run goes.
    pub temperature: f64,
    /// α. Below 1, old iterations and their errors fade, at the price of a smoothed equilibrium.
    pub alpha: f64,
    /// What trains the network.
    pub engine: Engine,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for DeepMirrorDescent {
    fn default() -> Self {
        Self {
            dqn: Dqn::default(),
            temperature: 0.0,
            alpha: 1.0,
            engine: Engine::default(),
            seed: 0,
        }
    }
}

impl DeepMirrorDescent {
    /// Learns an equilibrium; by default for 100 to 1000 iterations, the more the smaller the game.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        self.solve_on(source, Modules::of(self.engine).as_ref(), stop, observer)
    }

    /// The same with your own module, optimiser and device, on the candle engine. The one role is `q`. It reads the
    /// one-hot step followed by the one-hot state, and gives Q / τ for each action, which is the policy's logit.
    /// A module of your own takes the place of `hidden`.
    pub fn solve_with(
        &self,
        source: Source,
        modules: &Modules,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        self.solve_on(source, Some(modules), stop, observer)
    }

    fn solve_on(
        &self,
        source: Source,
        modules: Option<&Modules>,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        Error::require(
            (0.0..f64::INFINITY).contains(&self.temperature),
            "temperature",
            "0 or more",
        )?;
        require_share(self.alpha, "alpha")?;
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = self.learner(arena.layout(), modules)?;
        // Each new policy replaces the last outright.
        let damping = Some(0.0);
        let work = self.dqn.work(arena.layout());
        iterate(
            arena.as_mut(),
            &mut learner,
            &mut MixOccupancies,
            damping,
            work,
            stop,
            &oversight,
        )
    }

    fn learner(&self, layout: &Layout, modules: Option<&Modules>) -> Result<Box<dyn Learner + '_>> {
        let temperature = (self.temperature > 0.0).then_some(self.temperature);
        Ok(match self.dqn.buffer() {
            Some(replay) => {
                let network = ReplayDqn::new(&self.dqn, replay, layout, modules, self.seed)?;
                let temperature = temperature.unwrap_or(REPLAY_TEMPERATURE);
                Box::new(ReplayDescent::new(network, layout, temperature, self.alpha))
            }
            None => Box::new(PooledDescent::new(
                &self.dqn,
                layout,
                modules,
                temperature,
                self.alpha,
                self.seed,
            )?),
        })
    }
}
