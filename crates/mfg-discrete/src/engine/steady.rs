//! The two passes for an infinite horizon, where one step holds for ever: μ = Pᵀ μ, and V = backup(r + γ P V).

use mfg_core::discrete::{Kernel, Layout, MeanField};
use mfg_core::{Error, Result};
use nalgebra::{DMatrix, DVector};

use crate::oversight::Line;

/// The flow has settled when a step moves less mass than this.
const SETTLED: f64 = 1e-14;
/// A flow too large for implicit steps is given up after this many plain ones.
const MOST_STEPS: usize = 200_000;
/// A flow of at most this many states that is still moving after `PLAIN_STEPS` takes implicit ones.
const MOST_IMPLICIT_STATES: usize = 500;
const PLAIN_STEPS: usize = 400;
/// They go on while each round of this many cuts the movement to this share. Near an epidemic's threshold, that takes several.
const ROUND_OF_LEAPS: usize = 200;
const GAIN_OF_A_ROUND: f64 = 0.01;
/// The stride of the implicit steps doubles up to this. With no limit their system would become singular.
const LONGEST_STRIDE: f64 = 1e12;

/// Value iteration takes at most this many times 1 / (1 − γ) sweeps, which shrink any error by e⁻⁴⁰, below rounding.
const MOST_HORIZONS: f64 = 40.0;
/// The values have settled when a sweep moves none by more than this share of the largest, which is rounding.
const SETTLED_VALUES: f64 = 2e-15;

/// Lets `masses`, the starting distribution, run on under `policy` until they settle.
pub(super) fn settle_flow(
    kernel: &mut dyn Kernel,
    layout: &Layout,
    line: Line,
    policy: &[f64],
    masses: &mut [f64],
) -> Result<()> {
    let can_leap = masses.len() <= MOST_IMPLICIT_STATES;
    let total: f64 = masses.iter().sum();
    let mut next = vec![0.0; masses.len()];
    let mut stride = 4.0_f64;
    let mut moved_a_round_ago = f64::INFINITY;
    for done in 0..MOST_STEPS {
        line.check_with_grace()?;
        let population = MeanField::new(masses, policy);
        kernel.observe(0, &population)?;
        next.fill(0.0);
        kernel.push(0, &population, &mut next);
        // A model's probabilities may miss 1 by a rounding, which over many steps would add up.
        let correction = total / next.iter().sum::<f64>();
        for mass in &mut next {
            *mass *= correction;
        }
        let moved: f64 = next.iter().zip(masses.iter()).map(|(new, old)| (new - old).abs()).sum();
        if moved < SETTLED {
            return Ok(());
        }
        if can_leap && done >= PLAIN_STEPS {
            if (done - PLAIN_STEPS).is_multiple_of(ROUND_OF_LEAPS) {
                let is_gaining = moved < GAIN_OF_A_ROUND * moved_a_round_ago;
                if !is_gaining {
                    break;
                }
                moved_a_round_ago = moved;
            }
            stride = (2.0 * stride).min(LONGEST_STRIDE);
            if let Some(landing) = leap(kernel, policy, masses, stride) {
                keep_shares(layout, masses, total, landing.as_slice(), &mut next);
            }
        }
        // Moving only part of the way also settles a flow that would go round in a cycle.
        for (old, new) in masses.iter_mut().zip(&next) {
            *old = 0.25 * *old + 0.75 * new;
        }
    }
    Err(Error::Diverged(
        "the population does not settle into a steady state; add noise to the moves, or use a long finite horizon"
            .into(),
    ))
}

/// About `stride` steps at once under the transitions last observed: solves (I + stride (I − Pᵀ)) x = masses.
fn leap(kernel: &mut dyn Kernel, policy: &[f64], masses: &[f64], stride: f64) -> Option<DVector<f64>> {
    let states = masses.len();
    let mut system = DMatrix::zeros(states, states);
    let mut unit = vec![0.0; states];
    for (state, column) in system.as_mut_slice().chunks_exact_mut(states).enumerate() {
        unit[state] = 1.0;
        kernel.push(0, &MeanField::new(&unit, policy), column);
        unit[state] = 0.0;
        // The diagonal follows from the rest, since each column sums to 1.
        column[state] = 0.0;
        for entry in column.iter_mut() {
            *entry *= -stride;
        }
        column[state] = 1.0 - column.iter().sum::<f64>();
    }
    system.lu().solve(&DVector::from_column_slice(masses))
}

/// Writes `landing` to `next`, so scaled that each population keeps its share of `masses`, however the solve rounded.
fn keep_shares(layout: &Layout, masses: &[f64], total: f64, landing: &[f64], next: &mut [f64]) {
    for population in layout.populations() {
        let states = population.states.clone();
        let found: f64 = landing[states.clone()].iter().map(|mass| mass.max(0.0)).sum();
        let share = masses[states.clone()].iter().sum::<f64>().min(total);
        for state in states {
            next[state] = landing[state].max(0.0) * share / found.max(f64::MIN_POSITIVE);
        }
    }
}

/// Value iteration from `discounted`, which holds γ V before and after. Returns V. Each sweep also adds the
/// constant that the later ones would bring (MacQueen, 1966), so only differences must converge.
pub(super) fn settle_values(
    kernel: &mut dyn Kernel,
    layout: &Layout,
    line: Line,
    discounted: &mut [f64],
    action_values: &mut [f64],
    backup: &mut impl FnMut(usize, &mut [f64], &mut [f64]),
) -> Result<Vec<f64>> {
    let discount = layout.discount();
    let mut values = vec![0.0; discounted.len()];
    if !discounted.iter().all(|value| value.is_finite()) {
        discounted.fill(0.0);
    }
    for _ in 0..(MOST_HORIZONS / (1.0 - discount)) as usize {
        line.check_with_grace()?;
        kernel.pull(0, discounted, action_values);
        backup(0, action_values, &mut values);
        let mut largest_change = 0.0_f64;
        let mut largest_value = 0.0_f64;
        for population in layout.populations() {
            let old = &mut discounted[population.states.clone()];
            let new = &values[population.states.clone()];
            let mut low = f64::INFINITY;
            let mut high = f64::NEG_INFINITY;
            for (old, new) in old.iter().zip(new) {
                let change = discount * new - old;
                low = low.min(change);
                high = high.max(change);
            }
            let still_to_come = discount / (1.0 - discount) * (low + high) / 2.0;
            for (old, new) in old.iter_mut().zip(new) {
                *old = discount * new + still_to_come;
            }
            largest_change = largest_change.max(high).max(-low);
            largest_value = new
                .iter()
                .fold(largest_value, |largest, value| largest.max(value.abs()));
        }
        if largest_change <= SETTLED_VALUES * largest_value {
            break;
        }
    }
    Ok(values)
}
