//! The numbers of stored runs: as JSON, and summed up over runs.

use mfg::Solution;
use serde_json::{Value, json};

use crate::common::Result;

/// JSON holds a number that is not finite as `null`, which is read as NaN.
pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

pub(super) fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().into_iter().flatten().map(number).collect()
}

pub(super) fn rows(value: &Value) -> Vec<Vec<f64>> {
    value.as_array().into_iter().flatten().map(numbers).collect()
}

/// The exploitability or the loss, at the iterations where it was measured.
pub(super) struct History {
    pub(super) iterations: Vec<f64>,
    pub(super) measures: Vec<f64>,
}

impl History {
    pub(super) fn json_of(solution: &Solution) -> Result<Value> {
        let history = solution.history()?;
        Ok(history
            .iter()
            .map(|at| json!([at.iteration as f64, at.measure]))
            .collect())
    }

    pub(super) fn read(value: &Value) -> Self {
        let (iterations, measures) = rows(value).iter().map(|pair| (pair[0], pair[1])).unzip();
        Self { iterations, measures }
    }
}

/// The mean of some samples, and their standard deviation.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl Spread {
    pub(super) fn of(samples: &[f64]) -> Self {
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        let squares: f64 = samples.iter().map(|sample| (sample - mean).powi(2)).sum();
        let deviation = (squares / (samples.len() - 1).max(1) as f64).sqrt();
        Self { mean, deviation }
    }

    pub(super) fn low(self) -> f64 {
        self.mean - self.deviation
    }

    pub(super) fn high(self) -> f64 {
        self.mean + self.deviation
    }
}

/// The largest of `numbers`, or 0 if that is larger.
pub(super) fn largest(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(0.0, f64::max)
}
