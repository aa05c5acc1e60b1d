//! Methods that repeat "respond to the population, then move the population toward the response".
//! The loop is written once; the world, the response and the way of moving are plugged in.

mod fictitious_play;
mod fixed_point;

pub use fictitious_play::FictitiousPlay;
pub use fixed_point::{FixedPoint, Smoothing};

use mfg_core::discrete::{Certificate, Flow, Layout, Policy};
use mfg_core::{Iteration, Observer, Pacing, Result, StopRule, drive};

use crate::Solution;
use crate::engine::Engine;
use crate::solution::Yardstick;

/// A game in which a population can play.
pub(crate) trait World {
    fn layout(&self) -> &Layout;

    /// Lets everyone play `policy`. The other methods refer to this play.
    fn play(&mut self, policy: &Policy) -> Result<()>;

    fn flow(&self) -> &Flow;

    fn certify(&mut self, policy: &Policy) -> Result<Certificate>;
}

impl World for Engine<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn play(&mut self, policy: &Policy) -> Result<()> {
        Engine::play(self, policy)
    }

    fn flow(&self) -> &Flow {
        &self.flow
    }

    fn certify(&mut self, policy: &Policy) -> Result<Certificate> {
        Engine::certify(self, policy)
    }
}

/// A way to find a good reply to the population last played.
pub(crate) trait BestResponse<W: ?Sized> {
    fn respond(&mut self, world: &mut W, response: &mut Policy) -> Result<()>;
}

/// A way to move the population's policy toward a response.
pub(crate) trait Blend<W: ?Sized> {
    /// Gives `response` the share `weight` in `policy`, which `world` has just played.
    fn blend(&mut self, world: &mut W, policy: &mut Policy, response: &Policy, weight: f64) -> Result<()>;
}

/// Mixes the two policies' state-action occupancies, so each counts in a state as often as it is there.
pub(crate) struct MixOccupancies;

impl<W: World + ?Sized> Blend<W> for MixOccupancies {
    fn blend(&mut self, world: &mut W, policy: &mut Policy, response: &Policy, weight: f64) -> Result<()> {
        if weight == 1.0 {
            policy.clone_from(response);
            return Ok(());
        }
        let mut shares = world.flow().clone();
        world.play(response)?;
        for (share, &new) in shares.as_mut_slice().iter_mut().zip(world.flow().as_slice()) {
            let total = (1.0 - weight) * *share + weight * new;
            *share = if total > 0.0 { weight * new / total } else { 1.0 };
        }
        let [steps, states] = shares.shape();
        for step in 0..steps {
            for (old, new) in policy.at_mut(step).chunks_exact_mut(states).zip(response.at(step).chunks_exact(states)) {
                for ((old, new), share) in old.iter_mut().zip(new).zip(shares.at(step)) {
                    *old = (1.0 - share) * *old + share * new;
                }
            }
        }
        Ok(())
    }
}

/// The response's weight at each iteration.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Weight {
    /// Fictitious play: 1/(k+1) at iteration k.
    Averaging,
    /// The fixed point, with this much of the old policy kept.
    Damped(f64),
}

pub(crate) struct ResponseIteration<'a, W: ?Sized> {
    world: &'a mut W,
    responder: &'a mut dyn BestResponse<W>,
    blend: &'a mut dyn Blend<W>,
    weight: Weight,
    done: usize,
    policy: Policy,
    response: Policy,
    kept: Policy,
    yardstick: Yardstick,
}

impl<'a, W: World + ?Sized> ResponseIteration<'a, W> {
    pub(crate) fn new(
        world: &'a mut W,
        responder: &'a mut dyn BestResponse<W>,
        blend: &'a mut dyn Blend<W>,
        weight: Weight,
    ) -> Self {
        let policy = Policy::uniform(world.layout());
        let (response, kept) = (policy.clone(), policy.clone());
        let yardstick = Yardstick::new(policy.as_slice().len());
        Self { world, responder, blend, weight, done: 0, policy, response, kept, yardstick }
    }

    pub(crate) fn run(mut self, pacing: Pacing, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        self.world.play(&self.policy)?;
        let run = drive(&mut self, pacing, stop, observer)?;
        self.world.play(&self.policy)?;
        let certificate = self.world.certify(&self.policy)?;
        Ok(Solution { policy: self.policy, flow: self.world.flow().clone(), certificate, run })
    }
}

impl<W: World + ?Sized> Iteration for ResponseIteration<'_, W> {
    fn step(&mut self) -> Result<()> {
        self.done += 1;
        let weight = match self.weight {
            Weight::Averaging => 1.0 / (self.done + 1) as f64,
            Weight::Damped(kept) => 1.0 - kept,
        };
        self.responder.respond(self.world, &mut self.response)?;
        self.blend.blend(self.world, &mut self.policy, &self.response, weight)?;
        self.world.play(&self.policy)
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self.yardstick.note(&self.world.certify(&self.policy)?))
    }

    fn keep(&mut self) {
        self.kept.as_mut_slice().copy_from_slice(self.policy.as_slice());
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.policy, &mut self.kept);
    }

    fn target(&self) -> f64 {
        self.yardstick.target
    }
}
