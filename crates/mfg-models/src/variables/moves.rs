//! A group's moves, straight from their formulas. An *outcome* is one combination of the noise's values.

use std::ops::Range;

use mfg_core::discrete::PROBABILITY_SLACK;
use mfg_core::simd::vectorised;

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

    /// Hands `visit` each tile of `pairs` under each outcome. The `operands` are on the frame of the outcomes and pairs.
    #[inline(always)]
    fn for_each_tile(
        &self,
        values: &Values,
        legal: &[bool],
        pairs: Range<usize>,
        operands: &[&Operand],
        mut visit: impl FnMut(Tile),
    ) {
        let mut room = vec![0.0; (1 + operands.len()) * TILE.min(pairs.len())];
        for start in pairs.clone().step_by(TILE) {
            let count = TILE.min(pairs.end - start);
            let (chances, entries) = room[..(1 + operands.len()) * count].split_at_mut(count);
            for outcome in 0..self.outcomes {
                for (chance, &is_legal) in chances.iter_mut().zip(&legal[start..]) {
                    *chance = f64::from(is_legal);
                }
                for Operand { tensor, spread } in self.chances_of(outcome) {
                    spread.combine(values.of(*tensor), start, chances, |product, chance| {
                        *product *= chance.max(0.0)
                    });
                }
                for (operand, entries) in operands.iter().zip(entries.chunks_mut(count)) {
                    values.fill(operand, outcome * self.pairs + start, entries);
                }
                visit(Tile {
                    outcome,
                    start,
                    chances,
                    entries,
                });
            }
        }
    }

    /// Hands `visit` each outcome and `legal` pair that has a chance, with the entry there of `operand`.
    pub(super) fn for_each_draw(
        &self,
        values: &Values,
        legal: &[bool],
        operand: &Operand,
        mut visit: impl FnMut(Draw),
    ) {
        self.for_each_tile(values, legal, 0..self.pairs, &[operand], |tile| {
            for (offset, chance) in tile.possible() {
                visit(Draw {
                    outcome: tile.outcome,
                    pair: tile.start + offset,
                    chance,
                    entry: tile.entries[offset],
                });
            }
        });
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
        let mut room = vec![0.0; 2 * TILE.min(pairs.len())];
        vectorised(
            #[inline(always)]
            || {
                self.for_each_tile(
                    values,
                    legal,
                    pairs,
                    &places,
                    #[inline(always)]
                    |tile| {
                        let count = tile.chances.len();
                        let (states, fractions) = room[..2 * count].split_at_mut(count);
                        self.locate(tile.entries, states, fractions);
                        for (offset, chance) in tile.possible() {
                            if fractions[offset] == 0.0 {
                                visit(tile.start + offset, states[offset] as u32 as usize, chance);
                                continue;
                            }
                            let own = tile.entries.chunks_exact(count).map(|places| places[offset]);
                            for &(state, share) in corners.around(&self.nexts, own) {
                                visit(tile.start + offset, state, chance * share);
                            }
                        }
                    },
                );
            },
        );
    }

    /// From a tile's `places`, writes the `states` that they lie on, wherever the sum of their `fractions` is 0.
    #[inline(always)]
    fn locate(&self, places: &[f64], states: &mut [f64], fractions: &mut [f64]) {
        states.fill(0.0);
        fractions.fill(0.0);
        for (next, places) in self.nexts.iter().zip(places.chunks_exact(states.len())) {
            for ((state, fraction), place) in states.iter_mut().zip(fractions.iter_mut()).zip(places) {
                *state += place * next.stride as f64;
                *fraction += place - place.floor();
            }
        }
    }

    /// Refuses chances that are no distribution, and a next value that is not finite.
    pub(super) fn audit(&self, site: Site) -> Read<()> {
        self.noises.iter().try_for_each(|noise| noise.audit(site))?;
        for Next { value, .. } in &self.nexts {
            if are_finite(site.values.of(value.operand.tensor)) {
                continue;
            }
            let mut first_bad = None;
            self.for_each_draw(site.values, site.legal, &value.operand, |draw| {
                if !draw.entry.is_finite() {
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

/// One outcome at the pairs from `start` on.
struct Tile<'a> {
    outcome: usize,
    start: usize,
    /// 0, or NaN, at a forbidden action.
    chances: &'a [f64],
    /// By operand and pair.
    entries: &'a [f64],
}

impl Tile<'_> {
    /// The pairs, counted from the first, at which the outcome can happen; and its chance.
    #[inline(always)]
    fn possible(&self) -> impl Iterator<Item = (usize, f64)> {
        self.chances
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, chance)| chance > 0.0)
    }
}

/// One outcome at one pair.
pub(super) struct Draw {
    outcome: usize,
    pub(super) pair: usize,
    pub(super) chance: f64,
    pub(super) entry: f64,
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
