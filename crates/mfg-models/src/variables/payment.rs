//! A group's reward at one sort of step: a table of what never changes, and the formulas of the rest.

use std::sync::Arc;

use super::audit::{Formula, Site, are_finite};
use super::tensors::{Plan, Values};
use crate::file::Read;

#[derive(Debug, Clone)]
pub(super) struct Payment {
    /// By pair; empty if all are 0.
    fixed: Arc<[f64]>,
    pub(super) varying: Vec<Formula>,
}

/// A number that is not finite belongs to a forbidden action, or has been refused. Solvers want 0 there.
fn finite_or_zero(number: f64) -> f64 {
    if number.is_finite() { number } else { 0.0 }
}

impl Payment {
    /// The sum of `formulas` over so many `pairs`. The fixed ones are not judged here.
    pub(super) fn new(formulas: &[Formula], values: &Values, pairs: usize) -> Self {
        let mut fixed = Vec::new();
        let mut varying = Vec::new();
        for formula in formulas {
            let operand = &formula.operand;
            if values.plan.varies(operand.tensor) {
                varying.push(formula.clone());
                continue;
            }
            fixed.resize(pairs, 0.0);
            let add = |sum: &mut f64, term: f64| *sum += finite_or_zero(term);
            operand.spread.combine(values.of(operand.tensor), 0, &mut fixed, add);
        }
        let fixed = fixed.into();
        Self { fixed, varying }
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = usize> {
        self.varying.iter().map(|formula| formula.operand.tensor)
    }

    /// The numbers that a step's record holds.
    pub(super) fn record_length(&self, plan: &Plan) -> usize {
        self.roots().map(|tensor| plan.size(tensor)).sum()
    }

    /// Judges the formulas that vary, and makes `record` their entries.
    pub(super) fn record(&self, site: Site, record: &mut Vec<f64>) -> Read<()> {
        record.clear();
        record.reserve_exact(self.record_length(site.values.plan));
        for formula in &self.varying {
            let entries = site.values.of(formula.operand.tensor);
            if are_finite(entries) {
                record.extend_from_slice(entries);
            } else {
                site.require_finite(formula)?;
                record.extend(entries.iter().copied().map(finite_or_zero));
            }
        }
        Ok(())
    }

    /// The reward of one `pair`, from formulas that have been worked out.
    pub(super) fn of_pair(&self, values: &Values, pair: usize) -> f64 {
        let varying = self.varying.iter().map(|formula| values.at(&formula.operand, pair));
        self.fixed.get(pair).unwrap_or(&0.0) + varying.sum::<f64>()
    }

    /// Writes the `rewards` of the pairs from `start` on, at the step of this `record`.
    #[inline(always)]
    pub(super) fn fill(&self, plan: &Plan, mut record: &[f64], start: usize, rewards: &mut [f64]) {
        let mut is_begun = !self.fixed.is_empty();
        if is_begun {
            rewards.copy_from_slice(&self.fixed[start..][..rewards.len()]);
        }
        for Formula { operand, .. } in &self.varying {
            // A step that has not been observed has an empty record.
            let Some(entries) = record.split_off(..plan.size(operand.tensor)) else {
                break;
            };
            if is_begun {
                operand
                    .spread
                    .combine(entries, start, rewards, |sum, term| *sum += term);
            } else {
                operand.spread.fill(entries, start, rewards);
            }
            is_begun = true;
        }
        if !is_begun {
            rewards.fill(0.0);
        }
    }
}
