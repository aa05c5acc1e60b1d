//! The two passes for an infinite horizon, where one step holds for ever.

use mfg_core::discrete::MeanField;
use mfg_core::{Error, Result};
use nalgebra::{DMatrix, DVector};

use super::Engine;

/// The flow has settled when a step moves less mass than this.
const SETTLED: f64 = 1e-14;
const MOST_STEPS: usize = 200_000;
/// A flow of at most this many states that is still moving after `PLAIN_STEPS` takes implicit steps.
const MOST_IMPLICIT_STATES: usize = 500;
const PLAIN_STEPS: usize = 400;

impl Engine<'_> {
    /// Lets the flow, which holds the starting distribution, run on under `policy` until it settles.
    pub(super) fn settle(&mut self, policy: &[f64]) -> Result<()> {
        let states = self.layout.states().size();
        let (mut next, mut stride) = (vec![0.0; states], 4.0_f64);
        let total: f64 = self.flow.at(0).iter().sum();
        for done in 0..if states <= MOST_IMPLICIT_STATES {
            PLAIN_STEPS + 200
        } else {
            MOST_STEPS
        } {
            self.line.check_with_grace()?;
            let population = MeanField::new(self.flow.at(0), policy);
            self.kernel.observe(0, &population)?;
            next.fill(0.0);
            self.kernel.push(0, &population, &mut next);
            // A model's probabilities may miss 1 by a rounding, which over many steps would add up.
            let correction = total / next.iter().sum::<f64>();
            next.iter_mut().for_each(|mass| *mass *= correction);
            if next
                .iter()
                .zip(self.flow.at(0))
                .map(|(new, old)| (new - old).abs())
                .sum::<f64>()
                < SETTLED
            {
                return Ok(());
            }
            if done >= PLAIN_STEPS && states <= MOST_IMPLICIT_STATES {
                stride = (2.0 * stride).min(1e12);
                self.leap(policy, stride, total, &mut next);
            }
            // Moving only part of the way also settles a flow that would go round in a cycle.
            self.flow
                .at_mut(0)
                .iter_mut()
                .zip(&next)
                .for_each(|(old, new)| *old = 0.25 * *old + 0.75 * new);
        }
        Err(Error::Diverged(
            "the population does not settle into a steady state; add noise to the moves, or use a long finite horizon"
                .into(),
        ))
    }

    /// About `stride` steps at once under the transitions last observed: solves (I + stride (I − Pᵀ)) next = flow.
    fn leap(&mut self, policy: &[f64], stride: f64, total: f64, next: &mut [f64]) {
        let states = next.len();
        let (mut system, mut unit) = (DMatrix::zeros(states, states), vec![0.0; states]);
        for (state, column) in system.as_mut_slice().chunks_exact_mut(states).enumerate() {
            unit[state] = 1.0;
            self.kernel.push(0, &MeanField::new(&unit, policy), column);
            (unit[state], column[state]) = (0.0, 0.0);
            column.iter_mut().for_each(|entry| *entry *= -stride);
            column[state] = 1.0 - column.iter().sum::<f64>();
        }
        let Some(masses) = system.lu().solve(&DVector::from_column_slice(self.flow.at(0))) else {
            return;
        };
        // Each population keeps its share exactly, however the solve rounded.
        for population in self.layout.populations() {
            let range = population.states.clone();
            let found: f64 = masses.as_slice()[range.clone()].iter().map(|mass| mass.max(0.0)).sum();
            let share = self.flow.at(0)[range.clone()].iter().sum::<f64>().min(total);
            range.for_each(|state| next[state] = masses[state].max(0.0) * share / found.max(f64::MIN_POSITIVE));
        }
    }

    /// Value iteration from the last values, which it leaves discounted. Each sweep also adds the
    /// constant that the later ones would bring (MacQueen, 1966), so only differences must converge.
    pub(super) fn settle_values(&mut self, backup: &mut impl FnMut(usize, &mut [f64], &mut [f64])) -> Result<Vec<f64>> {
        let (discount, mut fresh) = (self.layout.discount(), vec![0.0; self.values.len()]);
        if !self.values.iter().all(|value| value.is_finite()) {
            self.values.fill(0.0);
        }
        for _ in 0..(40.0 / (1.0 - discount)) as usize {
            self.line.check_with_grace()?;
            self.kernel.pull(0, &self.values, &mut self.action_values);
            backup(0, &mut self.action_values, &mut fresh);
            let (mut largest, mut size) = (0.0_f64, 0.0_f64);
            for population in self.layout.populations() {
                let (old, new) = (
                    &mut self.values[population.states.clone()],
                    &fresh[population.states.clone()],
                );
                let changes = old.iter().zip(new).map(|(old, new)| discount * new - old);
                let (low, high) = changes.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), change| {
                    (low.min(change), high.max(change))
                });
                let still_to_come = discount / (1.0 - discount) * (low + high) / 2.0;
                old.iter_mut()
                    .zip(new)
                    .for_each(|(old, new)| *old = discount * new + still_to_come);
                (largest, size) = (
                    largest.max(high).max(-low),
                    new.iter().fold(size, |size, value| size.max(value.abs())),
                );
            }
            if largest <= 2e-15 * size {
                break;
            }
        }
        Ok(fresh)
    }
}
