//! The softmax of one block of states, from one score for each landing, and the sums that it weighs.
//!
//! Numbers by landing have a [`MARGIN`] on each side, so that every hop can read them at its shift, over its whole width.

use std::hint::select_unpredictable;
use std::ops::Range;

use mfg_core::simd;

use super::fixed_moves::FixedMoves;
use super::hop::{BLOCK, Hop, LANES, Patch};

pub(super) const MARGIN: usize = BLOCK;

/// With this added, a whole number's low bits are the low bits of the `f64`.
const BIAS: f64 = 6_755_399_441_055_744.0;

/// A weight this many powers of 2 below the greatest, about 1e-150 of it, is 0. So no product is a slow subnormal number.
const NEGLIGIBLE_POWERS: f64 = 498.0;

/// Larger scores cannot be [split](split).
pub(super) const LARGEST_SPLIT: f64 = 1e14;

/// What multiplying by 2 to a whole `power` adds to the bits of a number, if they may wrap around.
#[inline(always)]
fn exponent_bits(power: f64) -> u64 {
    (power + BIAS).to_bits() << (f64::MANTISSA_DIGITS - 1)
}

/// Writes each score's exponential as the nearest power of 2, and as bits whose exponent has wrapped around.
/// Neither can overflow, and the bits are a number again once a power near their own is taken off.
#[inline(always)]
pub(super) fn split(scores: &[f64], powers: &mut [f64], wrapped: &mut [u64]) {
    for ((&score, power), wrapped) in scores.iter().zip(powers).zip(wrapped) {
        let (mantissa, nearest) = simd::split_exp(score);
        *power = nearest;
        *wrapped = mantissa.to_bits().wrapping_add(exponent_bits(nearest));
    }
}

/// Such an exponential over 2 to the power `top`.
#[inline(always)]
fn unwrap(power: f64, wrapped: u64, top: f64) -> f64 {
    let weight = f64::from_bits(wrapped.wrapping_sub(exponent_bits(top)));
    select_unpredictable(power - top > -NEGLIGIBLE_POWERS, weight, 0.0)
}

/// A number for each pair: that of its landing, plus its price times a weight.
#[derive(Clone, Copy)]
pub(super) struct ByPair<'a> {
    pub(super) by_landing: &'a [f64],
    /// With [`LANES`] more at the end; empty if all are 0.
    pub(super) prices: &'a [f64],
    pub(super) price_weight: f64,
}

impl ByPair<'_> {
    #[inline(always)]
    fn of_patch(&self, row: &Row, patch: &Patch) -> f64 {
        let price = self.prices.get(row.first_pair + patch.state as usize).unwrap_or(&0.0);
        self.by_landing[MARGIN + patch.landing as usize] + self.price_weight * price
    }

    /// The numbers of the states of `row` if all followed its shift.
    #[inline(always)]
    fn of_shift(&self, row: &Row) -> impl Iterator<Item = f64> {
        static NO_PRICES: [f64; BLOCK] = [0.0; BLOCK];
        let prices = if self.prices.is_empty() {
            &NO_PRICES
        } else {
            &self.prices[row.first_pair..]
        };
        let weight = self.price_weight;
        row.shifted(self.by_landing)
            .iter()
            .zip(prices)
            .map(move |(own, price)| own + weight * price)
    }
}

/// One action in a block.
struct Row<'a> {
    action: usize,
    first_pair: usize,
    hop: &'a Hop,
    /// Where its weights lie among the block's: those of the shift, over the width, and then those of the patches.
    weights: Range<usize>,
}

impl Row<'_> {
    #[inline(always)]
    fn landings(&self) -> Range<usize> {
        let first = MARGIN.saturating_add_signed(self.hop.shift);
        first..first + self.hop.bars.len()
    }

    #[inline(always)]
    fn shifted<'n, T>(&self, by_landing: &'n [T]) -> &'n [T] {
        &by_landing[self.landings()]
    }
}

/// Its *weights* are one over each state's total, and then those of each row. They are not scaled to sum to 1.
pub(super) struct Block<'a> {
    pub(super) states: Range<usize>,
    /// The actions that are legal in some of its states.
    rows: Vec<Row<'a>>,
    pub(super) weight_count: usize,
}

impl<'a> Block<'a> {
    pub(super) fn new(moves: &'a FixedMoves, states: Range<usize>) -> Self {
        let mut weight_count = states.len().next_multiple_of(LANES);
        let mut rows = Vec::new();
        for action in 0..moves.actions() {
            let hop = moves.hop(action, states.start);
            if hop.shifted().next().is_some() {
                let start = weight_count;
                weight_count += (hop.bars.len() + hop.patches.len()).next_multiple_of(LANES);
                rows.push(Row {
                    action,
                    first_pair: action * moves.states + states.start,
                    hop,
                    weights: start..weight_count,
                });
            }
        }
        Self {
            states,
            rows,
            weight_count,
        }
    }

    /// The landings that it leads to, some more than once.
    pub(super) fn landings(&self) -> impl Iterator<Item = usize> {
        let links = self
            .rows
            .iter()
            .flat_map(|row| row.hop.shifted().chain(row.hop.patches.iter().copied()));
        links.map(|link| link.landing as usize)
    }

    /// Writes the largest of each state's `numbers`.
    #[inline(always)]
    pub(super) fn largest(&self, numbers: ByPair, tops: &mut [f64; BLOCK]) {
        tops[..self.states.len().next_multiple_of(LANES)].fill(f64::MIN);
        for row in &self.rows {
            // `f64::max` keeps this from becoming a masked store, which is very slow on some processors.
            for ((top, number), &bar) in tops.iter_mut().zip(numbers.of_shift(row)).zip(&row.hop.bars) {
                *top = top.max(number + f64::from(bar));
            }
            for patch in &row.hop.patches {
                let top = &mut tops[patch.state as usize];
                *top = top.max(numbers.of_patch(row, patch));
            }
        }
    }

    /// Writes the `weights`, with an exponential for each pair's score.
    #[inline(always)]
    pub(super) fn weigh(&self, scores: ByPair, tops: &mut [f64; BLOCK], weights: &mut [f64]) {
        self.largest(scores, tops);
        self.write_weights(
            weights,
            #[inline(always)]
            |row| {
                let terms = scores.of_shift(row).zip(&row.hop.bars).zip(&*tops);
                terms.map(|((score, &bar), top)| simd::exp(score + f64::from(bar) - top))
            },
            #[inline(always)]
            |row, patch| simd::exp(scores.of_patch(row, patch) - tops[patch.state as usize]),
        );
    }

    /// The same without prices, from the landings' exponentials, which are [split](split).
    #[inline(always)]
    pub(super) fn weigh_split(&self, powers: &[f64], wrapped: &[u64], tops: &mut [f64; BLOCK], weights: &mut [f64]) {
        let by_pair = ByPair {
            by_landing: powers,
            prices: &[],
            price_weight: 0.0,
        };
        self.largest(by_pair, tops);
        self.write_weights(
            weights,
            #[inline(always)]
            |row| {
                let terms = row
                    .shifted(powers)
                    .iter()
                    .zip(row.shifted(wrapped))
                    .zip(&row.hop.bars)
                    .zip(&*tops);
                terms.map(|(((power, &wrapped), &bar), &top)| unwrap(power + f64::from(bar), wrapped, top))
            },
            #[inline(always)]
            |_, patch| {
                let landing = MARGIN + patch.landing as usize;
                unwrap(powers[landing], wrapped[landing], tops[patch.state as usize])
            },
        );
    }

    #[inline(always)]
    fn write_weights<'r, Shifted: Iterator<Item = f64>>(
        &'r self,
        weights: &mut [f64],
        of_shift: impl Fn(&'r Row<'a>) -> Shifted,
        of_patch: impl Fn(&Row, &Patch) -> f64,
    ) {
        let width = self.states.len().next_multiple_of(LANES);
        let (totals, rest) = weights.split_at_mut(width);
        totals.fill(0.0);
        for row in &self.rows {
            let (shifted, patched) = rest[row.weights.start - width..].split_at_mut(width);
            for ((weight, total), found) in shifted.iter_mut().zip(totals.iter_mut()).zip(of_shift(row)) {
                *weight = found;
                *total += found;
            }
            for (weight, patch) in patched.iter_mut().zip(&row.hop.patches) {
                *weight = of_patch(row, patch);
                totals[patch.state as usize] += *weight;
            }
        }
        totals[..self.states.len()]
            .iter_mut()
            .for_each(|total| *total = 1.0 / *total);
    }

    /// Adds to `arrivals`, by landing, where its `masses` go.
    #[inline(always)]
    pub(super) fn scatter(&self, weights: &[f64], masses: &[f64], scaled: &mut [f64; BLOCK], arrivals: &mut [f64]) {
        for ((scaled, mass), inverse) in scaled.iter_mut().zip(masses).zip(weights) {
            *scaled = mass * inverse;
        }
        let width = masses.len().next_multiple_of(LANES);
        scaled[masses.len()..width].fill(0.0);
        for row in &self.rows {
            let (shifted, patched) = weights[row.weights.clone()].split_at(width);
            for ((sum, weight), mass) in arrivals[row.landings()].iter_mut().zip(shifted).zip(&*scaled) {
                *sum = weight.mul_add(*mass, *sum);
            }
            for (patch, weight) in row.hop.patches.iter().zip(patched) {
                arrivals[MARGIN + patch.landing as usize] += weight * scaled[patch.state as usize];
            }
        }
    }

    /// Adds to each state's one of `values` the mean of its `gains`.
    #[inline(always)]
    pub(super) fn add_means(&self, weights: &[f64], gains: ByPair, sums: &mut [f64; BLOCK], values: &mut [f64]) {
        let width = values.len().next_multiple_of(LANES);
        sums[..width].fill(0.0);
        for row in &self.rows {
            let (shifted, patched) = weights[row.weights.clone()].split_at(width);
            for ((sum, weight), gain) in sums.iter_mut().zip(shifted).zip(gains.of_shift(row)) {
                *sum = weight.mul_add(gain, *sum);
            }
            for (patch, weight) in row.hop.patches.iter().zip(patched) {
                sums[patch.state as usize] += weight * gains.of_patch(row, patch);
            }
        }
        for ((value, sum), inverse) in values.iter_mut().zip(&*sums).zip(weights) {
            *value += sum * inverse;
        }
    }

    /// Writes its chances to `policy`, which has a row of this `length` for each action.
    pub(super) fn tabulate(&self, weights: &[f64], policy: &mut [f64], length: usize) {
        for row in &self.rows {
            let (shifted, patched) = weights[row.weights.clone()].split_at(row.hop.bars.len());
            let chances = &mut policy[row.action * length..][self.states.clone()];
            for ((chance, weight), inverse) in chances.iter_mut().zip(shifted).zip(weights) {
                *chance = weight * inverse;
            }
            for (patch, weight) in row.hop.patches.iter().zip(patched) {
                chances[patch.state as usize] = weight * weights[patch.state as usize];
            }
        }
    }
}
