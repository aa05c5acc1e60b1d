//! Pooling a state's advantages over neighbouring steps, as far as their noise warrants.
//!
//! The mean is weighted by decay^distance. The decay is the one of least estimated error (Stein, 1981),
//! so advantages that truly differ from step to step are left as they are.

/// Noisy rows, one for each step.
#[derive(Default)]
pub(super) struct Series {
    /// The entries of a row. They sum to 0.
    pub(super) width: usize,
    pub(super) rows: Vec<f64>,
    /// The number of samples that each row is worth.
    pub(super) weights: Vec<f64>,
}

impl Series {
    /// The smoothed rows, if smoothing is likely to help. `noise` is the variance of one sample.
    pub(super) fn smoothed(&self, noise: f64) -> Option<Vec<f64>> {
        let row_noise = noise * (self.width - 1) as f64;
        let measured = self.weights.iter().filter(|&&weight| weight > 0.0).count();
        let mut least_risk = 2.0 * row_noise * measured as f64;
        let mut best = None;
        let mut reach = 0.5;
        while reach < self.weights.len() as f64 {
            let (rows, risk) = self.filter(reach / (1.0 + reach), row_noise);
            if risk >= least_risk {
                break;
            }
            least_risk = risk;
            best = Some(rows);
            reach *= 2.0;
        }
        best
    }

    /// The weighted means, and their squared error up to a constant.
    fn filter(&self, decay: f64, row_noise: f64) -> (Vec<f64>, f64) {
        let width = self.width;
        let mut means = vec![0.0; self.rows.len()];
        let mut totals = vec![0.0; self.weights.len()];
        // Forward, each step gathers itself and the earlier ones.
        let mut sums = vec![0.0; width];
        let mut total = 0.0;
        for (step, &weight) in self.weights.iter().enumerate() {
            total = decay * total + weight;
            totals[step] = total;
            for (sum, at) in sums.iter_mut().zip(step * width..) {
                *sum = decay * *sum + weight * self.rows[at];
                means[at] = *sum;
            }
        }
        // Backward, it adds the later ones.
        sums.fill(0.0);
        total = 0.0;
        let mut risk = 0.0;
        for (step, &weight) in self.weights.iter().enumerate().rev() {
            let share = 1.0 / (totals[step] + total).max(f64::MIN_POSITIVE);
            for (sum, at) in sums.iter_mut().zip(step * width..) {
                means[at] = (means[at] + *sum) * share;
                risk += weight * (means[at] - self.rows[at]).powi(2);
                *sum = decay * (*sum + weight * self.rows[at]);
            }
            risk += 2.0 * row_noise * weight * share;
            total = decay * (total + weight);
        }
        (means, risk)
    }
}

#[cfg(test)]
mod tests {
    use mfg_core::Streams;

    use super::*;

    /// Two actions, with `signal` and a noise of variance 1/12.
    fn noisy(signal: impl Fn(usize) -> f64) -> Series {
        let mut stream = Streams::new(1).stream(0);
        let row = |step| {
            let half_gap = signal(step) + (stream.uniform() - stream.uniform()) / 2.0;
            [half_gap, -half_gap]
        };
        Series {
            width: 2,
            rows: (0..400).flat_map(row).collect(),
            weights: vec![1.0; 400],
        }
    }

    #[test]
    fn a_steady_advantage_is_found_under_its_noise() {
        let rows = noisy(|_| 0.1).smoothed(1.0 / 12.0).unwrap();
        assert!(rows.iter().step_by(2).all(|half_gap| (half_gap - 0.1).abs() < 0.05));
    }

    #[test]
    fn one_that_changes_at_every_step_is_left_alone() {
        assert!(noisy(|step| (step % 2) as f64).smoothed(1.0 / 12.0).is_none());
    }
}
