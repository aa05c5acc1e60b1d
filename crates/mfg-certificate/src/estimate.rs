//! A number with its uncertainty.

use mfg_core::continuous::batch::spreads;

/// A difference within this many errors may be chance.
pub(crate) const CHANCE: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) error: f64,
}

impl Estimate {
    pub(crate) const ZERO: Self = Self { value: 0.0, error: 0.0 };

    /// The mean and standard error of a sample whose second half is the mirror image of its first.
    pub(crate) fn of_pairs(sample: &[f64]) -> Self {
        let (first, second) = sample.split_at(sample.len() / 2);
        let pairs: Vec<f64> = first
            .iter()
            .zip(second)
            .map(|(first, second)| (first + second) / 2.0)
            .collect();
        let [value, deviation] = spreads(&pairs, pairs.len())[0];
        Self {
            value,
            error: deviation / (pairs.len() as f64).sqrt(),
        }
    }

    /// The same for a quantity that is known not to be negative.
    pub(crate) fn at_least_zero(self) -> Self {
        let value = self.value.max(0.0);
        Self {
            value,
            error: (self.value + self.error).max(0.0) - value,
        }
    }

    /// Whether the two differ by no more than `allowed`, or than their errors explain.
    pub(crate) fn agrees_with(self, other: Self, allowed: f64) -> bool {
        (self.value - other.value).abs() <= allowed.max(CHANCE * self.error.hypot(other.error))
    }

    /// This, made more uncertain by how far it lies from a `coarser` estimate.
    pub(crate) fn doubted_by(self, coarser: Self) -> Self {
        Self {
            error: self.error + (self.value - coarser.value).abs(),
            ..self
        }
    }
}
