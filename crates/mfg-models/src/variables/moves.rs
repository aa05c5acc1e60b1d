//! A group's moves, straight from their formulas. An *outcome* is one combination of the noise's values.

use std::ops::Range;

use mfg_core::discrete::PROBABILITY_SLACK;

use super::Variable;
use super::audit::{Formula, Site, are_finite};
use super::tensors::{Axes, Operand, Values};
use crate::file::Read;

/// The pairs whose moves are worked out together.
pub(super) const TILE: usize = 256;

/// A formula that falls to 0 may come out this far below it.
const ROUNDING: f64 = 1e-12;

#[derive(Debug, Clone)]
pub(super) struct Noise {
    pub(super) variable: Variable,
    /// The field of its chances.
    pub(super) path: String,
    /// By value.
    pub(super) chances: Vec<Formula>,
}

/// Where one state variable goes, by outcome and pair.
#[derive(Debug, Clone)]
pub(super) struct Next {
    pub(super) variable: Variable,
    /// What one place on its grid adds to the number of the state.
    pub(super) stride: usize,
    pub(super) value: Formula,
    /// The period, if the formula is a `mod`.
    pub(super) period: Option<f64>,
    /// That value's place on the grid.
    pub(super) place: Operand,
}

#[derive(Debug, Clone)]
pub(super) struct Moves {
    pub(super) noises: Vec<Noise>,
    pub(super) nexts: Vec<Next>,
    pub(super) pairs: usize,
    pub(super) outcomes: usize,
    /// The axes of the outcomes and the pairs.
    frame: Axes,
}

/// The states around a point that may lie between the values of the grid, and the share of each.
#[derive(Default)]
pub(super) struct Corners(Vec<(usize, f64)>);

impl Corners {
    /// Those of the point at `places`, one for each of `nexts`.
    #[inline]
    pub(super) fn around(&mut self, nexts: &[Next], places: impl Iterator<Item = f64>) -> &[(usize, f64)] {
        let shares = &mut self.0;
        shares.clear();
        shares.push((0, 1.0));
        let mut lowest = 0;
        for (next, place) in nexts.iter().zip(places) {
            let below = place as u32;
            let upper_share = place - f64::from(below);
            lowest += below as usize * next.stride;
            if upper_share > 0.0 {
                for corner in 0..shares.len() {
                    let (state, share) = shares[corner];
                    shares[corner].1 = share * (1.0 - upper_share);
                    shares.push((state + next.stride, share * upper_share));
                }
            }
        }
        shares.iter_mut().for_each(|(state, _)| *state += lowest);
        shares
    }
}

impl Moves {
    pub(super) fn new(noises: Vec<Noise>, nexts: Vec<Next>, pairs: usize, frame: Axes) -> Self {
        Self {
            outcomes: noises.iter().map(|noise| noise.chances.len()).product(),
            noises,
            nexts,
            pairs,
            frame,
        }
    }

    /// The tensors that the moves are made from.
    pub(super) fn roots(&self) -> impl Iterator<Item = usize> {
        let chances = self.noises.iter().flat_map(|noise| &noise.chances);
        let places = self.nexts.iter().map(|next| next.place.tensor);
        chances.map(|chance| chance.operand.tensor).chain(places)
    }

    /// For each noise, the chance of its value in `outcome`.
    pub(super) fn chances_of(&self, mut outcome: usize) -> impl Iterator<Item = &Operand> {
        self.noises.iter().rev().map(move |noise| {
            let chance = &noise.chances[outcome % noise.chances.len()];
            outcome /= noise.chances.len();
            &chance.operand
        })
    }

    /// Hands `visit` each outcome and pair, among `pairs`, that is `legal` and has a chance; and that chance.
    /// It also gets the entries there of the `operands`, which are on the frame of the outcomes and pairs.
    #[inline]
    pub(super) fn for_each_draw(
        &self,
        values: &Values,
        legal: &[bool],
        pairs: Range<usize>,
        operands: &[&Operand],
        mut visit: impl FnMut(Draw),
    ) {
        let width = TILE.min(pairs.len());
        let mut room = vec![0.0; (1 + operands.len()) * width];
        let (chances, entries) = room.split_at_mut(width);
        for start in pairs.clone().step_by(TILE) {
            let count = width.min(pairs.end - start);
            let chances = &mut chances[..count];
            for outcome in 0..self.outcomes {
                chances.fill(1.0);
                for Operand { tensor, spread } in self.chances_of(outcome) {
                    spread.combine(values.of(*tensor), start, chances, |product, chance| {
                        *product *= chance.max(0.0)
                    });
                }
                for (operand, entries) in operands.iter().zip(entries.chunks_mut(width)) {
                    values.fill(operand, outcome * self.pairs + start, &mut entries[..count]);
                }
                for (offset, (&chance, &is_legal)) in chances.iter().zip(&legal[start..]).enumerate() {
                    if is_legal && chance > 0.0 {
                        visit(Draw {
                            outcome,
                            pair: start + offset,
                            chance,
                            entries: entries.get(offset..).unwrap_or(&[]).iter().step_by(width).copied(),
                        });
                    }
                }
            }
        }
    }

    /// Hands `visit` each legal one of `pairs`, a state that it may lead to, and the chance. A state may come more than once.
    #[inline]
    pub(super) fn for_each_link(
        &self,
        values: &Values,
        legal: &[bool],
        pairs: Range<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let places: Vec<&Operand> = self.nexts.iter().map(|next| &next.place).collect();
        let mut corners = Corners::default();
        self.for_each_draw(values, legal, pairs, &places, |draw| {
            for &(state, share) in corners.around(&self.nexts, draw.entries) {
                visit(draw.pair, state, draw.chance * share);
            }
        });
    }

    /// Refuses chances that are no distribution, and a next value that is not finite.
    pub(super) fn audit(&self, site: Site) -> Read<()> {
        self.noises.iter().try_for_each(|noise| noise.audit(site))?;
        for Next { value, .. } in &self.nexts {
            if are_finite(site.values.of(value.operand.tensor)) {
                continue;
            }
            let mut first_bad = None;
            self.for_each_draw(site.values, site.legal, 0..self.pairs, &[&value.operand], |mut draw| {
                if draw.entries.any(|entry| !entry.is_finite()) {
                    first_bad.get_or_insert(draw.outcome * self.pairs + draw.pair);
                }
            });
            if let Some(entry) = first_bad {
                return Err(site.not_finite(value, self.frame.point(entry)));
            }
        }
        Ok(())
    }
}

/// One outcome at one pair.
pub(super) struct Draw<'a> {
    outcome: usize,
    pub(super) pair: usize,
    pub(super) chance: f64,
    pub(super) entries: std::iter::Copied<std::iter::StepBy<std::slice::Iter<'a, f64>>>,
}

impl Noise {
    fn audit(&self, site: Site) -> Read<()> {
        let values = site.values;
        let mut totals = vec![0.0; site.legal.len()];
        for chance in &self.chances {
            let Operand { tensor, spread } = &chance.operand;
            site.require_finite(chance)?;
            if values.of(*tensor).iter().any(|&chance| chance < -ROUNDING)
                && let Some(pair) = site
                    .legal_pairs()
                    .find(|&pair| values.at(&chance.operand, pair) < -ROUNDING)
            {
                let number = values.at(&chance.operand, pair);
                let message = format!("this chance is {number}; keep it from 0 to 1, for example with min and max");
                return Err(site.fault(&chance.path, &site.pair_point(pair), &message));
            }
            spread.combine(values.of(*tensor), 0, &mut totals, |total, chance| *total += chance);
        }
        let Some(pair) = site
            .legal_pairs()
            .find(|&pair| (totals[pair] - 1.0).abs() > PROBABILITY_SLACK)
        else {
            return Ok(());
        };
        // Twelve decimals hide the sum's rounding error.
        let total = (totals[pair] * 1e12).round() / 1e12;
        let message = format!("the chances sum to {total}; change them so that they sum to 1");
        Err(site.fault(&self.path, &site.pair_point(pair), &message))
    }
}
