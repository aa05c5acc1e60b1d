//! A group's reward at one sort of step: a table of what never changes, and the formulas of the rest.

use std::sync::Arc;

use mfg_core::simd::vectorised;

use super::audit::{Formula, Site, are_finite};
use super::tensors::{Operand, Plan, Sort, Values};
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

    /// Adds to `sums` the rewards of the pairs from `start` on, at the step of this `record`.
    #[inline(always)]
    pub(super) fn add(&self, plan: &Plan, mut record: &[f64], start: usize, sums: &mut [f64]) {
        let fixed = self.fixed.get(start..).unwrap_or(&[]);
        sums.iter_mut().zip(fixed).for_each(|(sum, reward)| *sum += reward);
        for Formula { operand, .. } in &self.varying {
            // A step that has not been observed has an empty record.
            let Some(entries) = record.split_off(..plan.size(operand.tensor)) else {
                return;
            };
            operand.spread.combine(entries, start, sums, |sum, term| *sum += term);
        }
    }

    /// Whether all that varies is the same for every action.
    pub(super) fn varies_by_state_alone(&self) -> bool {
        self.varying.iter().all(|formula| !formula.axes.has(Sort::Action))
    }

    /// Judges what varies, which must be [by state alone](Self::varies_by_state_alone), and adds it to `sums`.
    pub(super) fn add_by_state(&self, site: Site, sums: &mut [f64]) -> Read<()> {
        for formula in &self.varying {
            site.require_finite(formula)?;
            let Operand { tensor, spread } = &formula.operand;
            vectorised(
                #[inline(always)]
                || spread.combine(site.values.of(*tensor), 0, sums, |sum, term| *sum += term),
            );
        }
        Ok(())
    }

    /// The fixed part, for so many `states` with these `legal` pairs.
    pub(super) fn tariff(&self, states: usize, legal: &[bool]) -> Tariff {
        let legal_rewards = || self.fixed.iter().enumerate().filter(|(pair, _)| legal[*pair]);
        let mut base = vec![if self.fixed.is_empty() { 0.0 } else { f64::NEG_INFINITY }; states];
        for (pair, &reward) in legal_rewards() {
            base[pair % states] = base[pair % states].max(reward);
        }
        let mut prices = Vec::new();
        for (pair, &reward) in legal_rewards().filter(|(pair, reward)| **reward != base[pair % states]) {
            prices.resize(self.fixed.len(), 0.0);
            prices[pair] = reward - base[pair % states];
        }
        Tariff { base, prices }
    }
}

/// A fixed reward, as the best that a state offers and what each action falls short of it.
pub(super) struct Tariff {
    pub(super) base: Vec<f64>,
    /// By pair, and never above 0; empty if all are 0.
    pub(super) prices: Vec<f64>,
}
