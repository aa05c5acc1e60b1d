//! One thread's part of the passes in [`scores`](super::scores): some blocks of one group's states.

use std::ops::Range;

use mfg_core::simd::vectorised;

use super::block::{BLOCK, Block, MARGIN};
use super::fixed_moves::FixedMoves;
use super::softmax::{self, ByOffer, LARGEST_SPLIT, Room};

/// One group's scores at one step. Those by landing have no margins.
#[derive(Clone, Copy)]
pub(super) struct StepScores<'a> {
    pub(super) step: usize,
    pub(super) scores: ByOffer<'a>,
}

/// Whose values a backward pass finds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Player {
    OfThePolicy,
    Best,
}

/// One step's scores of the landings within reach, in the form that a softmax reads.
struct Prepared {
    /// The scores themselves, or if they are split their powers of 2.
    numbers: Vec<f64>,
    wrapped: Vec<u64>,
    is_priced: bool,
    is_split: bool,
}

impl Prepared {
    #[inline(always)]
    fn load(&mut self, scores: ByOffer, reach: &Range<usize>) {
        let own = &scores.by_landing[reach.clone()];
        let numbers = &mut self.numbers[MARGIN + reach.start..][..own.len()];
        // A NaN counts as large.
        let large = || {
            own.iter()
                .filter(|score| !(-LARGEST_SPLIT..=LARGEST_SPLIT).contains(*score))
                .count()
        };
        self.is_split = !self.is_priced && large() == 0;
        if self.is_split {
            softmax::split(own, numbers, &mut self.wrapped[MARGIN + reach.start..]);
        } else {
            numbers.copy_from_slice(own);
        }
    }

    #[inline(always)]
    fn weigh(&self, block: &Block, scores: ByOffer, room: &mut Room, weights: &mut [f64]) {
        if self.is_split {
            return block.weigh_split(&self.numbers, &self.wrapped, room, weights);
        }
        let by_landing = &self.numbers;
        block.weigh(ByOffer { by_landing, ..scores }, room, weights);
    }
}

/// The blocks' weights: those of each of the first `kept_steps`, and then room for one block at any other.
struct Store {
    weights: Vec<f64>,
    kept_steps: usize,
    /// By block, where its weights start among a step's; and then their count.
    starts: Vec<usize>,
}

impl Store {
    #[inline(always)]
    fn at(&mut self, step: usize, block: usize) -> &mut [f64] {
        let per_step = self.starts[self.starts.len() - 1];
        let start = if step < self.kept_steps {
            step * per_step + self.starts[block]
        } else {
            self.kept_steps * per_step
        };
        &mut self.weights[start..][..self.starts[block + 1] - self.starts[block]]
    }
}

pub(super) struct Band {
    pub(super) states: Range<usize>,
    blocks: Vec<Block>,
    /// It leads to no landing outside.
    pub(super) reach: Range<usize>,
    /// By landing, with margins: what its players bring there.
    arrivals: Vec<f64>,
    prepared: Prepared,
    store: Store,
    room: Box<Room>,
}

impl Band {
    /// The backward pass reads the weights of the first `kept_steps` from the forward one.
    pub(super) fn new(moves: &FixedMoves, prices: &[f64], states: Range<usize>, kept_steps: usize) -> Self {
        let block = |start: usize| Block::new(moves, prices, start..states.end.min(start + BLOCK));
        let blocks: Vec<Block> = states.clone().step_by(BLOCK).map(block).collect();
        let reaches = blocks.iter().map(|block| block.reach.clone());
        let reach = reaches.reduce(|one, other| one.start.min(other.start)..one.end.max(other.end));
        let mut starts = vec![0];
        for block in &blocks {
            starts.push(starts[starts.len() - 1] + block.weight_count());
        }
        let largest = blocks.iter().map(Block::weight_count).max().unwrap_or(0);
        let with_margins = moves.landings + 2 * MARGIN;
        Self {
            reach: reach.unwrap_or_default(),
            arrivals: vec![0.0; with_margins],
            prepared: Prepared {
                numbers: vec![0.0; with_margins],
                wrapped: vec![0; with_margins],
                is_priced: !prices.is_empty(),
                is_split: false,
            },
            store: Store {
                weights: vec![0.0; kept_steps * starts[blocks.len()] + largest],
                kept_steps,
                starts,
            },
            room: Room::new(),
            blocks,
            states,
        }
    }

    /// By landing, what its players brought there in the last step forward.
    pub(super) fn arrivals(&self) -> &[f64] {
        &self.arrivals[MARGIN..]
    }

    /// Moves its part of the group's `masses` to the landings.
    pub(super) fn forward(&mut self, StepScores { step, scores }: StepScores, masses: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.arrivals[MARGIN..][self.reach.clone()].fill(0.0);
                self.prepared.load(scores, &self.reach);
                for (index, block) in self.blocks.iter().enumerate() {
                    let weights = self.store.at(step, index);
                    self.prepared.weigh(block, scores, &mut self.room, weights);
                    block.scatter(
                        weights,
                        &masses[block.states.clone()],
                        &mut self.room,
                        &mut self.arrivals,
                    );
                }
            },
        );
    }

    /// Adds to the `values` of its states what `player` gets from the price of her action, and from its landing's
    /// value in `ahead`, which has margins.
    pub(super) fn backward(
        &mut self,
        StepScores { step, scores }: StepScores,
        player: Player,
        ahead: &[f64],
        values: &mut [f64],
    ) {
        let gains = ByOffer {
            by_landing: ahead,
            price_weight: 1.0,
        };
        vectorised(
            #[inline(always)]
            || {
                let must_weigh = player == Player::OfThePolicy && step >= self.store.kept_steps;
                if must_weigh {
                    self.prepared.load(scores, &self.reach);
                }
                for ((index, block), values) in self.blocks.iter().enumerate().zip(values.chunks_mut(BLOCK)) {
                    if player == Player::Best {
                        block.largest(gains, &mut self.room);
                        values
                            .iter_mut()
                            .zip(&self.room.by_state)
                            .for_each(|(value, best)| *value += best);
                        continue;
                    }
                    let weights = self.store.at(step, index);
                    if must_weigh {
                        self.prepared.weigh(block, scores, &mut self.room, weights);
                    }
                    block.add_means(weights, gains, &mut self.room, values);
                }
            },
        );
    }

    /// Writes the chances of its states to `policy`, which starts at the group's first state and has rows of this `length`.
    pub(super) fn tabulate(&mut self, StepScores { step, scores }: StepScores, policy: &mut [f64], length: usize) {
        vectorised(
            #[inline(always)]
            || {
                self.prepared.load(scores, &self.reach);
                for (index, block) in self.blocks.iter().enumerate() {
                    let weights = self.store.at(step, index);
                    self.prepared.weigh(block, scores, &mut self.room, weights);
                    block.tabulate(weights, policy, length);
                }
            },
        );
    }
}
