//! A learnt function of the step and the state: a table, or a network.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Result};

use super::environment::{Place, legal_actions};
use crate::oversight::Line;
use crate::rows;

/// A logit counts as at most this far below the largest, so that no legal action's chance underflows.
const LOWEST_LOGIT: f32 = -60.0;

/// Given a sample's number and the function's outputs there, writes the derivative of its loss, and returns that loss.
pub(super) type Loss<'a> = dyn Fn(usize, &[f32], &mut [f32]) -> f32 + Sync + 'a;

pub(super) trait Function {
    /// All outputs at each place, one place after another.
    fn outputs(&mut self, places: &[Place]) -> Vec<f32>;

    /// One step of Adam on the mean loss over `places`.
    fn improve(&mut self, places: &[Place], rate: f64, loss: &Loss) -> Result<()>;
}

/// Writes the softmax of `logits` over the legal actions, with 0 for the others.
pub(super) fn softmax(layout: &Layout, place: Place, logits: &[f32], chances: &mut [f32]) {
    let top = legal_actions(layout, place)
        .map(|action| logits[action])
        .fold(f32::NEG_INFINITY, f32::max);
    chances.fill(0.0);
    for action in legal_actions(layout, place) {
        chances[action] = (logits[action] - top).max(LOWEST_LOGIT).exp();
    }
    let total: f32 = chances.iter().sum();
    for chance in chances {
        *chance /= total;
    }
}

/// Fills `policy` from a function's outputs everywhere. `convert` turns them into weights, which are then normalised.
pub(super) fn tabulate(
    function: &mut dyn Function,
    layout: &Layout,
    policy: &mut Policy,
    line: Line,
    convert: impl Fn(Place, &[f32], &mut [f32]),
) -> Result<()> {
    let states = layout.states().size();
    let mut weights = vec![0.0; layout.actions().size()];
    for step in 0..layout.steps() {
        line.check()?;
        let places: Vec<Place> = (0..states).map(|state| Place::new(step, state)).collect();
        let outputs = function.outputs(&places);
        if !outputs.iter().all(|output| output.is_finite()) {
            return Err(Error::Diverged(
                "the learnt function is no longer finite; lower the `rate`".into(),
            ));
        }
        for (state, outputs) in outputs.chunks_exact(outputs.len() / states).enumerate() {
            weights.fill(0.0);
            convert(places[state], outputs, &mut weights);
            let chances = policy.at_mut(step)[state..].iter_mut().step_by(states);
            for (chance, &weight) in chances.zip(&weights) {
                *chance = weight.into();
            }
        }
        rows::normalise(policy.at_mut(step), states);
    }
    Ok(())
}
