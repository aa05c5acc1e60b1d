//! Sparse transitions, given as probabilities or as rates.
//!
//! With rates, a step is exp(dt Q) = Σ_k Poisson(k; λ) Pᵏ, where P = I + dt Q / λ and λ bounds the
//! jumps per step. The sum is applied to vectors, so the dense exponential is never formed, and all its
//! terms are positive, so no mass turns negative. This is uniformisation (Jensen, 1953).

use std::ops::Range;

use mfg_core::discrete::Successors;

use super::{Term, terms_at};

/// The most jumps that a state's rates may give in a step, on average; the work grows with it.
pub(super) const MOST_JUMPS: f64 = 500.0;

/// λ is at least this, since P divides by it.
const FEWEST_JUMPS: f64 = 1e-3;

/// Probabilities that sum to within this of 1 leave none for staying.
const ROUNDING: f64 = 1e-14;

/// Poisson's series ends at terms of this size, which no longer change a sum near 1.
const NEGLIGIBLE_CHANCE: f64 = 1e-18;

/// The links out of each pair.
#[derive(Debug, Clone)]
pub(super) struct Moves {
    pub(super) states: usize,
    /// Whether a weight is a rate times `dt`, not a probability.
    pub(super) are_rates: bool,
    /// Where each pair's links begin, and where the last one's end.
    pub(super) starts: Vec<usize>,
    pub(super) targets: Vec<u32>,
    /// By link, the part of the weight that never changes.
    pub(super) fixed: Vec<f64>,
    /// Ordered by place.
    pub(super) terms: Vec<Term>,
    /// The pairs that have a term.
    pub(super) varying: Vec<usize>,
    /// Each link and a rule that adds to it, for messages.
    pub(super) authors: Vec<(u32, u32)>,
}

/// The weights at one step.
#[derive(Debug, Clone)]
pub(super) struct Weights {
    pub(super) links: Vec<f64>,
    /// By pair, the sum over its links.
    pub(super) totals: Vec<f64>,
}

/// Room for a vector by state after k jumps, and after k + 1.
pub(super) struct Scratch {
    now: Vec<f64>,
    next: Vec<f64>,
}

impl Scratch {
    pub(super) fn new(states: usize) -> Self {
        Self {
            now: vec![0.0; states],
            next: vec![0.0; states],
        }
    }
}

impl Moves {
    pub(super) fn links(&self, pair: usize) -> Range<usize> {
        self.starts[pair]..self.starts[pair + 1]
    }

    pub(super) fn fixed_weights(&self) -> Weights {
        Weights {
            links: self.fixed.clone(),
            totals: (0..self.starts.len() - 1)
                .map(|pair| self.fixed[self.links(pair)].iter().sum())
                .collect(),
        }
    }

    /// Brings the weights that vary up to date.
    pub(super) fn load(&self, slots: &[f64], weights: &mut Weights) {
        for term in &self.terms {
            weights.links[term.place] = self.fixed[term.place];
        }
        for term in &self.terms {
            weights.links[term.place] += slots[term.slot];
        }
        for &pair in &self.varying {
            weights.totals[pair] = weights.links[self.links(pair)].iter().sum();
        }
    }

    /// Adds the masses that `masses` reach by one jump, of which `jumps` are expected in a step.
    fn jump_forward(
        &self,
        weights: &Weights,
        action: usize,
        jumps: f64,
        masses: impl Iterator<Item = f64>,
        reached: &mut [f64],
    ) {
        for (state, mass) in masses.enumerate().filter(|&(_, mass)| mass != 0.0) {
            let pair = action * self.states + state;
            let moving = mass / jumps;
            for (&target, weight) in self.targets[self.links(pair)]
                .iter()
                .zip(&weights.links[self.links(pair)])
            {
                reached[target as usize] += moving * weight;
            }
            reached[state] += mass * staying(weights.totals[pair] / jumps);
        }
    }

    /// The expectation of `values` after one jump.
    fn jump_backward(&self, weights: &Weights, action: usize, jumps: f64, values: &[f64], expected: &mut [f64]) {
        let per_jump = 1.0 / jumps;
        for (state, expected) in expected.iter_mut().enumerate() {
            let pair = action * self.states + state;
            let links = self.targets[self.links(pair)]
                .iter()
                .zip(&weights.links[self.links(pair)]);
            let moved: f64 = links.map(|(&target, weight)| weight * values[target as usize]).sum();
            *expected = moved * per_jump + staying(weights.totals[pair] * per_jump) * values[state];
        }
    }

    /// λ for `action`.
    fn jumps(&self, weights: &Weights, action: usize) -> f64 {
        weights.totals[action * self.states..][..self.states]
            .iter()
            .fold(FEWEST_JUMPS, |most: f64, &total| most.max(total))
            .min(MOST_JUMPS)
    }

    /// Adds to `reached` where `masses` go in a step under `action`.
    pub(super) fn push(
        &self,
        weights: &Weights,
        action: usize,
        masses: impl Iterator<Item = f64>,
        scratch: &mut Scratch,
        reached: &mut [f64],
    ) {
        if !self.are_rates {
            return self.jump_forward(weights, action, 1.0, masses, reached);
        }
        let jumps = self.jumps(weights, action);
        let Scratch { now, next } = scratch;
        for (now, mass) in now.iter_mut().zip(masses) {
            *now = mass;
        }
        for chance in poisson(jumps) {
            for (reached, mass) in reached.iter_mut().zip(now.iter()) {
                *reached += chance * mass;
            }
            next.fill(0.0);
            self.jump_forward(weights, action, jumps, now.iter().copied(), next);
            std::mem::swap(now, next);
        }
    }

    /// Writes the expectation of `values` a step on under `action`.
    pub(super) fn pull(
        &self,
        weights: &Weights,
        action: usize,
        values: &[f64],
        scratch: &mut Scratch,
        expected: &mut [f64],
    ) {
        if !self.are_rates {
            return self.jump_backward(weights, action, 1.0, values, expected);
        }
        let jumps = self.jumps(weights, action);
        let Scratch { now, next } = scratch;
        now.copy_from_slice(values);
        expected.fill(0.0);
        for chance in poisson(jumps) {
            for (expected, value) in expected.iter_mut().zip(now.iter()) {
                *expected += chance * value;
            }
            self.jump_backward(weights, action, jumps, now, next);
            std::mem::swap(now, next);
        }
    }

    /// Adds to each of `action`'s links the derivative, in its weight, of the total of `values` that `masses` reach.
    pub(super) fn add_sensitivities(
        &self,
        weights: &Weights,
        action: usize,
        masses: &[f64],
        values: &[f64],
        sensitivities: &mut [f64],
    ) {
        let mut add = |masses: &[f64], values: &[f64]| {
            for (state, mass) in masses.iter().enumerate() {
                for link in self.links(action * self.states + state) {
                    sensitivities[link] += mass * (values[self.targets[link] as usize] - values[state]);
                }
            }
        };
        if !self.are_rates {
            return add(masses, values);
        }
        // The changed jump may be any of a step's jumps: j come before it, and the rest after.
        let jumps = self.jumps(weights, action);
        let chances: Vec<f64> = poisson(jumps).collect();
        let mut before = vec![masses.to_vec()];
        for count in 1..chances.len() {
            let mut next = vec![0.0; self.states];
            self.jump_forward(weights, action, jumps, before[count - 1].iter().copied(), &mut next);
            before.push(next);
        }
        let mut after = vec![0.0; self.states];
        let mut next = vec![0.0; self.states];
        for count in (1..chances.len()).rev() {
            self.jump_backward(weights, action, jumps, &after, &mut next);
            let weight = chances[count] / jumps;
            for (after, (next, value)) in after.iter_mut().zip(next.iter().zip(values)) {
                *after = next + weight * value;
            }
            add(&before[count - 1], &after);
        }
    }

    /// One player's transition. `slots` is given the terms that it needs.
    pub(super) fn successors(
        &self,
        state: usize,
        action: usize,
        slots: impl Fn(&[Term]) -> Vec<f64>,
        next: &mut Successors,
    ) {
        if self.are_rates {
            let mut weights = self.fixed_weights();
            self.load(&slots(&self.terms), &mut weights);
            let mut reached = vec![0.0; self.states];
            let masses = (0..self.states).map(|from| f64::from(from == state));
            self.push(&weights, action, masses, &mut Scratch::new(self.states), &mut reached);
            for (target, probability) in reached.into_iter().enumerate() {
                next.add(target, probability);
            }
            return;
        }
        let links = self.links(action * self.states + state);
        let slots = slots(terms_at(&self.terms, links.clone()));
        let mut total = 0.0;
        for link in links {
            let probability = terms_at(&self.terms, link..link + 1)
                .iter()
                .fold(self.fixed[link], |sum, term| sum + slots[term.slot]);
            next.add(self.targets[link] as usize, probability);
            total += probability;
        }
        next.add(state, staying(total));
    }
}

/// The probability that is left. Rounding leaves none, or a logarithm would see mass in an empty state.
fn staying(leaving: f64) -> f64 {
    if leaving > 1.0 - ROUNDING { 0.0 } else { 1.0 - leaving }
}

/// The Poisson probabilities of 0, 1, 2, ... as far as they matter.
fn poisson(mean: f64) -> impl Iterator<Item = f64> {
    let terms = std::iter::successors(Some((0.0, (-mean).exp())), move |&(count, chance)| {
        Some((count + 1.0, chance * mean / (count + 1.0)))
    });
    terms
        .take_while(move |&(count, chance)| count <= mean || chance > NEGLIGIBLE_CHANCE)
        .map(|(_, chance)| chance)
}
