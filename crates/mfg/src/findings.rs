//! All that follows from a model and a policy. Each kind works it out in one place, for a solve and for an audit.

use mfg_core::{Claim, Verdict};
use mfg_models::Principal;
use serde_json::Value;

use crate::figures::{CERTIFICATE, Figures, NO_CERTIFICATE};
use crate::tables::Table;

/// Format 1 drew other samples for its cost and moments, which therefore pass within this share.
pub(crate) const RESAMPLED: f64 = 0.01;

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) figures: Figures,
    /// What a principal may read beyond the figures.
    pub(crate) readings: Readings,
    pub(crate) tables: Vec<Table>,
}

impl Findings {
    /// Adds what the exploitability claims, if there is one.
    pub(crate) fn add_claim(&mut self, claim: Option<Claim>) {
        self.figures
            .insert(CERTIFICATE.into(), claim.map_or(NO_CERTIFICATE, Claim::name).into());
    }

    /// What the principal minimises, if these are the findings at its `choice`.
    pub(crate) fn objective(&self, principal: &Principal, choice: &[f64]) -> f64 {
        principal.objective(choice, |name| {
            let number = self.figures.get(name).or_else(|| self.readings.0.get(name));
            number.and_then(Value::as_f64).unwrap_or(f64::NAN)
        })
    }
}

/// The `total_`, `peak_` and `final_` amount of each named state.
#[derive(Default)]
pub(crate) struct Readings(Figures);

impl Readings {
    /// Adds those of `state`, from its `amounts` over time. Each counts in the total with one of `weights`.
    pub(crate) fn add(&mut self, state: &str, weights: &[f64], amounts: impl Iterator<Item = f64>) {
        let mut total = 0.0;
        let mut peak = f64::NEG_INFINITY;
        let mut last = 0.0;
        for (weight, amount) in weights.iter().zip(amounts) {
            total += weight * amount;
            peak = peak.max(amount);
            last = amount;
        }
        for (what, number) in [("total", total), ("peak", peak), ("final", last)] {
            self.0.insert(format!("{what}_{state}"), number.into());
        }
    }
}

/// How a kind's figures are computed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Accuracy {
    /// To rounding.
    Exact,
    /// With an error, by a certificate that is not the one of format 1.
    Estimated {
        verdict: Verdict,
        /// The relative difference that another machine's rounding explains.
        precision: f64,
        /// Whether the cost and the moments come from samples.
        is_sampled: bool,
    },
}

/// A result, worked out again from its stored policy.
pub(crate) struct Recomputed {
    pub(crate) findings: Findings,
    pub(crate) accuracy: Accuracy,
    /// What could not be checked in full.
    pub(crate) notes: Vec<String>,
}
