//! The softmax of a [`Block`]'s offers, from one score for each landing, and the sums that it weighs.

use std::hint::select_unpredictable;

use mfg_core::simd::{self, NEGLIGIBLE_POWERS, ROUNDER, exponent_bits};

use super::block::{BLOCK, Block, Link, Offer, Row};

/// Larger scores cannot be [split](split).
pub(super) const LARGEST_SPLIT: f64 = 1e14;

/// Writes each score's exponential as the nearest power of 2, and as bits whose exponent has wrapped around.
/// Neither can overflow, and the bits are a number again once a power near their own is taken off.
#[inline(always)]
pub(super) fn split(scores: &[f64], powers: &mut [f64], wrapped: &mut [u64]) {
    for ((&score, power), wrapped) in scores.iter().zip(powers).zip(wrapped) {
        let (mantissa, nearest) = simd::split_exp(score);
        *power = nearest;
        *wrapped = mantissa.to_bits().wrapping_add(exponent_bits(nearest + ROUNDER));
    }
}

/// Such an exponential over 2 to the power `top`.
#[inline(always)]
fn unwrap(power: f64, wrapped: u64, top: f64) -> f64 {
    let weight = f64::from_bits(wrapped.wrapping_sub(exponent_bits(top + ROUNDER)));
    select_unpredictable(power - top > -NEGLIGIBLE_POWERS, weight, 0.0)
}

/// A number for each offer: that of its landing, plus its price times a weight.
#[derive(Clone, Copy)]
pub(super) struct ByOffer<'a> {
    pub(super) by_landing: &'a [f64],
    pub(super) price_weight: f64,
}

impl ByOffer<'_> {
    #[inline(always)]
    fn of(&self, offer: &Offer) -> f64 {
        self.by_landing[offer.landing] + self.price_weight * offer.price
    }

    /// Those of `row`, which are put together in `room` if it has prices.
    #[inline(always)]
    fn of_row<'r>(&'r self, row: &Row, room: &'r mut [f64; BLOCK]) -> &'r [f64] {
        let own = &self.by_landing[row.landings.clone()];
        if row.prices.is_empty() {
            return own;
        }
        for ((number, own), price) in room.iter_mut().zip(own).zip(&row.prices) {
            *number = own + self.price_weight * price;
        }
        &room[..own.len()]
    }
}

/// Working space for one block.
pub(super) struct Room {
    pub(super) by_state: [f64; BLOCK],
    row: [f64; BLOCK],
}

impl Room {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            by_state: [0.0; BLOCK],
            row: [0.0; BLOCK],
        })
    }
}

impl Block {
    /// Leaves the largest of each state's `numbers` in the `room`.
    #[inline(always)]
    pub(super) fn largest(&self, numbers: ByOffer, room: &mut Room) {
        let tops = &mut room.by_state[..self.width];
        tops.fill(f64::MIN);
        for row in &self.rows {
            // `f64::max` keeps this from becoming a masked store, which is very slow on some processors.
            for ((top, number), &bar) in tops.iter_mut().zip(numbers.of_row(row, &mut room.row)).zip(&row.bars) {
                *top = top.max(number + f64::from(bar));
            }
        }
        for offer in &self.left_over {
            tops[offer.state] = tops[offer.state].max(numbers.of(offer));
        }
    }

    /// Writes the `weights`, with an exponential for each offer's score.
    #[inline(always)]
    pub(super) fn weigh(&self, scores: ByOffer, room: &mut Room, weights: &mut [f64]) {
        self.largest(scores, room);
        let tops = &room.by_state;
        let (totals, rest) = weights.split_at_mut(self.width);
        totals.fill(0.0);
        for (row, own) in self.rows.iter().zip(rest.chunks_exact_mut(self.width)) {
            let terms = scores.of_row(row, &mut room.row).iter().zip(&row.bars).zip(tops);
            write_row(
                row,
                terms.map(|((score, &bar), top)| simd::exp(score + f64::from(bar) - top)),
                own,
                totals,
            );
        }
        self.finish(weights, |offer| simd::exp(scores.of(offer) - tops[offer.state]));
    }

    /// The same without prices, from the landings' exponentials, which are [split](split).
    #[inline(always)]
    pub(super) fn weigh_split(&self, powers: &[f64], wrapped: &[u64], room: &mut Room, weights: &mut [f64]) {
        let by_offer = ByOffer {
            by_landing: powers,
            price_weight: 0.0,
        };
        self.largest(by_offer, room);
        let tops = &room.by_state;
        let (totals, rest) = weights.split_at_mut(self.width);
        totals.fill(0.0);
        for (row, own) in self.rows.iter().zip(rest.chunks_exact_mut(self.width)) {
            let exponentials = powers[row.landings.clone()].iter().zip(&wrapped[row.landings.clone()]);
            let terms = exponentials.zip(&row.bars).zip(tops);
            write_row(
                row,
                terms.map(|(((power, &bits), &bar), &top)| unwrap(power + f64::from(bar), bits, top)),
                own,
                totals,
            );
        }
        self.finish(weights, |offer| {
            unwrap(powers[offer.landing], wrapped[offer.landing], tops[offer.state])
        });
    }

    /// Adds to the rows' `weights` those of the offers left over, and inverts the totals.
    #[inline(always)]
    fn finish(&self, weights: &mut [f64], exponential: impl Fn(&Offer) -> f64) {
        let (totals, left_over) = weights.split_at_mut(self.first_left_over());
        for (weight, offer) in left_over.iter_mut().zip(&self.left_over) {
            *weight = offer.count * exponential(offer);
            totals[offer.state] += *weight;
        }
        totals[..self.states.len()]
            .iter_mut()
            .for_each(|total| *total = 1.0 / *total);
    }

    /// Adds to `arrivals`, by landing, where its `masses` go.
    #[inline(always)]
    pub(super) fn scatter(&self, weights: &[f64], masses: &[f64], room: &mut Room, arrivals: &mut [f64]) {
        let scaled = &mut room.by_state[..self.width];
        for ((scaled, mass), inverse) in scaled.iter_mut().zip(masses).zip(weights) {
            *scaled = mass * inverse;
        }
        scaled[masses.len()..].fill(0.0);
        for (row, own) in self.rows.iter().zip(weights[self.width..].chunks_exact(self.width)) {
            for ((sum, weight), mass) in arrivals[row.landings.clone()].iter_mut().zip(own).zip(&*scaled) {
                *sum = weight.mul_add(*mass, *sum);
            }
        }
        for (offer, weight) in self.left_over.iter().zip(&weights[self.first_left_over()..]) {
            arrivals[offer.landing] += weight * scaled[offer.state];
        }
    }

    /// Adds to each state's one of `values` the mean of its `gains`.
    #[inline(always)]
    pub(super) fn add_means(&self, weights: &[f64], gains: ByOffer, room: &mut Room, values: &mut [f64]) {
        let sums = &mut room.by_state[..self.width];
        sums.fill(0.0);
        for (row, own) in self.rows.iter().zip(weights[self.width..].chunks_exact(self.width)) {
            for ((sum, weight), gain) in sums.iter_mut().zip(own).zip(gains.of_row(row, &mut room.row)) {
                *sum = weight.mul_add(*gain, *sum);
            }
        }
        for (offer, weight) in self.left_over.iter().zip(&weights[self.first_left_over()..]) {
            sums[offer.state] += weight * gains.of(offer);
        }
        for ((value, sum), inverse) in values.iter_mut().zip(&*sums).zip(weights) {
            *value += sum * inverse;
        }
    }

    /// Writes its chances to `policy`, which has a row of this `length` for each action.
    pub(super) fn tabulate(&self, weights: &[f64], policy: &mut [f64], length: usize) {
        for &Link {
            action,
            state,
            weight,
            count,
        } in &self.links
        {
            let chance = weights[weight as usize] * weights[state as usize] / f64::from(count);
            policy[action as usize * length + self.states.start + state as usize] = chance.min(1.0);
        }
    }
}

/// Writes the `weights` of `row` from its offers' `exponentials`, and adds them to the states' `totals`.
#[inline(always)]
fn write_row(row: &Row, exponentials: impl Iterator<Item = f64>, weights: &mut [f64], totals: &mut [f64]) {
    for (((weight, total), exponential), &count) in weights.iter_mut().zip(totals).zip(exponentials).zip(&row.counts) {
        *weight = f64::from(count) * exponential;
        *total += *weight;
    }
}
