//! Too high a rate makes the action values swing back and forth: two changes in a row point opposite ways.

use mfg_core::simd;

/// These keep the unit of a change finite, and a change in that unit within single precision.
const LEAST_CHANGE_SIZE: f64 = 1e-250;
const LARGEST_CHANGE: f64 = 1e30;
/// Changes are compared in pieces of this many, on the stack.
const PIECE: usize = 256;

/// Follows the action values from step to step.
#[derive(Default)]
pub(super) struct SwingDetector {
    /// The last action values.
    last: Vec<f64>,
    /// Their last change, in units of the size of the one before, so that single precision holds it.
    change: Vec<f32>,
    /// The Euclidean norm of that change.
    change_size: f64,
    /// The inner product of that change and the one under way.
    agreement: f64,
    /// The squared norm of the one under way.
    squares: f64,
}

impl SwingDetector {
    /// It takes this many steps to see two changes.
    pub(super) const STEPS_TO_TELL: usize = 3;

    pub(super) fn new(size: usize) -> Self {
        Self {
            last: vec![0.0; size],
            change: vec![0.0; size],
            ..Self::default()
        }
    }

    /// Sees a step's action `values`, from the position `start` on.
    #[inline(always)]
    pub(super) fn see(&mut self, start: usize, values: &[f64]) {
        let unit = 1.0 / self.change_size.max(LEAST_CHANGE_SIZE);
        let pieces = values
            .chunks(PIECE)
            .zip(self.last[start..].chunks_mut(PIECE))
            .zip(self.change[start..].chunks_mut(PIECE));
        for ((values, last), change) in pieces {
            let mut old = [0.0; PIECE];
            let mut new = [0.0; PIECE];
            for ((((value, last), change), old), new) in values.iter().zip(last).zip(change).zip(&mut old).zip(&mut new)
            {
                *old = f64::from(*change);
                *new = value - *last;
                *last = *value;
                *change = (*new * unit).clamp(-LARGEST_CHANGE, LARGEST_CHANGE) as f32;
            }
            let old = &old[..values.len()];
            let new = &new[..values.len()];
            self.agreement += simd::dot(old, new);
            self.squares += simd::dot(new, new);
        }
    }

    /// Ends a step, and says whether its change went against the one before.
    pub(super) fn end_step(&mut self) -> bool {
        self.change_size = std::mem::take(&mut self.squares).sqrt();
        std::mem::take(&mut self.agreement) < 0.0
    }
}
