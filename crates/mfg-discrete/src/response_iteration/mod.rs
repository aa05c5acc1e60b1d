//! Methods that repeat "respond to the population, then move the population toward the response".
//! The loop is written once; the world, the response and the way of moving are plugged in.

mod fictitious_play;
mod fixed_point;

pub use fictitious_play::FictitiousPlay;
pub use fixed_point::{FixedPoint, Smoothing};

use mfg_core::discrete::{Certificate, Policy};
use mfg_core::{Iteration, Pacing, Result, StopRule};

use crate::oversight::Oversight;
use crate::solution::{Answer, Solution};
use crate::stake::Bounds;
use crate::unvisited::{self, EMPTY};
use crate::world::World;
use crate::yardstick::{Yardstick, is_slow_to_certify};

/// A way to find a good reply to the population last played.
pub(crate) trait BestResponse<W: ?Sized> {
    fn respond(&mut self, world: &mut W, response: &mut Policy) -> Result<()>;

    /// Whether it reads a best response off the model, so that the answer may be mended from the model too.
    fn is_exact(&self) -> bool {
        false
    }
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
            for (old, new) in policy
                .at_mut(step)
                .chunks_exact_mut(states)
                .zip(response.at(step).chunks_exact(states))
            {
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

pub(crate) struct ResponseIteration<'a, 'o, W: ?Sized> {
    world: &'a mut W,
    responder: &'a mut dyn BestResponse<W>,
    blend: &'a mut dyn Blend<W>,
    weight: Weight,
    done: usize,
    policy: Policy,
    response: Policy,
    kept: Policy,
    /// Of the policy last measured.
    certificate: Option<Certificate>,
    yardstick: Yardstick<'a>,
    stop: StopRule,
    oversight: &'a Oversight<'o>,
}

impl<'a, 'o, W: World + ?Sized> ResponseIteration<'a, 'o, W> {
    pub(crate) fn new(
        world: &'a mut W,
        responder: &'a mut dyn BestResponse<W>,
        blend: &'a mut dyn Blend<W>,
        weight: Weight,
        stop: StopRule,
        oversight: &'a Oversight<'o>,
    ) -> Self {
        let policy = Policy::uniform(world.layout());
        let (response, kept) = (policy.clone(), policy.clone());
        let yardstick = Yardstick::new(policy.as_slice().len(), stop, oversight.line());
        Self {
            world,
            responder,
            blend,
            weight,
            done: 0,
            policy,
            response,
            kept,
            certificate: None,
            yardstick,
            stop,
            oversight,
        }
    }

    pub(crate) fn run(mut self, pacing: Pacing) -> Result<Solution> {
        self.world.play(&self.policy)?;
        let (oversight, stop) = (self.oversight, self.stop);
        let mut run = oversight.drive(&mut self, pacing, stop)?;
        drop((self.response, self.kept));
        let mut answer = self.yardstick.rescue(self.world.answer(self.policy), &mut run)?;
        if self.responder.is_exact() {
            answer = self.yardstick.mend(self.world, answer);
        }
        self.yardstick.conclude(answer, run, |policy| {
            self.world.play(policy)?;
            Bounds::measure(self.world, policy)
        })
    }
}

impl<W: World + ?Sized> Iteration for ResponseIteration<'_, '_, W> {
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
        let certificate = self.world.certify(&self.policy)?;
        let mut steering = certificate.clone();
        if certificate.worst_state_gap.is_some() {
            // An average keeps its old policy in a state whose mass it is draining, so only the empty states steer it.
            steering.worst_state_gap = Some(unvisited::regret_when_empty(self.world, &self.policy)?);
        }
        let error = self.yardstick.note(&steering);
        if self.yardstick.wants_bounds() {
            self.yardstick.note_bounds(Bounds::measure(self.world, &self.policy)?);
            self.world.play(&self.policy)?;
        }
        self.certificate = Some(certificate);
        Ok(error)
    }

    fn keep(&mut self) {
        self.kept.as_mut_slice().copy_from_slice(self.policy.as_slice());
        if let Some(certificate) = self.certificate.take().filter(is_slow_to_certify) {
            let (policy, flow) = (self.policy.clone(), self.world.flow().clone());
            self.yardstick.fallback = Some(Answer {
                policy,
                flow,
                certificate,
            });
        }
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.policy, &mut self.kept);
    }

    fn target(&self) -> f64 {
        self.yardstick.target()
    }
}
