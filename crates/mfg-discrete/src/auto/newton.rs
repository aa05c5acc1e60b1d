//! Levenberg-Marquardt on the conditions of an equilibrium, for small games.
//!
//! A policy is an equilibrium if each action is unused or has no regret. With π the projection of
//! free numbers z onto the simplex, that is the equation z − π = c (Q^π − V^π) for any c > 0
//! (Robinson's normal map). Newton's method does not care whether the equilibrium attracts, and
//! every policy that it tries is a real one.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Result};
use nalgebra::{DMatrix, DVector};

use super::tactic::Tactic;
use crate::engine::Engine;
use crate::rows;

/// The work of a step grows with the cube of this.
const MOST_UNKNOWNS: usize = 800;

/// The c of the equation is one of these over the typical advantage. Rounds take them in turn, so that they differ.
const BOLDNESS: [f64; 4] = [1.0, 10.0, 0.2, 50.0];
/// Keeps c finite where no choice matters.
const LEAST_ADVANTAGE: f64 = 1e-200;

/// An action with a larger probability than this is in real use.
const IN_USE: f64 = 1e-3;

/// The step of the Jacobian's forward differences, near the square root of the rounding.
const NUDGE: f64 = 1e-7;

/// The damping is divided by `EASING` after a step that succeeds, and multiplied by `STIFFENING` after one that fails.
const FIRST_DAMPING: f64 = 1e-2;
const EASING: f64 = 8.0;
const STIFFENING: f64 = 10.0;
/// Less would be lost in the curvature's rounding.
const LEAST_DAMPING: f64 = 1e-14;
/// If steps this short still fail, the point is a local minimum.
const MOST_DAMPING: f64 = 1e6;

struct Newton {
    /// For each step and state with a choice, the positions in the policy of its legal actions.
    choices: Vec<Vec<usize>>,
    policy: Policy,
    /// The z of the equation.
    point: DVector<f64>,
    residual: DVector<f64>,
    /// The c of the equation; 0 until the first step.
    scale: f64,
    boldness: f64,
    damping: f64,
}

/// Newton's method from `policy`, if the game is small enough.
pub(super) fn start(layout: &Layout, policy: Policy, round: usize) -> Option<Box<dyn Tactic>> {
    let states = layout.states().size();
    let mut choices = Vec::new();
    let mut unknowns = 0;
    for step in 0..layout.steps() {
        for state in 0..states {
            let legal = (0..layout.actions().size()).filter(|&action| layout.is_legal(step, state, action));
            let places: Vec<usize> = legal
                .map(|action| step * layout.pairs() + action * states + state)
                .collect();
            if places.len() > 1 {
                unknowns += places.len();
                choices.push(places);
            }
            if unknowns > MOST_UNKNOWNS {
                return None;
            }
        }
    }
    if unknowns == 0 {
        return None;
    }
    Some(Box::new(Newton {
        choices,
        policy,
        point: DVector::zeros(unknowns),
        residual: DVector::zeros(0),
        scale: 0.0,
        boldness: BOLDNESS[round % BOLDNESS.len()],
        damping: FIRST_DAMPING,
    }))
}

/// What to take off `numbers` so that the parts above 0 sum to 1.
/// It is the maximum over k of (the sum of the k largest − 1) / k.
fn simplex_threshold(numbers: &[f64]) -> f64 {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let mut excess = -1.0;
    let mut threshold = f64::NEG_INFINITY;
    for (number, count) in sorted.iter().zip(1..) {
        excess += number;
        threshold = threshold.max(excess / f64::from(count));
    }
    threshold
}

impl Newton {
    /// The entries of `table`, which is laid out as a policy is, where there is a choice.
    fn unknowns(&self, table: &[f64]) -> DVector<f64> {
        DVector::from_iterator(
            self.point.len(),
            self.choices.iter().flatten().map(|&place| table[place]),
        )
    }

    /// Q − V of the current policy.
    fn advantages(&self, engine: &mut Engine) -> Result<DVector<f64>> {
        let pairs = engine.layout.pairs();
        let mut table = vec![0.0; self.policy.as_slice().len()];
        engine.play(&self.policy)?;
        engine.evaluate(&self.policy, |step, action_values, values| {
            rows::subtract(action_values, values);
            table[step * pairs..][..pairs].copy_from_slice(action_values);
        })?;
        Ok(self.unknowns(&table))
    }

    /// Makes the projection of `point` the current policy, and returns its probabilities.
    fn project(&mut self, point: &DVector<f64>) -> DVector<f64> {
        let mut rest = point.as_slice();
        for places in &self.choices {
            let numbers = rest.split_off(..places.len()).unwrap_or_default();
            let threshold = simplex_threshold(numbers);
            let total: f64 = numbers.iter().map(|number| (number - threshold).max(0.0)).sum();
            for (&place, number) in places.iter().zip(numbers) {
                self.policy.as_mut_slice()[place] = (number - threshold).max(0.0) / total;
            }
        }
        self.unknowns(self.policy.as_slice())
    }

    /// z − π − c (Q^π − V^π) at z = `point`. Its π becomes the current policy.
    fn residual_at(&mut self, point: &DVector<f64>, engine: &mut Engine) -> Result<DVector<f64>> {
        engine.line.check()?;
        Ok(point - self.project(point) - self.advantages(engine)? * self.scale)
    }

    /// Takes c from the uniform policy's advantages, and z from the starting policy.
    fn begin(&mut self, engine: &mut Engine) -> Result<()> {
        let start = std::mem::replace(&mut self.policy, Policy::uniform(&engine.layout));
        let typical = self.advantages(engine)?.norm() / (self.point.len() as f64).sqrt();
        self.scale = self.boldness / typical.max(LEAST_ADVANTAGE);
        self.policy = start;
        // An action in real use starts at its probability, and an unused one at its regret.
        let chances = self.unknowns(self.policy.as_slice());
        let advantages = self.advantages(engine)?;
        self.point = chances.zip_map(&advantages, |chance, advantage| {
            if chance > IN_USE {
                chance
            } else {
                chance + self.scale * advantage.min(0.0)
            }
        });
        self.residual = self.residual_at(&self.point.clone(), engine)?;
        Ok(())
    }

    fn jacobian(&mut self, engine: &mut Engine) -> Result<DMatrix<f64>> {
        let mut point = self.point.clone();
        let chances = self.project(&point);
        let mut jacobian = DMatrix::identity(point.len(), point.len());
        // Moving an unused action, or the only one in use, leaves the policy as it is.
        for column in (0..point.len()).filter(|&column| chances[column] > 0.0 && chances[column] < 1.0) {
            point[column] += NUDGE;
            jacobian.set_column(column, &((self.residual_at(&point, engine)? - &self.residual) / NUDGE));
            point[column] = self.point[column];
        }
        Ok(jacobian)
    }
}

impl Tactic for Newton {
    fn step(&mut self, engine: &mut Engine) -> Result<()> {
        if self.scale == 0.0 {
            self.begin(engine)?;
        }
        let jacobian = self.jacobian(engine)?;
        let transposed = jacobian.transpose();
        let curvature = &transposed * jacobian;
        let gradient = transposed * &self.residual;
        while self.damping < MOST_DAMPING {
            engine.line.check()?;
            let mut damped = curvature.clone();
            damped.set_diagonal(&curvature.diagonal().add_scalar(self.damping));
            if let Some(factor) = damped.cholesky() {
                let point = &self.point - factor.solve(&gradient);
                let residual = self.residual_at(&point, engine)?;
                if residual.norm() <= self.residual.norm() {
                    self.point = point;
                    self.residual = residual;
                    self.damping = (self.damping / EASING).max(LEAST_DAMPING);
                    return Ok(());
                }
            }
            self.damping *= STIFFENING;
        }
        Err(Error::Diverged("Newton's method is at a local minimum".into()))
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
