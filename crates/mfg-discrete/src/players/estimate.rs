//! A number found by sampling.

/// A mean with its standard error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over the trials.
    pub mean: f64,
    /// Its standard error; 0 for an exact number.
    pub error: f64,
}

impl Estimate {
    pub(crate) fn exact(mean: f64) -> Self {
        Self { mean, error: 0.0 }
    }

    pub(crate) fn of(samples: impl ExactSizeIterator<Item = f64> + Clone) -> Self {
        let count = samples.len() as f64;
        let mean = samples.clone().sum::<f64>() / count;
        let variance = samples.map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
        Self {
            mean,
            error: (variance / count).sqrt(),
        }
    }
}
