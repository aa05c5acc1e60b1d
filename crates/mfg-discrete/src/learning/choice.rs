//! From a place's action values or logits to the chances of its actions.

use mfg_core::discrete::Layout;

use super::environment::{Place, best_action, best_value, legal_actions};

/// A logit counts as at most this far below the largest, so that no legal action's chance underflows.
const LOWEST_LOGIT: f32 = -60.0;

/// So many temperatures below the best, an action is no longer a near tie.
const FARTHEST_TIE: f32 = 10.0;

/// Writes the softmax of `logits` over the legal actions, with 0 for the others.
pub(super) fn softmax(layout: &Layout, place: Place, logits: &[f32], chances: &mut [f32]) {
    let top = legal_actions(layout, place)
        .map(|action| logits[action])
        .fold(f32::NEG_INFINITY, f32::max);
    chances.fill(0.0);
    for action in legal_actions(layout, place) {
        chances[action] = (logits[action] - top).max(LOWEST_LOGIT).exp();
    }
    normalise(chances);
}

/// Gives all the chance to the first legal action of the highest value.
pub(super) fn greedy(layout: &Layout, place: Place, values: &[f32], chances: &mut [f32]) {
    chances.fill(0.0);
    chances[best_action(layout, place, values)] = 1.0;
}

/// The softmax of `values` over a `temperature`, with no chance at all for an action far from the best.
///
/// A response that shares its choice among near ties spares fictitious play many rounds of taking them in turns.
pub(super) fn nearly_greedy(layout: &Layout, place: Place, values: &[f32], temperature: f32, chances: &mut [f32]) {
    if temperature == 0.0 {
        return greedy(layout, place, values, chances);
    }
    let best = best_value(layout, place, values);
    chances.fill(0.0);
    for action in legal_actions(layout, place) {
        let distance = (best - values[action]) / temperature;
        if distance < FARTHEST_TIE {
            chances[action] = (-distance).exp();
        }
    }
    normalise(chances);
}

fn normalise(chances: &mut [f32]) {
    let total: f32 = chances.iter().sum();
    for chance in chances {
        *chance /= total;
    }
}

/// Spreads the share `epsilon` of the `chances` evenly over the legal actions.
pub(super) fn explore(layout: &Layout, place: Place, epsilon: f64, chances: &mut [f32]) {
    let epsilon = epsilon as f32;
    let each = epsilon / legal_actions(layout, place).count() as f32;
    for action in legal_actions(layout, place) {
        chances[action] = (1.0 - epsilon) * chances[action] + each;
    }
}

/// The mean of `values` under `chances`.
pub(super) fn expectation(chances: &[f32], values: &[f32]) -> f32 {
    chances.iter().zip(values).map(|(chance, value)| chance * value).sum()
}
