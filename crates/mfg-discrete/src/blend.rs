//! Moving the population's policy part of the way toward another.

use mfg_core::Result;
use mfg_core::discrete::Policy;

use crate::unvisited::EMPTY;
use crate::weights::Weights;
use crate::world::World;

/// A way to move the population's policy toward a response.
pub(crate) trait Blend<W: ?Sized> {
    /// Gives `response` the share `weight` in `policy`, which `world` has just played.
    fn blend(&mut self, world: &mut W, policy: &mut Policy, response: &Policy, weight: f64) -> Result<()>;

    /// Those of its networks, as they are now.
    fn weights(&self) -> Result<Weights> {
        Ok(Weights::default())
    }
}

/// Mixes the two policies' state-action occupancies, so each counts in a state as often as it is there.
pub(crate) struct MixOccupancies;

impl<W: World + ?Sized> Blend<W> for MixOccupancies {
    fn blend(&mut self, world: &mut W, policy: &mut Policy, response: &Policy, weight: f64) -> Result<()> {
        if weight == 1.0 {
            policy.clone_from(response);
            return Ok(());
        }
        // The old flow, which becomes the response's share of the mixed mass at each step and state.
        let mut shares = world.flow().clone();
        world.play(response)?;
        // What the search for a steady state leaves in an empty state says nothing of how often each policy is there.
        let least = if world.layout().is_stationary() { EMPTY } else { 0.0 };
        for (share, &new) in shares.as_mut_slice().iter_mut().zip(world.flow().as_slice()) {
            let total = (1.0 - weight) * *share + weight * new;
            *share = if total > least {
                weight * new / total
            } else if total > 0.0 {
                weight
            } else {
                1.0
            };
        }
        let [steps, states] = shares.shape();
        for step in 0..steps {
            let old_rows = policy.at_mut(step).chunks_exact_mut(states);
            let new_rows = response.at(step).chunks_exact(states);
            for (old, new) in old_rows.zip(new_rows) {
                for ((old, new), share) in old.iter_mut().zip(new).zip(shares.at(step)) {
                    *old = (1.0 - share) * *old + share * new;
                }
            }
        }
        Ok(())
    }
}
