//! The crowd's inner loops. Each works on a band of cells, has no branch, and vectorises.

use std::ops::Range;

use mfg_core::simd::{self, max};

use super::Grid;

/// The exponent of a move that cannot be made.
pub(super) const NEVER: f64 = -1e300;

/// The entries of `band` and of its neighbours above, below, left and right.
#[inline(always)]
pub(super) fn around<'a>(grid: &Grid, band: &Range<usize>, by_cell: &'a [f64]) -> [&'a [f64]; 5] {
    let (start, count) = (band.start, band.len());
    [
        &by_cell[start..][..count],
        &by_cell[start - grid.stride..][..count],
        &by_cell[start + grid.stride..][..count],
        &by_cell[start - 1..][..count],
        &by_cell[start + 1..][..count],
    ]
}

/// The random move, applied to `source`, which is 0 in walls. `shaken` covers just the band.
#[inline(always)]
pub(super) fn shake(grid: &Grid, noise: f64, band: Range<usize>, source: &[f64], shaken: &mut [f64]) {
    let [here, up, down, left, right] = around(grid, &band, source);
    let (free, blocked, shaken) = (
        &grid.free[band.clone()],
        &grid.blocked[band.clone()],
        &mut shaken[..band.len()],
    );
    for at in 0..band.len() {
        let moved = blocked[at].mul_add(here[at], (up[at] + down[at]) + (left[at] + right[at]));
        shaken[at] = free[at] * moved.mul_add(noise / 4.0, (1.0 - noise) * here[at]);
    }
}

/// The exponentials of one score per cell, as mantissas and exponents, so that none overflows.
#[derive(Clone)]
pub(super) struct Exponentials {
    mantissas: Vec<f64>,
    exponents: Vec<f64>,
}

impl Exponentials {
    pub(super) fn new(grid: &Grid) -> Self {
        Self {
            mantissas: vec![0.0; grid.size()],
            exponents: vec![NEVER; grid.size()],
        }
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, grid: &Grid, band: Range<usize>, scores: &[f64]) {
        let outputs = self.mantissas[band.clone()]
            .iter_mut()
            .zip(&mut self.exponents[band.clone()]);
        for ((mantissa, exponent), (&score, &free)) in outputs.zip(scores[band.clone()].iter().zip(&grid.free[band])) {
            let split = simd::split_exp(score);
            (*mantissa, *exponent) = (split.0, if free > 0.0 { split.1 } else { NEVER });
        }
    }
}

/// A cell's unnormalised action weights.
pub(super) struct Weights {
    pub(super) stay: f64,
    /// Of one move that a wall blocks.
    pub(super) blocked: f64,
    /// Up, down, left and right; 0 into a wall.
    pub(super) moves: [f64; 4],
    /// Of all that leaves the player in the cell.
    pub(super) remain: f64,
    pub(super) total: f64,
}

/// The softmax of a band of cells. A move's score is that of the cell that it leads to. Staying has
/// its own score if moves are `PRICED`, and else that of the cell.
pub(super) struct Softmax<'a, const PRICED: bool> {
    mantissas: [&'a [f64]; 5],
    exponents: [&'a [f64]; 5],
    stay: [&'a [f64]; 2],
    blocked: &'a [f64],
}

impl<'a, const PRICED: bool> Softmax<'a, PRICED> {
    #[inline(always)]
    pub(super) fn new(grid: &'a Grid, band: &Range<usize>, [cells, stay]: &'a [Exponentials; 2]) -> Self {
        let (start, count) = (band.start, band.len());
        Self {
            mantissas: around(grid, band, &cells.mantissas),
            exponents: around(grid, band, &cells.exponents),
            stay: [&stay.mantissas[start..][..count], &stay.exponents[start..][..count]],
            blocked: &grid.blocked[start..][..count],
        }
    }

    #[inline(always)]
    pub(super) fn weights(&self, at: usize) -> Weights {
        let (m, k) = (&self.mantissas, &self.exponents);
        let own = if !PRICED || self.blocked[at] > 0.0 {
            k[0][at]
        } else {
            NEVER
        };
        let top = max(
            max(max(k[1][at], k[2][at]), max(k[3][at], k[4][at])),
            if PRICED { max(own, self.stay[1][at]) } else { own },
        );
        let blocked = weight(m[0][at], own - top);
        let stay = if PRICED {
            weight(self.stay[0][at], self.stay[1][at] - top)
        } else {
            blocked
        };
        let moves = [
            weight(m[1][at], k[1][at] - top),
            weight(m[2][at], k[2][at] - top),
            weight(m[3][at], k[3][at] - top),
            weight(m[4][at], k[4][at] - top),
        ];
        let remain = self.blocked[at].mul_add(blocked, stay);
        Weights {
            stay,
            blocked,
            moves,
            remain,
            total: remain + ((moves[0] + moves[1]) + (moves[2] + moves[3])),
        }
    }
}

#[inline(always)]
fn weight(mantissa: f64, exponent: f64) -> f64 {
    if exponent < -498.0 {
        0.0
    } else {
        mantissa * simd::power_of_two(exponent)
    }
}

/// Splits each cell's mass into what remains and what goes up, down, left and right.
#[inline(always)]
pub(super) fn divide<const PRICED: bool>(
    softmax: &Softmax<PRICED>,
    masses: &[f64],
    remain: &mut [f64],
    up: &mut [f64],
    down: &mut [f64],
    left: &mut [f64],
    right: &mut [f64],
) {
    let count = softmax.blocked.len();
    let (masses, remain, up, down, left, right) = (
        &masses[..count],
        &mut remain[..count],
        &mut up[..count],
        &mut down[..count],
        &mut left[..count],
        &mut right[..count],
    );
    for at in 0..count {
        let weights = softmax.weights(at);
        let scale = masses[at] / weights.total;
        remain[at] = scale * weights.remain;
        (up[at], down[at], left[at], right[at]) = (
            scale * weights.moves[0],
            scale * weights.moves[1],
            scale * weights.moves[2],
            scale * weights.moves[3],
        );
    }
}

/// Sums in each cell of `band` the parts from [`divide`] that end there.
#[inline(always)]
pub(super) fn collect(grid: &Grid, band: Range<usize>, parts: &[Vec<f64>; 5], arrived: &mut [f64]) {
    let from = |part: usize, side: usize| around(grid, &band, &parts[part])[side];
    let (remain, up, down, left, right) = (from(0, 0), from(1, 2), from(2, 1), from(3, 4), from(4, 3));
    let arrived = &mut arrived[band.start..][..band.len()];
    for at in 0..band.len() {
        arrived[at] = simd::flush(remain[at] + ((up[at] + down[at]) + (left[at] + right[at])));
    }
}

/// What a band's values are made from: the value of ending the chosen move in each cell, and the rewards.
pub(super) struct Prospects<'a> {
    pub(super) ahead: [&'a [f64]; 5],
    pub(super) staying: &'a [f64],
    pub(super) price: &'a [f64],
    pub(super) free: &'a [f64],
}

/// The values of the softmax policy.
#[inline(always)]
pub(super) fn average<const PRICED: bool>(softmax: &Softmax<PRICED>, prospects: &Prospects, values: &mut [f64]) {
    let Prospects {
        ahead,
        staying,
        price,
        free,
    } = prospects;
    let values = &mut values[..softmax.blocked.len()];
    for at in 0..softmax.blocked.len() {
        let weights = softmax.weights(at);
        let mut sum = weights.remain * ahead[0][at];
        for side in 0..4 {
            sum = weights.moves[side].mul_add(ahead[side + 1][at], sum);
        }
        if PRICED {
            sum -= (weights.total - weights.stay) * price[at];
        }
        let value = staying[at] + sum / weights.total;
        values[at] = if free[at] > 0.0 { value } else { 0.0 };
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
        let (here, mut moving) = (ahead[0][at], NEVER);
        for side in 1..5 {
            let there = ahead[side][at];
            moving = max(moving, if free[side][at] > 0.0 { there } else { here });
        }
        values[at] = free[0][at] * (staying[at] + max(here, moving - price[at]));
    }
}
