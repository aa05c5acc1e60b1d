//! What a search is asked, and what it answers.

use mfg_core::continuous::batch::gather;

/// What is minimised: it takes the points' context, such as their states, and their controls.
pub(crate) type Objective<'a> = &'a (dyn Fn(&[f64], &[f64]) -> Vec<f64> + Sync);

/// Some points, each with its controls and their value.
#[derive(Clone)]
pub(crate) struct Best {
    pub(crate) controls: Vec<f64>,
    pub(crate) values: Vec<f64>,
}

impl Best {
    /// The points numbered `points` alone.
    pub(super) fn select(&self, points: &[usize]) -> Self {
        let count = self.values.len();
        Self {
            controls: gather(&self.controls, count, points),
            values: gather(&self.values, count, points),
        }
    }

    /// Takes over each of `other` that is lower. Its points are those numbered `points` here.
    pub(super) fn improve(&mut self, points: &[usize], other: &Self) {
        let count = self.values.len();
        for (index, &point) in points.iter().enumerate() {
            if other.values[index] < self.values[point] {
                self.values[point] = other.values[index];
                for (own, new) in self
                    .controls
                    .chunks_exact_mut(count)
                    .zip(other.controls.chunks_exact(points.len()))
                {
                    own[point] = new[index];
                }
            }
        }
    }
}

/// What the objective is asked about.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) context: &'a [f64],
    /// A gain below this is not worth seeking.
    pub(crate) tolerance: f64,
}

impl Task<'_> {
    /// The objective; infinite where it is undefined.
    pub(super) fn values(&self, controls: &[f64]) -> Vec<f64> {
        let mut values = (self.objective)(self.context, controls);
        for value in &mut values {
            *value = if value.is_finite() { *value } else { f64::INFINITY };
        }
        values
    }
}
