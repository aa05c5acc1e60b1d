//! One thread's part of the passes in [`scores`](super::scores): some blocks of one group's states.

use std::ops::Range;

use mfg_core::simd::{self, vectorised};

use super::fixed_moves::FixedMoves;
use super::hop::{BLOCK, Hop};

/// One group's scores at one step.
#[derive(Clone, Copy)]
pub(super) struct StepScores<'a> {
    pub(super) step: usize,
    pub(super) by_landing: &'a [f64],
    /// By pair; empty if all are 0.
    pub(super) prices: &'a [f64],
    /// How often the prices have been added to the scores.
    pub(super) price_weight: f64,
}

/// Whose values a backward pass finds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Player {
    OfThePolicy,
    Best,
}

pub(super) struct Band<'a> {
    moves: &'a FixedMoves,
    pub(super) states: Range<usize>,
    /// The actions that are legal in some of its states.
    actions: Vec<usize>,
    /// By landing, what its players bring there. All of that is within `reach`.
    pub(super) arrivals: Vec<f64>,
    pub(super) reach: Range<usize>,
    /// By block, action and state: for each of `kept_steps` and then, as room for any other, once more.
    chances: Vec<f64>,
    kept_steps: usize,
    room: Box<[[f64; BLOCK]; 2]>,
}

/// The blocks of `states`, which start at a block's edge.
fn blocks(states: &Range<usize>) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
    let end = states.end;
    states
        .clone()
        .step_by(BLOCK)
        .map(move |start| start..end.min(start + BLOCK))
}

impl<'a> Band<'a> {
    /// The backward pass reads the chances of the first `kept_steps` from the forward one.
    pub(super) fn new(moves: &'a FixedMoves, states: Range<usize>, kept_steps: usize) -> Self {
        let is_used =
            |&action: &usize| blocks(&states).any(|block| moves.hop(action, block.start).barred.len() < block.len());
        let actions: Vec<usize> = (0..moves.actions()).filter(is_used).collect();
        let reaches = actions
            .iter()
            .flat_map(|&action| blocks(&states).map(move |block| moves.hop(action, block.start).reach()));
        let reach = reaches.reduce(|one, other| one.start.min(other.start)..one.end.max(other.end));
        Self {
            moves,
            arrivals: vec![0.0; moves.landings],
            reach: reach.unwrap_or_default(),
            chances: vec![0.0; actions.len() * (kept_steps * states.len() + BLOCK)],
            kept_steps,
            room: Box::new([[0.0; BLOCK]; 2]),
            actions,
            states,
        }
    }

    /// Where the chances of `block` at `step` lie.
    #[inline(always)]
    fn place(&self, step: usize, block: &Range<usize>) -> Range<usize> {
        let before = if step < self.kept_steps {
            step * self.states.len() + block.start - self.states.start
        } else {
            self.kept_steps * self.states.len()
        };
        before * self.actions.len()..(before + block.len()) * self.actions.len()
    }

    /// Writes the chances of `block` to their place.
    #[inline(always)]
    fn softmax(&mut self, scores: StepScores, block: &Range<usize>) {
        let place = self.place(scores.step, block);
        let chances = &mut self.chances[place];
        let [tops, totals] = &mut *self.room;
        let tops = &mut tops[..block.len()];
        let totals = &mut totals[..block.len()];
        tops.fill(f64::NEG_INFINITY);
        totals.fill(0.0);
        for (&action, row) in self.actions.iter().zip(chances.chunks_exact_mut(block.len())) {
            let hop = self.moves.hop(action, block.start);
            hop.gather(scores.by_landing, row);
            add_prices(
                scores.prices,
                action * self.moves.states + block.start,
                scores.price_weight,
                row,
            );
            bar(hop, row);
            tops.iter_mut()
                .zip(&*row)
                .for_each(|(top, &score)| *top = simd::max(*top, score));
        }
        for row in chances.chunks_exact_mut(block.len()) {
            for ((chance, top), total) in row.iter_mut().zip(&*tops).zip(totals.iter_mut()) {
                *chance = simd::exp(*chance - top);
                *total += *chance;
            }
        }
        totals.iter_mut().for_each(|total| *total = 1.0 / *total);
        for row in chances.chunks_exact_mut(block.len()) {
            row.iter_mut()
                .zip(&*totals)
                .for_each(|(chance, scale)| *chance *= scale);
        }
    }

    /// Makes `arrivals` those of its part of the group's `masses`.
    pub(super) fn forward(&mut self, scores: StepScores, masses: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.arrivals[self.reach.clone()].fill(0.0);
                for block in blocks(&self.states) {
                    self.softmax(scores, &block);
                    let chances = &self.chances[self.place(scores.step, &block)];
                    for (&action, row) in self.actions.iter().zip(chances.chunks_exact(block.len())) {
                        let hop = self.moves.hop(action, block.start);
                        hop.scatter(&masses[block.clone()], row, &mut self.room[0], &mut self.arrivals);
                    }
                }
            },
        );
    }

    /// Adds to the `values` of its states what `player` gets from the price of her action and its landing's value `ahead`.
    pub(super) fn backward(&mut self, scores: StepScores, player: Player, ahead: &[f64], values: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (block, values) in blocks(&self.states).zip(values.chunks_mut(BLOCK)) {
                    if player == Player::OfThePolicy && scores.step >= self.kept_steps {
                        self.softmax(scores, &block);
                    }
                    self.add_prospects(scores, player, ahead, &block, values);
                }
            },
        );
    }

    #[inline(always)]
    fn add_prospects(
        &mut self,
        scores: StepScores,
        player: Player,
        ahead: &[f64],
        block: &Range<usize>,
        values: &mut [f64],
    ) {
        let chances = &self.chances[self.place(scores.step, block)];
        let [row, best] = &mut *self.room;
        let row = &mut row[..block.len()];
        let best = &mut best[..block.len()];
        if player == Player::Best {
            best.fill(f64::NEG_INFINITY);
        }
        for (&action, chances) in self.actions.iter().zip(chances.chunks_exact(block.len())) {
            let hop = self.moves.hop(action, block.start);
            hop.gather(ahead, row);
            add_prices(scores.prices, action * self.moves.states + block.start, 1.0, row);
            if player == Player::Best {
                bar(hop, row);
                best.iter_mut()
                    .zip(&*row)
                    .for_each(|(best, &gain)| *best = simd::max(*best, gain));
            } else {
                for ((value, chance), gain) in values.iter_mut().zip(chances).zip(&*row) {
                    *value += chance * gain;
                }
            }
        }
        if player == Player::Best {
            values.iter_mut().zip(&*best).for_each(|(value, best)| *value += best);
        }
    }

    /// Writes the chances of its states to `policy`, a row for each action that starts at the group's first state.
    pub(super) fn tabulate(&mut self, scores: StepScores, policy: &mut [f64], row_length: usize) {
        vectorised(
            #[inline(always)]
            || {
                for block in blocks(&self.states) {
                    self.softmax(scores, &block);
                    let chances = &self.chances[self.place(scores.step, &block)];
                    for (&action, row) in self.actions.iter().zip(chances.chunks_exact(block.len())) {
                        policy[action * row_length..][block.clone()].copy_from_slice(row);
                    }
                }
            },
        );
    }
}

/// Adds `weight` times the `prices`, if there are any, from the pair `first` on.
#[inline(always)]
fn add_prices(prices: &[f64], first: usize, weight: f64, row: &mut [f64]) {
    let prices = prices.get(first..).unwrap_or(&[]);
    row.iter_mut()
        .zip(prices)
        .for_each(|(sum, price)| *sum += weight * price);
}

#[inline(always)]
fn bar(hop: &Hop, row: &mut [f64]) {
    for &state in &hop.barred {
        row[state as usize] = f64::NEG_INFINITY;
    }
}
