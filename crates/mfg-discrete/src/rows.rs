//! Per-state operations on one step's table, which holds a row of all states for each action.

use mfg_core::simd::{self, vectorised};

/// States handled together, so that all their actions stay in the first-level cache.
const BLOCK: usize = 256;

/// An action value within this share of the best is tied with it, since rounding alone could part them.
const TIE: f64 = 1e-13;

/// `values[s]` = the sum over actions of `policy * action_values`.
pub(crate) fn expectation(policy: &[f64], action_values: &[f64], values: &mut [f64]) {
    let states = values.len();
    vectorised(
        #[inline(always)]
        || {
            values.fill(0.0);
            for (chances, row) in policy.chunks_exact(states).zip(action_values.chunks_exact(states)) {
                for ((value, chance), gain) in values.iter_mut().zip(chances).zip(row) {
                    *value += chance * gain;
                }
            }
        },
    );
}

/// The mean of `of(entry)` over a population with these `masses` that plays `policy`.
pub(crate) fn population_mean(masses: &[f64], policy: &[f64], table: &[f64], of: impl Fn(f64) -> f64) -> f64 {
    let mut by_state = vec![0.0; masses.len()];
    vectorised(
        #[inline(always)]
        || {
            for (chances, row) in policy.chunks_exact(masses.len()).zip(table.chunks_exact(masses.len())) {
                for ((mean, chance), &entry) in by_state.iter_mut().zip(chances).zip(row) {
                    *mean += chance * of(entry);
                }
            }
            simd::dot(masses, &by_state)
        },
    )
}

/// `values[s]` = the largest entry over actions.
pub(crate) fn maximum(table: &[f64], values: &mut [f64]) {
    let states = values.len();
    vectorised(
        #[inline(always)]
        || {
            values.fill(f64::NEG_INFINITY);
            for row in table.chunks_exact(states) {
                for (value, &entry) in values.iter_mut().zip(row) {
                    *value = simd::max(*value, entry);
                }
            }
        },
    );
}

/// `values[s]` = the largest entry over legal actions. The others become minus infinity.
pub(crate) fn best_legal(table: &mut [f64], legal: Option<&[bool]>, values: &mut [f64]) {
    mask(table, legal, f64::NEG_INFINITY);
    maximum(table, values);
}

/// Takes `values[s]` off every action's entry.
pub(crate) fn subtract(table: &mut [f64], values: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for row in table.chunks_exact_mut(values.len()) {
                row.iter_mut().zip(values).for_each(|(entry, value)| *entry -= value);
            }
        },
    );
}

/// Gives illegal pairs the entry `filler`.
pub(crate) fn mask(table: &mut [f64], legal: Option<&[bool]>, filler: f64) {
    let Some(legal) = legal else { return };
    vectorised(
        #[inline(always)]
        || {
            table
                .iter_mut()
                .zip(legal)
                .for_each(|(entry, &legal)| *entry = if legal { *entry } else { filler });
        },
    );
}

/// `policy` = the softmax over actions of `scores`.
pub(crate) fn softmax(scores: &[f64], states: usize, policy: &mut [f64]) {
    let actions = scores.len() / states;
    vectorised(
        #[inline(always)]
        || {
            // By state: first the largest score, then the sum of the exponentials, then its inverse.
            let mut buffer = [0.0; BLOCK];
            for first in (0..states).step_by(BLOCK) {
                let buffer = &mut buffer[..BLOCK.min(states - first)];
                let starts = (0..actions).map(|action| action * states + first);
                buffer.fill(f64::NEG_INFINITY);
                for start in starts.clone() {
                    buffer
                        .iter_mut()
                        .zip(&scores[start..])
                        .for_each(|(top, &score)| *top = simd::max(*top, score));
                }
                for start in starts.clone() {
                    for ((chance, score), top) in policy[start..].iter_mut().zip(&scores[start..]).zip(buffer.iter()) {
                        *chance = simd::exp(score - top);
                    }
                }
                buffer.fill(0.0);
                for start in starts.clone() {
                    buffer
                        .iter_mut()
                        .zip(&policy[start..])
                        .for_each(|(total, chance)| *total += chance);
                }
                buffer.iter_mut().for_each(|total| *total = 1.0 / *total);
                for start in starts {
                    policy[start..]
                        .iter_mut()
                        .zip(buffer.iter())
                        .for_each(|(chance, scale)| *chance *= scale);
                }
            }
        },
    );
}

/// Scales each state's weights to sum to 1.
pub(crate) fn normalise(policy: &mut [f64], states: usize) {
    for state in 0..states {
        let total: f64 = policy[state..].iter().step_by(states).sum();
        policy[state..]
            .iter_mut()
            .step_by(states)
            .for_each(|chance| *chance /= total);
    }
}

/// Shares each state's probability equally among the actions that reach `best`, up to rounding.
pub(crate) fn greedy(action_values: &[f64], best: &[f64], policy: &mut [f64]) {
    let states = best.len();
    for (chances, row) in policy.chunks_exact_mut(states).zip(action_values.chunks_exact(states)) {
        for ((chance, &value), &best) in chances.iter_mut().zip(row).zip(best) {
            *chance = f64::from(value >= best - TIE * best.abs());
        }
    }
    normalise(policy, states);
}
