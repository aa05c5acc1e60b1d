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

struct Newton {
    /// For each step and state with a choice, the positions in the policy of its legal actions.
    choices: Vec<Vec<usize>>,
    policy: Policy,
    point: DVector<f64>,
    residual: DVector<f64>,
    /// The c of the equation; 0 until the first step.
    scale: f64,
    boldness: f64,
    damping: f64,
}

/// Newton's method from `policy`, if the game is small enough.
pub(super) fn start(layout: &Layout, policy: Policy, round: usize) -> Option<Box<dyn Tactic>> {
    let (states, mut choices, mut unknowns) = (layout.states().size(), Vec::new(), 0);
    for (step, state) in (0..layout.steps()).flat_map(|step| (0..states).map(move |state| (step, state))) {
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
    let boldness = [1.0, 10.0, 0.2, 50.0][round % 4];
    (unknowns > 0).then(|| {
        Box::new(Newton {
            choices,
            policy,
            point: DVector::zeros(unknowns),
            residual: DVector::zeros(0),
            scale: 0.0,
            boldness,
            damping: 1e-2,
        }) as _
    })
}

/// What to take off `numbers` so that the parts above 0 sum to 1.
fn simplex_threshold(numbers: &[f64]) -> f64 {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let sums = sorted.iter().scan(-1.0, |sum, number| {
        *sum += number;
        Some(*sum)
    });
    sums.zip(1..)
        .map(|(sum, count)| sum / f64::from(count))
        .fold(f64::NEG_INFINITY, f64::max)
}

impl Newton {
    fn unknowns(&self, table: &[f64]) -> DVector<f64> {
        DVector::from_iterator(
            self.point.len(),
            self.choices.iter().flatten().map(|&place| table[place]),
        )
    }

    /// Q − V of the current policy.
    fn advantages(&self, engine: &mut Engine) -> Result<DVector<f64>> {
        let (mut table, pairs) = (vec![0.0; self.policy.as_slice().len()], engine.layout.pairs());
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
            places
                .iter()
                .zip(numbers)
                .for_each(|(&place, number)| self.policy.as_mut_slice()[place] = (number - threshold).max(0.0) / total);
        }
        self.unknowns(self.policy.as_slice())
    }

    fn residual_at(&mut self, point: &DVector<f64>, engine: &mut Engine) -> Result<DVector<f64>> {
        engine.line.check()?;
        Ok(point - self.project(point) - self.advantages(engine)? * self.scale)
    }

    fn begin(&mut self, engine: &mut Engine) -> Result<()> {
        let start = std::mem::replace(&mut self.policy, Policy::uniform(&engine.layout));
        let typical = self.advantages(engine)?.norm() / (self.point.len() as f64).sqrt();
        (self.scale, self.policy) = (self.boldness / typical.max(1e-200), start);
        // An action in real use starts at its probability, and an unused one at its regret.
        let (chances, advantages) = (self.unknowns(self.policy.as_slice()), self.advantages(engine)?);
        self.point = chances.zip_map(&advantages, |chance, advantage| {
            if chance > 1e-3 {
                chance
            } else {
                chance + self.scale * advantage.min(0.0)
            }
        });
        self.residual = self.residual_at(&self.point.clone(), engine)?;
        Ok(())
    }

    fn jacobian(&mut self, engine: &mut Engine) -> Result<DMatrix<f64>> {
        const NUDGE: f64 = 1e-7;
        let mut point = self.point.clone();
        let (chances, mut jacobian) = (self.project(&point), DMatrix::identity(point.len(), point.len()));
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
        let (curvature, gradient) = (&transposed * jacobian, transposed * &self.residual);
        while self.damping < 1e6 {
            engine.line.check()?;
            let mut damped = curvature.clone();
            damped.set_diagonal(&curvature.diagonal().add_scalar(self.damping));
            if let Some(factor) = damped.cholesky() {
                let point = &self.point - factor.solve(&gradient);
                let residual = self.residual_at(&point, engine)?;
                if residual.norm() <= self.residual.norm() {
                    (self.point, self.residual, self.damping) = (point, residual, (self.damping / 8.0).max(1e-14));
                    return Ok(());
                }
            }
            self.damping *= 10.0;
        }
        Err(Error::Diverged("Newton's method is at a local minimum".into()))
    }

    fn policy(&self) -> &Policy {
        &self.policy
    }
}
