//! A learnt function of the step and the state: a table, or a network.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Result, Stream};

use super::environment::{Place, legal_actions};
use crate::oversight::Line;

/// Given a sample's number and the function's outputs there, writes the derivative of its loss, and returns that loss.
pub(super) type Loss<'a> = dyn Fn(usize, &[f32], &mut [f32]) -> f32 + Sync + 'a;

pub(super) trait Function {
    /// All outputs at each place, one place after another.
    fn outputs(&mut self, places: &[Place]) -> Vec<f32>;

    /// One step of Adam on the mean loss over `places`.
    fn improve(&mut self, places: &[Place], rate: f64, loss: &Loss) -> Result<()>;
}

/// A network with these `hidden` widths, or a table if there are none.
pub(super) fn new_function(
    layout: &Layout,
    hidden: &[usize],
    outputs: usize,
    stream: &mut Stream,
) -> Result<Box<dyn Function>> {
    if hidden.is_empty() {
        let size = layout.steps() * layout.states().size() * outputs;
        return Ok(Box::new(Table {
            states: layout.states().size(),
            outputs,
            entries: vec![Entry::default(); size],
        }));
    }
    #[cfg(feature = "deep")]
    return Ok(Box::new(super::deep::Approximator::new(
        layout, hidden, outputs, stream,
    )?));
    #[cfg(not(feature = "deep"))]
    {
        let _ = stream;
        Err(Error::Unsupported(
            "this build has no networks; leave `hidden` empty, or build with the `deep` feature".into(),
        ))
    }
}

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f32,
    slope: f32,
    /// The running mean of the squared slope, and the total weight in that mean.
    square: f32,
    weight: f32,
}

struct Table {
    states: usize,
    outputs: usize,
    entries: Vec<Entry>,
}

impl Table {
    fn row(&self, [step, state]: Place) -> std::ops::Range<usize> {
        let start = (step as usize * self.states + state as usize) * self.outputs;
        start..start + self.outputs
    }
}

impl Function for Table {
    fn outputs(&mut self, places: &[Place]) -> Vec<f32> {
        let mut outputs = Vec::with_capacity(places.len() * self.outputs);
        places
            .iter()
            .for_each(|&place| outputs.extend(self.entries[self.row(place)].iter().map(|entry| entry.value)));
        outputs
    }

    /// Only the rows visited move, and without momentum, so a step costs nothing for the rest of the table.
    fn improve(&mut self, places: &[Place], rate: f64, loss: &Loss) -> Result<()> {
        let (outputs, mut slopes, mut total) = (self.outputs(places), vec![0.0; self.outputs], 0.0);
        for (sample, (&place, outputs)) in places.iter().zip(outputs.chunks_exact(self.outputs)).enumerate() {
            slopes.fill(0.0);
            total += loss(sample, outputs, &mut slopes);
            let row = self.row(place);
            self.entries[row]
                .iter_mut()
                .zip(&slopes)
                .for_each(|(entry, slope)| entry.slope += slope);
        }
        if !total.is_finite() {
            return Err(Error::Diverged(format!(
                "the training loss became {total}; lower the `rate`"
            )));
        }
        for &place in places {
            let row = self.row(place);
            for entry in self.entries[row].iter_mut().filter(|entry| entry.slope != 0.0) {
                (entry.square, entry.weight) = (
                    0.99 * entry.square + entry.slope * entry.slope,
                    0.99 * entry.weight + 1.0,
                );
                entry.value -=
                    rate as f32 * std::mem::take(&mut entry.slope) / (entry.square / entry.weight + 1e-12).sqrt();
            }
        }
        Ok(())
    }
}

/// Writes the softmax of `logits` over the legal actions, with 0 for the others.
pub(super) fn softmax(layout: &Layout, place: Place, logits: &[f32], chances: &mut [f32]) {
    let top = legal_actions(layout, place)
        .map(|action| logits[action])
        .fold(f32::NEG_INFINITY, f32::max);
    chances.fill(0.0);
    legal_actions(layout, place).for_each(|action| chances[action] = (logits[action] - top).max(-60.0).exp());
    let total: f32 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);
}

/// Fills `policy` from a function's outputs everywhere. `convert` turns them into weights, which are then normalised.
pub(super) fn tabulate(
    function: &mut dyn Function,
    layout: &Layout,
    policy: &mut Policy,
    line: Line,
    convert: impl Fn(Place, &[f32], &mut [f32]),
) -> Result<()> {
    let (states, mut weights) = (layout.states().size(), vec![0.0; layout.actions().size()]);
    for step in 0..layout.steps() {
        line.check()?;
        let places: Vec<Place> = (0..states as u32).map(|state| [step as u32, state]).collect();
        let outputs = function.outputs(&places);
        if !outputs.iter().all(|output| output.is_finite()) {
            return Err(Error::Diverged(
                "the learnt function is no longer finite; lower the `rate`".into(),
            ));
        }
        for (state, outputs) in outputs.chunks_exact(outputs.len() / states).enumerate() {
            weights.fill(0.0);
            convert(places[state], outputs, &mut weights);
            policy.at_mut(step)[state..]
                .iter_mut()
                .step_by(states)
                .zip(&weights)
                .for_each(|(chance, &weight)| *chance = weight.into());
        }
        crate::rows::normalise(policy.at_mut(step), states);
    }
    Ok(())
}
