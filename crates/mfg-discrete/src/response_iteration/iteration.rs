//! The loop: find a response to the population, blend it into the population's policy, and play that.

use mfg_core::discrete::{Certificate, Policy};
use mfg_core::{Iteration, Pacing, Result, StopRule};

use super::best_response::BestResponse;
use crate::blend::Blend;
use crate::oversight::Oversight;
use crate::solution::{Answer, Solution};
use crate::stake::Bounds;
use crate::unvisited;
use crate::weights::Weights;
use crate::world::World;
use crate::yardstick::{Yardstick, is_slow_to_certify};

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
    /// The best policy so far.
    kept: Policy,
    /// Of the networks behind `policy`, and of those behind `kept`.
    weights: Weights,
    kept_weights: Weights,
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
        let response = policy.clone();
        let kept = policy.clone();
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
            weights: Weights::default(),
            kept_weights: Weights::default(),
            certificate: None,
            yardstick,
            stop,
            oversight,
        }
    }

    pub(crate) fn run(mut self, pacing: Pacing) -> Result<Solution> {
        self.world.play(&self.policy)?;
        let oversight = self.oversight;
        let stop = self.stop;
        let mut run = oversight.drive(&mut self, pacing, stop)?;
        // Makes room for the answer's tables.
        drop(self.response);
        drop(self.kept);
        let answer = self.world.answer(self.policy);
        // A rescue falls back on the best policy.
        let weights = if answer.is_ok() {
            self.weights
        } else {
            self.kept_weights
        };
        let mut answer = self.yardstick.rescue(answer, &mut run)?;
        if self.responder.is_exact() {
            answer = self.yardstick.mend(self.world, answer);
        }
        let mut solution = self.yardstick.conclude(answer, run, |policy| {
            self.world.play(policy)?;
            Bounds::measure(self.world, policy)
        })?;
        solution.networks = weights.to_safetensors()?;
        Ok(solution)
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
        self.weights = self.responder.weights()?.and(self.blend.weights()?);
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
            self.yardstick
                .note_bounds(Bounds::measure_and_replay(self.world, &self.policy)?);
        }
        self.certificate = Some(certificate);
        Ok(error)
    }

    fn keep(&mut self) {
        self.kept.as_mut_slice().copy_from_slice(self.policy.as_slice());
        self.kept_weights.clone_from(&self.weights);
        if let Some(certificate) = self.certificate.take().filter(is_slow_to_certify) {
            self.yardstick.fallback = Some(Answer {
                policy: self.policy.clone(),
                flow: self.world.flow().clone(),
                certificate,
            });
        }
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.policy, &mut self.kept);
        self.weights.clone_from(&self.kept_weights);
    }

    fn target(&self) -> f64 {
        self.yardstick.target()
    }
}
