//! Projected ascent on the policy itself, with Nesterov's momentum (Beck and Teboulle, 2009):
//!
//! x' = the policy nearest to π + rate · Q^π / (μ + floor), π' ∝ max(x' + m (x' − x), 0).
//!
//! Under a softmax an action that is nearly as good as the best fades only slowly, and a rare one answers slowly, so
//! mirror descent pays at least three times as much for each digit as for the last. A projection drops an action outright, and moves
//! a rare one as fast as any other. Over the mass μ, a step moves as many players in a thin state as in a full one.

use std::cell::RefCell;

use mfg_core::Result;
use mfg_core::discrete::{Certificate, Policy};
use mfg_core::simd::{self, max, vectorised};

use super::simplex::Simplex;
use super::swing::SwingDetector;
use crate::engine::Engine;
use crate::rows;
use crate::solution::Answer;
use crate::stake::Bounds;

/// The floor under a state's mass, as a share of an even spread. The last digits lie in the thin states, so it is low.
const FLOOR: f64 = 1e-4;

/// At the first rate, a state with this share of an even spread moves about as fast as it did under mirror descent.
const FIRST_MASS: f64 = 0.1;

/// What a steady step multiplies the rate by: before the first swing, and after it. A high momentum makes each swing
/// last long, so the rate must come up to the edge slowly.
const FIRST_GROWTH: f64 = 1.1;
const GROWTH: f64 = 1.01;
/// What a swing multiplies the rate by.
const SHRINKAGE: f64 = 0.8;
/// The rate stays within this factor of the first, or it would overflow in a game that never swings.
const MOST_GROWTH: f64 = 1e12;

/// What a swing, and an overshoot, multiply the momentum's age by.
const AGE_AFTER_SWING: f64 = 0.95;
const AGE_AFTER_OVERSHOOT: f64 = 0.5;

pub(super) struct Projection<'a> {
    engine: Engine<'a>,
    /// π, which the engine has played.
    policy: Policy,
    /// x, the last projection.
    projected: Vec<f64>,
    /// By step and state: μ + floor.
    weights: Vec<f64>,
    floor: f64,
    swings: SwingDetector,
    has_swung: bool,
    rate: f64,
    highest_rate: f64,
    steps: usize,
    /// The same, but cut at each swing and overshoot. The momentum is Nesterov's age / (age + 3).
    age: f64,
}

impl<'a> Projection<'a> {
    /// From `policy`, where mirror descent had this `mirror_rate`.
    pub(super) fn new(mut engine: Engine<'a>, policy: Policy, mirror_rate: f64) -> Result<Self> {
        engine.play(&policy)?;
        let even_mass = 1.0 / engine.layout.states().size() as f64;
        let rate = mirror_rate * FIRST_MASS * even_mass;
        Ok(Self {
            projected: policy.as_slice().to_vec(),
            weights: engine.flow.as_slice().to_vec(),
            swings: SwingDetector::new(policy.as_slice().len()),
            engine,
            policy,
            floor: FLOOR * even_mass,
            has_swung: false,
            rate,
            highest_rate: MOST_GROWTH * rate,
            steps: 0,
            age: 0.0,
        })
    }

    pub(super) fn steps(&self) -> usize {
        self.steps
    }

    /// How many numbers its steps have touched.
    pub(super) fn work(&self) -> f64 {
        self.steps as f64 * self.projected.len() as f64
    }

    pub(super) fn step(&mut self) -> Result<()> {
        let layout = self.engine.layout.clone();
        let states = layout.states().size();
        let pairs = layout.pairs();
        for (weight, mass) in self.weights.iter_mut().zip(self.engine.flow.as_slice()) {
            *weight = mass + self.floor;
        }
        let mut mover = Mover::new(states, self.rate, self.age / (self.age + 3.0));
        // A step's policy changes in place, once its values have been taken.
        let policy = RefCell::new(&mut self.policy);
        self.engine.sweep(
            |step, action_values, values| rows::expectation(policy.borrow().at(step), action_values, values),
            |step, action_values, _| {
                rows::mask(action_values, layout.legal(step), 0.0);
                vectorised(
                    #[inline(always)]
                    || self.swings.see(step * pairs, action_values),
                );
                rows::best_legal(action_values, layout.legal(step), &mut mover.best);
                let mut policy = policy.borrow_mut();
                let policy = policy.at_mut(step);
                let projected = &mut self.projected[step * pairs..][..pairs];
                let weights = &self.weights[step * states..][..states];
                vectorised(
                    #[inline(always)]
                    || mover.advance(action_values, weights, policy, projected),
                );
            },
        )?;
        self.tune(mover.has_overshot());
        self.engine.play(&self.policy)
    }

    /// Counts a step, and sets the rate and the momentum of the next.
    fn tune(&mut self, has_overshot: bool) {
        self.steps += 1;
        self.age += 1.0;
        if has_overshot {
            self.age *= AGE_AFTER_OVERSHOOT;
        }
        if self.swings.end_step() && self.steps >= SwingDetector::STEPS_TO_TELL {
            self.rate *= SHRINKAGE;
            self.age *= AGE_AFTER_SWING;
            self.has_swung = true;
        } else {
            let growth = if self.has_swung { GROWTH } else { FIRST_GROWTH };
            self.rate = self.highest_rate.min(self.rate * growth);
        }
    }

    pub(super) fn certify(&mut self) -> Result<Certificate> {
        self.engine.certify(&self.policy)
    }

    /// The current policy, which has this `certificate`.
    pub(super) fn answer(&self, certificate: Certificate) -> Answer {
        Answer {
            policy: self.policy.clone(),
            flow: self.engine.flow.clone(),
            certificate,
        }
    }

    /// The bounds on the stake at the current policy.
    pub(super) fn bounds(&mut self) -> Result<Bounds> {
        Bounds::measure_and_replay(&mut self.engine, &self.policy)
    }
}

/// Moves the policy of one time step after another. Its arrays are by state.
struct Mover {
    rate: f64,
    momentum: f64,
    simplex: Simplex,
    /// The best action value.
    best: Vec<f64>,
    rates: Vec<f64>,
    /// The inner product of the ascent x' − π and the whole move x' − x, in players, over the time steps so far.
    progress: Vec<f64>,
}

impl Mover {
    fn new(states: usize, rate: f64, momentum: f64) -> Self {
        Self {
            rate,
            momentum,
            simplex: Simplex::new(states),
            best: vec![0.0; states],
            rates: vec![0.0; states],
            progress: vec![0.0; states],
        }
    }

    /// Takes one time step's `policy` and `projected` from π and x to π' and x'. It spoils the action values in `table`.
    #[inline(always)]
    fn advance(&mut self, table: &mut [f64], weights: &[f64], policy: &mut [f64], projected: &mut [f64]) {
        let states = weights.len();
        for (rate, weight) in self.rates.iter_mut().zip(weights) {
            *rate = self.rate / weight;
        }
        for (row, chances) in table.chunks_exact_mut(states).zip(policy.chunks_exact(states)) {
            for (((entry, chance), best), rate) in row.iter_mut().zip(chances).zip(&self.best).zip(&self.rates) {
                *entry = chance + rate * (*entry - best);
            }
        }
        self.simplex.project(table, projected);
        let tables = policy.chunks_exact_mut(states).zip(projected.chunks_exact_mut(states));
        for ((chances, before), after) in tables.zip(table.chunks_exact(states)) {
            let entries = chances.iter_mut().zip(before).zip(after);
            for (((chance, before), &after), (progress, weight)) in entries.zip(self.progress.iter_mut().zip(weights)) {
                let moved = after - *before;
                *progress += weight * weight * (after - *chance) * moved;
                *chance = max(after + self.momentum * moved, 0.0);
                *before = after;
            }
        }
        self.simplex.normalise(policy);
    }

    /// Whether the momentum carried the policy against the ascent (O'Donoghue and Candès, 2015).
    fn has_overshot(&self) -> bool {
        simd::sum(&self.progress) < 0.0
    }
}
