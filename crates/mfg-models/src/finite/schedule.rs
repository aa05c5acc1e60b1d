//! An entry of an array that the step alone chooses, as in `price[n]`.

use mfg_formula::{Array, Program};

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Schedule {
    array: Array,
    /// Gives the indices. Its only input is the step.
    indices: Program,
}

impl Schedule {
    pub(super) fn new(array: &Array, indices: Program) -> Self {
        Self {
            array: array.clone(),
            indices,
        }
    }

    fn indices_at(&self, step: usize) -> Vec<f64> {
        let mut indices = vec![0.0; self.indices.outputs()];
        self.indices.evaluate_into(|_| step as f64, &mut indices);
        indices
    }

    /// NaN if the array has no such entry.
    pub(super) fn at(&self, step: usize) -> f64 {
        self.array.get(self.indices_at(step)).unwrap_or(f64::NAN)
    }

    /// Why there is no entry at `step`, if there is none.
    pub(super) fn fault(&self, step: usize) -> Option<String> {
        self.at(step)
            .is_nan()
            .then(|| self.array.missing(&self.indices_at(step)))
    }
}
