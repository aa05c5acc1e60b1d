//! What the actions offer in some neighbouring states, laid out for vectors.
//!
//! Actions of a state that have the same landing and price are one *offer*, as all moves into a wall are.
//! Offers whose landings lie at one shift from their states form a row. The few that are left are taken one by one.

use std::ops::Range;

use super::fixed_moves::FixedMoves;

/// The most states of a block. All their offers stay in the first-level cache.
pub(super) const BLOCK: usize = 256;

/// Numbers by landing have this many more on each side, so that a row can read them at its shift over its whole width.
pub(super) const MARGIN: usize = BLOCK;

/// A row's width is a multiple of this, so that loops over it have no remainder.
const LANES: usize = 8;

/// An offer by itself costs about as much as this many places in a row.
const COST_ALONE: usize = 6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Offer {
    /// Counted from the block's first.
    pub(super) state: usize,
    /// Counted from the start of the margin.
    pub(super) landing: usize,
    pub(super) price: f64,
    /// The number of actions that make it.
    pub(super) count: f64,
}

/// At most one offer for each state, and none on to the width.
pub(super) struct Row {
    /// Counted from the start of the margin.
    pub(super) landings: Range<usize>,
    /// 0 where there is an offer, and else minus infinity.
    pub(super) bars: Box<[f32]>,
    pub(super) counts: Box<[f32]>,
    /// Empty if all are 0.
    pub(super) prices: Box<[f64]>,
}

/// One action in one state, and its offer's place among the block's weights.
pub(super) struct Link {
    pub(super) action: u32,
    pub(super) state: u32,
    pub(super) weight: u32,
    pub(super) count: u32,
}

/// Its *weights* are one over each state's total, then those of each row, and then those of the offers left over.
pub(super) struct Block {
    pub(super) states: Range<usize>,
    pub(super) width: usize,
    pub(super) rows: Vec<Row>,
    pub(super) left_over: Vec<Offer>,
    pub(super) links: Vec<Link>,
    /// It leads to no landing outside.
    pub(super) reach: Range<usize>,
}

/// An offer, and the actions that make it.
struct Found {
    offer: Offer,
    actions: Vec<u32>,
    /// How many offers before it have the same state and landing.
    layer: usize,
}

impl Found {
    fn row(&self) -> (usize, usize) {
        (self.offer.landing - self.offer.state, self.layer)
    }
}

/// The offers of `states`, in rows.
fn find_offers(moves: &FixedMoves, prices: &[f64], states: &Range<usize>) -> Vec<Found> {
    let mut all = Vec::new();
    for state in states.clone() {
        let made = |action: usize| {
            let pair = action * moves.states + state;
            Some((moves.landing(pair)?, *prices.get(pair).unwrap_or(&0.0), action as u32))
        };
        let mut made: Vec<(usize, f64, u32)> = (0..moves.actions()).filter_map(made).collect();
        made.sort_by(|one, other| one.0.cmp(&other.0).then(other.1.total_cmp(&one.1)));
        for same_landing in made.chunk_by(|one, other| one.0 == other.0) {
            for (layer, same) in same_landing.chunk_by(|one, other| one.1 == other.1).enumerate() {
                let (landing, price, _) = same[0];
                let offer = Offer {
                    state: state - states.start,
                    landing: MARGIN + landing,
                    price,
                    count: same.len() as f64,
                };
                let actions = same.iter().map(|&(.., action)| action).collect();
                all.push(Found { offer, actions, layer });
            }
        }
    }
    all.sort_by_key(Found::row);
    all
}

impl Block {
    /// That of `states`, where `prices` are by pair, or empty if all are 0.
    pub(super) fn new(moves: &FixedMoves, prices: &[f64], states: Range<usize>) -> Self {
        let all = find_offers(moves, prices, &states);
        let landings = || all.iter().map(|found| found.offer.landing - MARGIN);
        let mut block = Self {
            width: states.len().next_multiple_of(LANES),
            states,
            rows: Vec::new(),
            left_over: Vec::new(),
            links: Vec::new(),
            reach: landings().min().unwrap_or(0)..landings().max().map_or(0, |last| last + 1),
        };
        let by_row = all.chunk_by(|one, other| one.row() == other.row());
        let (full, sparse): (Vec<&[Found]>, Vec<&[Found]>) =
            by_row.partition(|row| row.len() * COST_ALONE >= block.width);
        full.into_iter().for_each(|row| block.add_row(row));
        for found in sparse.into_iter().flatten() {
            block.link(found, block.first_left_over() + block.left_over.len());
            block.left_over.push(found.offer);
        }
        block
    }

    fn add_row(&mut self, offers: &[Found]) {
        let (first, _) = offers[0].row();
        let is_priced = offers.iter().any(|found| found.offer.price != 0.0);
        let mut row = Row {
            landings: first..first + self.width,
            bars: vec![f32::NEG_INFINITY; self.width].into(),
            counts: vec![0.0; self.width].into(),
            prices: vec![0.0; if is_priced { self.width } else { 0 }].into(),
        };
        for found in offers {
            let Offer {
                state, price, count, ..
            } = found.offer;
            row.bars[state] = 0.0;
            row.counts[state] = count as f32;
            if is_priced {
                row.prices[state] = price;
            }
            self.link(found, self.first_left_over() + state);
        }
        self.rows.push(row);
    }

    fn link(&mut self, found: &Found, weight: usize) {
        self.links.extend(found.actions.iter().map(|&action| Link {
            action,
            state: found.offer.state as u32,
            weight: weight as u32,
            count: found.actions.len() as u32,
        }));
    }

    /// The place among the weights after those of the rows.
    #[inline(always)]
    pub(super) fn first_left_over(&self) -> usize {
        (1 + self.rows.len()) * self.width
    }

    pub(super) fn weight_count(&self) -> usize {
        self.first_left_over() + self.left_over.len().next_multiple_of(LANES)
    }
}
