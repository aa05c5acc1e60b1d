//! What a solver returns, and the yardsticks that all solvers share.

use mfg_core::discrete::{Certificate, Flow, Policy};
use mfg_core::{Pacing, Run, StopRule};

/// A policy, its flow, and how good it is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// What each player does.
    pub policy: Policy,
    /// Where the population is when everyone plays the policy.
    pub flow: Flow,
    /// The policy's value and exploitability.
    pub certificate: Certificate,
    /// How the run went.
    pub run: Run,
}

impl Solution {
    /// Whether the exploitability is over 1% of what is at stake: the smaller of the
    /// value's size and the exploitability that the run began with.
    pub fn is_poor(&self) -> bool {
        let first = self.run.history.first().map_or(f64::INFINITY, |record| record.measure);
        self.certificate.exploitability > (0.01 * stake(first, &self.certificate)).max(rounding(&self.certificate))
    }
}

fn stake(first: f64, now: &Certificate) -> f64 {
    // A value of 0, as in a fair zero-sum game, says nothing about the rewards' scale.
    if now.value.abs() > 1e-6 * first { first.min(now.value.abs()) } else { first }
}

fn rounding(certificate: &Certificate) -> f64 {
    1e-13 * certificate.value.abs()
}

/// Follows a run's certificates to say what exploitability counts as converged.
pub(crate) struct Yardstick {
    share: f64,
    first: Option<f64>,
    pub(crate) target: f64,
}

impl Yardstick {
    /// For a method whose iteration touches `numbers` numbers. Nine digits would take a large game hours.
    pub(crate) fn new(numbers: usize) -> Self {
        let share = match numbers {
            ..=30_000 => 1e-9,
            30_001..=250_000 => 1e-5,
            _ => 3e-4,
        };
        Self { share, first: None, target: 0.0 }
    }
    /// Notes `certificate` and returns its exploitability.
    pub(crate) fn note(&mut self, certificate: &Certificate) -> f64 {
        let first = *self.first.get_or_insert(certificate.exploitability);
        self.target = (self.share * stake(first, certificate)).max(rounding(certificate));
        certificate.exploitability
    }
}

/// The schedule of an exact method whose iteration touches `numbers` numbers. The limit is one of work,
/// not of time, so that a result does not depend on the machine.
pub(crate) fn pacing(numbers: usize, stop: StopRule) -> Pacing {
    let limit = (4e9 / numbers as f64).clamp(300.0, 50_000.0) as usize;
    let mut pacing = Pacing::up_to(if stop.tolerance.is_some() { 20 * limit } else { limit });
    pacing.patience = 1000;
    if stop.is_exact_count() {
        // Nothing waits on the measurements, so they need only draw a curve.
        pacing.thinning = 0.6;
    }
    pacing
}
