//! The crowd's inner loops. Each works on a band of cells, has no branch, and vectorises.

use std::ops::Range;

use mfg_core::simd::{self, max};

use super::Grid;
use super::cells::{DOWN, HERE, LEFT, RIGHT, UP, around};
use super::softmax::{Chances, Softmax};

/// The random move, applied to `source`, which is 0 in walls. `shaken` covers just the band.
#[inline(always)]
pub(super) fn shake(grid: &Grid, noise: f64, band: Range<usize>, source: &[f64], shaken: &mut [f64]) {
    let [here, up, down, left, right] = around(grid, &band, source);
    let count = here.len();
    let free = &grid.free[band.start..][..count];
    let blocked = &grid.blocked[band.start..][..count];
    let shaken = &mut shaken[..count];
    for at in 0..count {
        let moved = blocked[at].mul_add(here[at], (up[at] + down[at]) + (left[at] + right[at]));
        shaken[at] = free[at] * moved.mul_add(noise / 4.0, (1.0 - noise) * here[at]);
    }
}

/// The chosen move: the mass that it brings to each cell of `band`. `arrived` covers just the band.
#[inline(always)]
pub(super) fn carry(grid: &Grid, band: &Range<usize>, chances: &Chances, masses: &[f64], arrived: &mut [f64]) {
    let count = band.len();
    let [here, above, below, on_left, on_right] = around(grid, band, masses);
    // What goes up comes from the cell below, and so on.
    let remain = &chances.reach[HERE][band.start..][..count];
    let up = &chances.reach[UP][band.start + grid.stride..][..count];
    let down = &chances.reach[DOWN][band.start - grid.stride..][..count];
    let left = &chances.reach[LEFT][band.start + 1..][..count];
    let right = &chances.reach[RIGHT][band.start - 1..][..count];
    let arrived = &mut arrived[..count];
    for at in 0..count {
        let upright = up[at].mul_add(below[at], down[at].mul_add(above[at], remain[at] * here[at]));
        arrived[at] = simd::flush(left[at].mul_add(on_right[at], right[at].mul_add(on_left[at], upright)));
    }
}

/// What a band's values are made from: the value of ending the chosen move in each cell, and the rewards.
pub(super) struct Prospects<'a> {
    pub(super) ahead: [&'a [f64]; 5],
    pub(super) staying: &'a [f64],
    pub(super) price: &'a [f64],
    pub(super) free: &'a [f64],
}

impl Prospects<'_> {
    /// The value of a cell whose players `reach` each cell around with these chances, and are `moving` with that one.
    #[inline(always)]
    pub(super) fn value<const PRICED: bool>(&self, at: usize, reach: [f64; 5], moving: f64) -> f64 {
        let mut value = self.free[at] * self.staying[at];
        if PRICED {
            value = moving.mul_add(-self.price[at], value);
        }
        for (chance, ahead) in reach.into_iter().zip(self.ahead) {
            value = chance.mul_add(ahead[at], value);
        }
        value
    }
}

/// The values of the policy that has these `chances`.
#[inline(always)]
pub(super) fn average<const PRICED: bool>(
    band: &Range<usize>,
    chances: &Chances,
    prospects: &Prospects,
    values: &mut [f64],
) {
    let count = band.len();
    let here = &chances.reach[HERE][band.start..][..count];
    let up = &chances.reach[UP][band.start..][..count];
    let down = &chances.reach[DOWN][band.start..][..count];
    let left = &chances.reach[LEFT][band.start..][..count];
    let right = &chances.reach[RIGHT][band.start..][..count];
    // Without a price it is not read.
    let moving = if PRICED {
        &chances.moving[band.start..][..count]
    } else {
        here
    };
    let values = &mut values[..count];
    for at in 0..count {
        values[at] = prospects.value::<PRICED>(at, [here[at], up[at], down[at], left[at], right[at]], moving[at]);
    }
}

/// The same, straight from the band's `softmax`.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "`at` is a cell, in every table")]
pub(super) fn average_anew<const PRICED: bool>(
    count: usize,
    softmax: &Softmax<PRICED>,
    prospects: &Prospects,
    values: &mut [f64],
) {
    let values = &mut values[..count];
    for at in 0..count {
        let choice = softmax.choice(at);
        values[at] = prospects.value::<PRICED>(at, choice.reach, choice.moving);
    }
}

/// The values of the best action.
#[inline(always)]
pub(super) fn best(grid: &Grid, band: &Range<usize>, prospects: &Prospects, values: &mut [f64]) {
    let Prospects {
        ahead, staying, price, ..
    } = prospects;
    let free = around(grid, band, &grid.free);
    let values = &mut values[..band.len()];
    for at in 0..band.len() {
        let here = ahead[HERE][at];
        let mut moving = f64::NEG_INFINITY;
        for side in 1..5 {
            let there = ahead[side][at];
            moving = max(moving, if free[side][at] > 0.0 { there } else { here });
        }
        values[at] = free[HERE][at] * (staying[at] + max(here, moving - price[at]));
    }
}
