//! Checking one step's numbers, and naming the step, state, action and rule of a bad one.

use std::ops::Range;

use mfg_core::discrete::PROBABILITY_SLACK;
use mfg_core::{Error, Result};

use super::FiniteGame;
use super::moves::{MOST_JUMPS, Weights};

/// A message names at most this many rules.
const MOST_NAMED: usize = 8;

/// A formula that falls to 0 may come out this far below it.
const ROUNDING: f64 = 1e-12;

impl FiniteGame {
    fn refuse(&self, step: usize, pair: usize, rules: impl Iterator<Item = usize>, fault: String) -> Error {
        let mut rules: Vec<usize> = rules.collect();
        rules.sort_unstable();
        rules.dedup();
        let names: Vec<String> = rules
            .iter()
            .take(MOST_NAMED)
            .map(|&rule| format!("`{}`", self.rules[rule]))
            .collect();
        let states = self.layout.states().size();
        Error::InvalidGame(format!(
            "{}: at {}: {fault}",
            names.join(", "),
            self.layout.describe(step, pair % states, pair / states)
        ))
    }

    /// An index out of range at `step`, if that can explain a bad `number`.
    fn missing_entry(&self, step: usize, number: f64) -> Option<String> {
        let fault = self.schedules.iter().find_map(|schedule| schedule.fault(step));
        fault.filter(|_| number.is_nan())
    }

    pub(super) fn audit_rewards(&self, step: usize, slots: &[f64]) -> Result<()> {
        if slots.iter().all(|slot| slot.is_finite()) {
            return Ok(());
        }
        let Some(term) = self.reward_terms.iter().find(|term| !slots[term.slot].is_finite()) else {
            return Ok(());
        };
        let mend = "keep it finite, also in an empty state: write ln(mu(here) + 1e-20), not ln(mu(here))";
        let fault = self.missing_entry(step, slots[term.slot]);
        let fault = fault.unwrap_or_else(|| format!("the reward is {}; {mend}", slots[term.slot]));
        Err(self.refuse(step, term.place, std::iter::once(term.rule), fault))
    }

    pub(super) fn audit_moves(&self, step: usize, weights: &Weights, pairs: impl Iterator<Item = usize>) -> Result<()> {
        let moves = &self.moves;
        let most = if moves.are_rates {
            MOST_JUMPS
        } else {
            1.0 + PROBABILITY_SLACK
        };
        let authors = |links: Range<usize>| {
            moves
                .authors
                .iter()
                .filter(move |(link, _)| links.contains(&(*link as usize)))
                .map(|&(_, rule)| rule as usize)
        };
        for pair in pairs {
            let in_range = |weight: f64| weight >= -ROUNDING && (moves.are_rates || weight <= most);
            if let Some(link) = moves.links(pair).find(|&link| !in_range(weights.links[link])) {
                let target = self.layout.states().name(moves.targets[link] as usize);
                let weight = weights.links[link];
                let fault = match moves.are_rates {
                    true => format!(
                        "the rate to `{target}`, times `dt`, is {weight}; keep it at 0 or more, for example with max(0, ...)"
                    ),
                    false => format!(
                        "the probability of going to `{target}` is {weight}; keep it in [0, 1], for example with min and max"
                    ),
                };
                let fault = self.missing_entry(step, weight).unwrap_or(fault);
                return Err(self.refuse(step, pair, authors(link..link + 1), fault));
            }
            if weights.totals[pair] > most {
                let fault = match moves.are_rates {
                    true => format!(
                        "the rates, times `dt`, sum to {}, over the limit of {MOST_JUMPS}; lower them or `dt`",
                        weights.totals[pair]
                    ),
                    false => format!(
                        "the probabilities sum to {}; matching rules add up, so lower them to a sum of at most 1",
                        weights.totals[pair]
                    ),
                };
                return Err(self.refuse(step, pair, authors(moves.links(pair)), fault));
            }
        }
        Ok(())
    }
}
