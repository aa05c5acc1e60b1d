//! A learnt function with an entry for each step, state and output.

use std::ops::Range;

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result};

use super::environment::Place;
use super::function::{Function, Loss};

/// The share of its weight that an old squared slope keeps at each step.
const MEMORY: f32 = 0.99;

/// Added to the mean squared slope, so that a vanishing slope makes a vanishing step.
const LEAST_SQUARE: f32 = 1e-12;

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f32,
    slope: f32,
    /// The fading sum of the squared slopes, and the total weight in that sum.
    square: f32,
    weight: f32,
}

impl Entry {
    /// Moves down the slope gathered, over its root mean square, and clears it.
    fn descend(&mut self, rate: f32) {
        self.square = MEMORY * self.square + self.slope * self.slope;
        self.weight = MEMORY * self.weight + 1.0;
        self.value -= rate * self.slope / (self.square / self.weight + LEAST_SQUARE).sqrt();
        self.slope = 0.0;
    }
}

pub(super) struct Table {
    states: usize,
    outputs: usize,
    entries: Vec<Entry>,
}

impl Table {
    pub(super) fn new(layout: &Layout, outputs: usize) -> Self {
        let states = layout.states().size();
        Self {
            states,
            outputs,
            entries: vec![Entry::default(); layout.steps() * states * outputs],
        }
    }

    fn row(&self, place: Place) -> Range<usize> {
        let start = place.index(self.states) * self.outputs;
        start..start + self.outputs
    }
}

impl Function for Table {
    fn outputs(&mut self, places: &[Place]) -> Vec<f32> {
        let mut outputs = Vec::with_capacity(places.len() * self.outputs);
        for &place in places {
            outputs.extend(self.entries[self.row(place)].iter().map(|entry| entry.value));
        }
        outputs
    }

    /// Only the rows visited move, and without momentum, so a step costs nothing for the rest of the table.
    fn improve(&mut self, places: &[Place], rate: f64, loss: &Loss) -> Result<()> {
        let outputs = self.outputs(places);
        let mut slopes = vec![0.0; self.outputs];
        let mut total = 0.0;
        for (sample, (&place, outputs)) in places.iter().zip(outputs.chunks_exact(self.outputs)).enumerate() {
            slopes.fill(0.0);
            total += loss(sample, outputs, &mut slopes);
            let row = self.row(place);
            for (entry, slope) in self.entries[row].iter_mut().zip(&slopes) {
                entry.slope += slope;
            }
        }
        if !total.is_finite() {
            return Err(Error::Diverged(format!(
                "the training loss became {total}; lower the `rate`"
            )));
        }
        for &place in places {
            let row = self.row(place);
            for entry in self.entries[row].iter_mut().filter(|entry| entry.slope != 0.0) {
                entry.descend(rate as f32);
            }
        }
        Ok(())
    }
}
