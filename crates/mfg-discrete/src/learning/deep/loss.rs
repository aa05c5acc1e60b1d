//! How a network's miss is measured, with the derivatives that the fused engine needs.

use super::examples::Row;

/// The loss at one place, as a sum over its actions.
#[derive(Debug, Clone, Copy)]
pub(super) enum Loss {
    /// Σ weight (output − target)² / 2.
    Squared,
    /// −Σ weight · target · ln softmax(outputs), with the softmax over the actions that have a weight.
    CrossEntropy,
}

impl Loss {
    /// Returns the loss, and writes its derivatives in the `outputs` to `slopes`.
    pub(super) fn at(self, row: Row, outputs: &[f32], slopes: &mut [f32]) -> f32 {
        match self {
            Self::Squared => squared(row, outputs, slopes),
            Self::CrossEntropy => cross_entropy(row, outputs, slopes),
        }
    }
}

fn squared(row: Row, outputs: &[f32], slopes: &mut [f32]) -> f32 {
    let mut loss = 0.0;
    for (action, slope) in slopes.iter_mut().enumerate() {
        let miss = outputs[action] - row.targets[action];
        *slope = row.weights[action] * miss;
        loss += *slope * miss / 2.0;
    }
    loss
}

fn cross_entropy(row: Row, logits: &[f32], slopes: &mut [f32]) -> f32 {
    /// Below the largest by this much, a logit's chance would be subnormal, and slow to compute with.
    const LOWEST: f32 = -40.0;
    let actions = || (0..logits.len()).filter(|&action| row.weights[action] > 0.0);
    let mass = |action: usize| row.weights[action] * row.targets[action];
    let top = actions().map(|action| logits[action]).fold(f32::NEG_INFINITY, f32::max);
    slopes.fill(0.0);
    for action in actions() {
        slopes[action] = (logits[action] - top).max(LOWEST).exp();
    }
    let partition: f32 = slopes.iter().sum();
    let log_partition = top + partition.ln();
    let total_mass: f32 = actions().map(mass).sum();
    let mut loss = 0.0;
    for action in actions() {
        slopes[action] = total_mass * slopes[action] / partition - mass(action);
        loss += mass(action) * (log_partition - logits[action]);
    }
    loss
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_match_finite_differences() {
        let row = Row {
            targets: &[0.2, 0.0, 0.8],
            weights: &[1.5, 0.0, 0.5],
        };
        let outputs = [0.3, 2.0, -0.4];
        for loss in [Loss::Squared, Loss::CrossEntropy] {
            let mut slopes = [0.0; 3];
            loss.at(row, &outputs, &mut slopes);
            for (action, slope) in slopes.into_iter().enumerate() {
                let moved_by = |shift: f32| {
                    let mut outputs = outputs;
                    outputs[action] += shift;
                    loss.at(row, &outputs, &mut [0.0; 3])
                };
                let difference = (moved_by(0.01) - moved_by(-0.01)) / 0.02;
                assert!(
                    (slope - difference).abs() < 1e-3,
                    "{loss:?}: {slope} against {difference}"
                );
            }
        }
    }
}
