//! Munchausen mirror descent (Laurière et al., 2022). With π the last policy, a network learns
//!
//! Q(s, a) = r + α τ ln π(a | s) + γ Σ π(a′ | s′) (Q(s′, a′) − τ ln π(a′ | s′)),
//!
//! and the next policy is softmax(Q / τ). For α = 1 that is mirror descent, with no sum of networks to keep.

use mfg_core::discrete::Policy;
use mfg_core::{Error, Observer, Result, StopRule, Stream};
use serde::{Deserialize, Serialize};

use super::dqn::{Backup, Dqn, QNetwork};
use crate::blend::MixOccupancies;
use crate::learning::environment::{Environment, Place, Transition};
use crate::learning::function::{softmax, tabulate};
use crate::learning::learner::{Learner, iterate, require_share};
use crate::learning::source::Source;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// Logarithms are cut off here, so that the network's range goes to the actions in use.
const LOWEST_LOG: f32 = -8.0;

/// Mirror descent with a Q-network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeepMirrorDescent {
    /// The network's training.
    pub dqn: Dqn,
    /// τ, in units of the rewards' spread under random play. Mirror descent's rate is its inverse.
    pub temperature: f64,
    /// α. Below 1, old iterations and their errors fade, at the price of a smoothed equilibrium.
    pub alpha: f64,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for DeepMirrorDescent {
    fn default() -> Self {
        Self {
            dqn: Dqn::default(),
            temperature: 8.0,
            alpha: 0.995,
            seed: 0,
        }
    }
}

impl DeepMirrorDescent {
    /// Learns an equilibrium; by default for 100 iterations.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Error::require_positive(self.temperature, "temperature")?;
        require_share(self.alpha, "alpha")?;
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let last = Munchausen {
            policy: Policy::uniform(arena.layout()),
            temperature: self.temperature as f32,
            alpha: self.alpha as f32,
        };
        let mut learner = Descent {
            network: QNetwork::new(&self.dqn, arena.layout(), self.seed)?,
            last,
        };
        // Each new policy replaces the last outright.
        let damping = Some(0.0);
        iterate(
            arena.as_mut(),
            &mut learner,
            &mut MixOccupancies,
            damping,
            stop,
            &oversight,
        )
    }
}

struct Munchausen {
    policy: Policy,
    temperature: f32,
    alpha: f32,
}

fn clipped_log(chance: f64) -> f32 {
    (chance as f32).ln().max(LOWEST_LOG)
}

/// The network holds Q / τ: the policy's logits.
impl Backup for Munchausen {
    fn act(&self, place: Place, _: &[f32], stream: &mut Stream) -> usize {
        stream.choose(self.policy.choices(place.step(), place.state()))
    }

    fn earnings(&self, transition: &Transition, scaled: f32) -> f32 {
        let from = transition.from;
        let chance = self.policy.probability(from.step(), from.state(), transition.action);
        scaled / self.temperature + self.alpha * clipped_log(chance)
    }

    fn value(&self, place: Place, action_values: &[f32]) -> f32 {
        self.policy
            .choices(place.step(), place.state())
            .zip(action_values)
            .map(|(chance, value)| chance as f32 * (value - clipped_log(chance)))
            .sum()
    }
}

struct Descent<'a> {
    network: QNetwork<'a>,
    last: Munchausen,
}

impl Learner for Descent<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        self.network.train(environment, &self.last)?;
        let layout = environment.rules();
        tabulate(
            &mut self.network.network,
            layout,
            response,
            environment.oversight(),
            |place, logits, chances| softmax(layout, place, logits, chances),
        )?;
        self.last.policy.clone_from(response);
        Ok(())
    }
}
