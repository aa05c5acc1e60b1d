//! A game's rules to first order in the crowd: y(x) = y(x₀) + Σₖ (xₖ − x₀ₖ) Dₖ at each step.
//!
//! y is the rewards, or all chances. x holds the states' masses, or the pairs' if the rules read the actions.
//! Dₖ is the slope toward the crowd that is all at k, so every crowd that is tried is a true one.

use std::sync::Arc;

use mfg_core::discrete::arrays::{ArrayRules, Moves, joint_of};
use mfg_core::discrete::{Layout, MeanField, Policy, Successors};
use mfg_core::simd::vectorised;
use mfg_core::{Error, Result};

use crate::engine::{Engine, later};

/// The share of the crowd that is moved for a slope. It is large enough for rules in single precision.
const NUDGE: f64 = 1e-4;

/// Outputs that differ by under this share are the same but for rounding.
const ROUNDING: f64 = 1e-13;

/// A smaller change of a mass moves no output by more than rounding.
const NO_SHIFT: f64 = 1e-15;

/// A step with more slopes to measure, or more numbers in those of its chances, would save nothing.
const MOST_SLOPES: usize = 64;
const MOST_NUMBERS: usize = 40_000;

/// What the rules give at one step: the rewards by state and action, and the chances by those and the next state.
struct Outputs {
    rewards: Vec<f64>,
    chances: Vec<f64>,
}

impl Outputs {
    /// Those in the crowd that `engine` last observed at `step`.
    fn last(engine: &mut Engine, step: usize) -> Self {
        let layout = &engine.layout;
        let states = layout.states().size();
        let actions = layout.actions().size();
        let nothing = vec![0.0; engine.values.len()];
        let mut by_action = vec![0.0; layout.pairs()];
        engine.kernel.pull(step, later(layout, &nothing, step), &mut by_action);
        let mut rewards = Vec::new();
        let mut chances = vec![0.0; layout.pairs() * states];
        let mut next = Successors::default();
        for (pair, row) in chances.chunks_mut(states).enumerate() {
            let state = pair / actions;
            let action = pair % actions;
            rewards.push(by_action[action * states + state]);
            next.clear();
            engine.kernel.add_successors(step, state, action, &mut next);
            next.as_slice().iter().for_each(|&(to, chance)| row[to] += chance);
        }
        Self { rewards, chances }
    }

    /// Those in the crowd with these `joint` masses, which are by state and then action.
    fn in_crowd(engine: &mut Engine, step: usize, joint: &[f64]) -> Result<Self> {
        engine.line.check()?;
        let actions = engine.layout.actions().size();
        let masses = coordinates(joint, actions, false);
        let mut policy = Vec::new();
        for action in 0..actions {
            let pairs = joint[action..].iter().step_by(actions).zip(&masses);
            policy.extend(pairs.map(|(own, mass)| own / mass.max(f64::MIN_POSITIVE)));
        }
        engine.kernel.observe(step, &MeanField::new(&masses, &policy))?;
        Ok(Self::last(engine, step))
    }
}

fn differ(old: &[f64], new: &[f64]) -> bool {
    old.iter()
        .zip(new)
        .any(|(old, new)| (new - old).abs() > ROUNDING * old.abs())
}

/// x of the crowd with these `joint` masses.
fn coordinates(joint: &[f64], actions: usize, reads_actions: bool) -> Vec<f64> {
    let length = if reads_actions { 1 } else { actions };
    joint.chunks(length).map(|masses| masses.iter().sum()).collect()
}

/// `joint` with each state's mass divided in a way that no policy is likely to have.
fn with_other_actions(layout: &Layout, step: usize, joint: &[f64]) -> Vec<f64> {
    let actions = layout.actions().size();
    let mut other = Vec::new();
    for (state, masses) in joint.chunks(actions).enumerate() {
        let weight =
            |action: usize| f64::from(layout.is_legal(step, state, action)) * ((2 + action + state) as f64).sqrt();
        let scale = masses.iter().sum::<f64>() / (0..actions).map(weight).sum::<f64>();
        other.extend((0..actions).map(|action| scale * weight(action)));
    }
    other
}

/// y(x₀), and each k that moves it with its Dₖ.
#[derive(Clone)]
struct Affine {
    at_base: Vec<f64>,
    slopes: Vec<(usize, Vec<f64>)>,
}

impl Affine {
    fn flat(at_base: Vec<f64>) -> Self {
        let slopes = Vec::new();
        Self { at_base, slopes }
    }

    fn add_slope(&mut self, place: usize, nudged: &[f64]) {
        if differ(&self.at_base, nudged) {
            let slope = nudged.iter().zip(&self.at_base).map(|(new, old)| (new - old) / NUDGE);
            self.slopes.push((place, slope.collect()));
        }
    }

    /// Adds the slope of `place` from the others'. Going toward the crowd x₀ changes nothing, so Σₖ x₀ₖ Dₖ = 0.
    fn infer_slope(&mut self, place: usize, base: &[f64]) {
        if self.slopes.is_empty() {
            return;
        }
        let mut inferred = vec![0.0; self.at_base.len()];
        for (other, slope) in &self.slopes {
            let weight = base[*other] / base[place];
            inferred
                .iter_mut()
                .zip(slope)
                .for_each(|(own, slope)| *own -= weight * slope);
        }
        self.slopes.push((place, inferred));
    }

    /// y at x₀ + `shift`.
    fn at(&self, shift: &[f64]) -> Vec<f64> {
        let mut outputs = self.at_base.clone();
        vectorised(
            #[inline(always)]
            || {
                for (place, slope) in &self.slopes {
                    let shift = shift[*place];
                    // Near an equilibrium most pairs are empty at both points.
                    if shift.abs() < NO_SHIFT {
                        continue;
                    }
                    outputs
                        .iter_mut()
                        .zip(slope)
                        .for_each(|(output, slope)| *output += shift * slope);
                }
            },
        );
        outputs
    }

    /// Moves x₀ by `shift`, where y is `found`. The slopes change as little as fits both points (Broyden, 1965).
    fn rebase(&mut self, shift: &[f64], found: Vec<f64>) {
        let expected = self.at(shift);
        let length: f64 = self.slopes.iter().map(|(place, _)| shift[*place].powi(2)).sum();
        // A shorter shift shows only rounding.
        if length > ROUNDING {
            for (place, slope) in &mut self.slopes {
                for (slope, (found, expected)) in slope.iter_mut().zip(found.iter().zip(&expected)) {
                    *slope += (found - expected) * shift[*place] / length;
                }
            }
        }
        self.at_base = found;
    }
}

/// The tangents of one step.
#[derive(Clone)]
struct Tangent {
    reads_actions: bool,
    /// x₀.
    base: Vec<f64>,
    rewards: Affine,
    chances: Affine,
    /// The moves at x₀, which are all that is needed if the chances have no slopes.
    moves: Arc<Moves>,
}

/// The moves with these `chances`. Far from its base a tangent may pass below 0, but its rows still sum to 1.
fn moves_of(mut chances: Vec<f64>, states: usize) -> Arc<Moves> {
    chances.iter_mut().for_each(|chance| *chance = chance.max(0.0));
    Arc::new(Moves::dense(&chances, states).rounded_to_one(f64::INFINITY))
}

impl Tangent {
    fn measure(engine: &mut Engine, step: usize, policy: &Policy) -> Result<Self> {
        let layout = engine.layout.clone();
        let actions = layout.actions().size();
        let joint = joint_of(&MeanField::new(engine.flow.at(step), policy.at(step)));
        let Outputs { rewards, chances } = Outputs::last(engine, step);
        let otherwise = Outputs::in_crowd(engine, step, &with_other_actions(&layout, step, &joint))?;
        let reads_actions = differ(&rewards, &otherwise.rewards) || differ(&chances, &otherwise.chances);
        let mut tangent = Self {
            reads_actions,
            base: coordinates(&joint, actions, reads_actions),
            moves: moves_of(chances.clone(), layout.states().size()),
            rewards: Affine::flat(rewards),
            chances: Affine::flat(chances),
        };
        let places = 0..tangent.base.len();
        let fullest = places
            .clone()
            .max_by(|&one, &other| tangent.base[one].total_cmp(&tangent.base[other]));
        let fullest = fullest.unwrap_or(0);
        for place in places.filter(|&place| place != fullest) {
            if tangent.base.len() > MOST_SLOPES
                || tangent.chances.slopes.len() * tangent.chances.at_base.len() > MOST_NUMBERS
            {
                return Err(Error::Diverged(
                    "the rules read too much of the crowd for their tangents to pay".into(),
                ));
            }
            let state = if reads_actions { place / actions } else { place };
            // Nobody can be elsewhere at the start, nor ever take an illegal action.
            let is_fixed = step == 0 && !layout.is_stationary() && (!reads_actions || engine.flow.at(0)[state] == 0.0);
            if is_fixed || (reads_actions && !layout.is_legal(step, state, place % actions)) {
                continue;
            }
            let mut nudged: Vec<f64> = joint.iter().map(|mass| (1.0 - NUDGE) * mass).collect();
            if reads_actions {
                nudged[place] += NUDGE;
            } else {
                let pairs = nudged[state * actions..].iter_mut().zip(policy.choices(step, state));
                pairs.for_each(|(mass, chance)| *mass += NUDGE * chance);
            }
            let found = Outputs::in_crowd(engine, step, &nudged)?;
            tangent.rewards.add_slope(place, &found.rewards);
            tangent.chances.add_slope(place, &found.chances);
        }
        tangent.rewards.infer_slope(fullest, &tangent.base);
        tangent.chances.infer_slope(fullest, &tangent.base);
        Ok(tangent)
    }

    /// x − x₀ for the crowd with these `joint` masses.
    fn shift(&self, layout: &Layout, joint: &[f64]) -> Vec<f64> {
        let mut shift = coordinates(joint, layout.actions().size(), self.reads_actions);
        shift.iter_mut().zip(&self.base).for_each(|(own, base)| *own -= base);
        shift
    }
}

#[derive(Clone)]
pub(super) struct Tangents {
    layout: Layout,
    steps: Vec<Tangent>,
}

impl Tangents {
    /// Those at `policy`, which `engine` has just played. It is left having observed other crowds.
    pub(super) fn measure(engine: &mut Engine, policy: &Policy) -> Result<Self> {
        let layout = engine.layout.clone();
        let steps = (0..layout.steps()).map(|step| Tangent::measure(engine, step, policy));
        let steps = steps.collect::<Result<_>>()?;
        Ok(Self { layout, steps })
    }

    /// Moves them to `policy`, which `engine` has just played, with no call of the rules.
    pub(super) fn moved(mut self, engine: &mut Engine, policy: &Policy) -> Self {
        let layout = &self.layout;
        for (step, tangent) in self.steps.iter_mut().enumerate() {
            let joint = joint_of(&MeanField::new(engine.flow.at(step), policy.at(step)));
            let shift = tangent.shift(layout, &joint);
            let Outputs { rewards, chances } = Outputs::last(engine, step);
            tangent.base = coordinates(&joint, layout.actions().size(), tangent.reads_actions);
            tangent.moves = moves_of(chances.clone(), layout.states().size());
            tangent.rewards.rebase(&shift, rewards);
            tangent.chances.rebase(&shift, chances);
        }
        self
    }
}

impl ArrayRules for Tangents {
    fn rewards(&self, step: usize, joint: &[f64]) -> Result<Vec<f64>> {
        let tangent = &self.steps[step];
        Ok(tangent.rewards.at(&tangent.shift(&self.layout, joint)))
    }

    fn moves(&self, step: usize, joint: &[f64]) -> Result<Arc<Moves>> {
        let tangent = &self.steps[step];
        if tangent.chances.slopes.is_empty() {
            return Ok(tangent.moves.clone());
        }
        let chances = tangent.chances.at(&tangent.shift(&self.layout, joint));
        Ok(moves_of(chances, self.layout.states().size()))
    }

    fn are_dear(&self) -> bool {
        false
    }
}
