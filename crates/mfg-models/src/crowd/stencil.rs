//! The crowd's inner loops. Each works on a band of cells, has no branch, and vectorises.

use std::ops::Range;

use mfg_core::simd::{self, max};

use super::Grid;

/// The exponent of a move that cannot be made.
pub(super) const NEVER: f64 = -1e300;

/// A weight below 2 to this power, about 1e-150, is 0, so that no product with a mass is a slow subnormal number.
const LEAST_EXPONENT: f64 = -498.0;

// The order of `around`, which is also that of the actions.
const HERE: usize = 0;
const UP: usize = 1;
const DOWN: usize = 2;
const LEFT: usize = 3;
const RIGHT: usize = 4;

/// The entries of `band` and of its neighbours above, below, left and right.
#[inline(always)]
pub(super) fn around<'a>(grid: &Grid, band: &Range<usize>, by_cell: &'a [f64]) -> [&'a [f64]; 5] {
    let start = band.start;
    let count = band.len();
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
    let free = &grid.free[band.clone()];
    let blocked = &grid.blocked[band.clone()];
    let shaken = &mut shaken[..band.len()];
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
            let (factor, power) = simd::split_exp(score);
            *mantissa = factor;
            *exponent = if free > 0.0 { power } else { NEVER };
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
    stay_mantissas: &'a [f64],
    stay_exponents: &'a [f64],
    blocked: &'a [f64],
}

impl<'a, const PRICED: bool> Softmax<'a, PRICED> {
    #[inline(always)]
    pub(super) fn new(grid: &'a Grid, band: &Range<usize>, cells: &'a Exponentials, stay: &'a Exponentials) -> Self {
        let start = band.start;
        let count = band.len();
        Self {
            mantissas: around(grid, band, &cells.mantissas),
            exponents: around(grid, band, &cells.exponents),
            stay_mantissas: &stay.mantissas[start..][..count],
            stay_exponents: &stay.exponents[start..][..count],
            blocked: &grid.blocked[start..][..count],
        }
    }

    #[inline(always)]
    pub(super) fn weights(&self, at: usize) -> Weights {
        // An exponential is m * 2^k, and all are divided by the greatest power of 2 among the actions.
        let m = &self.mantissas;
        let k = &self.exponents;
        // If staying has its own score, only a blocked move has that of the cell.
        let own = if !PRICED || self.blocked[at] > 0.0 {
            k[HERE][at]
        } else {
            NEVER
        };
        let top = max(
            max(max(k[UP][at], k[DOWN][at]), max(k[LEFT][at], k[RIGHT][at])),
            if PRICED { max(own, self.stay_exponents[at]) } else { own },
        );
        let blocked = weight(m[HERE][at], own - top);
        let stay = if PRICED {
            weight(self.stay_mantissas[at], self.stay_exponents[at] - top)
        } else {
            blocked
        };
        let moves = [
            weight(m[UP][at], k[UP][at] - top),
            weight(m[DOWN][at], k[DOWN][at] - top),
            weight(m[LEFT][at], k[LEFT][at] - top),
            weight(m[RIGHT][at], k[RIGHT][at] - top),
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
    if exponent < LEAST_EXPONENT {
        0.0
    } else {
        mantissa * simd::power_of_two(exponent)
    }
}

/// By cell, the mass that remains there and that leaves to each side.
pub(super) struct Parts {
    pub(super) remain: Vec<f64>,
    pub(super) up: Vec<f64>,
    pub(super) down: Vec<f64>,
    pub(super) left: Vec<f64>,
    pub(super) right: Vec<f64>,
}

/// Splits each cell's mass into what remains and what goes up, down, left and right.
/// The parts are separate arguments, which tells the compiler that they do not overlap.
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
    let masses = &masses[..count];
    let remain = &mut remain[..count];
    let up = &mut up[..count];
    let down = &mut down[..count];
    let left = &mut left[..count];
    let right = &mut right[..count];
    for at in 0..count {
        let weights = softmax.weights(at);
        let scale = masses[at] / weights.total;
        remain[at] = scale * weights.remain;
        up[at] = scale * weights.moves[0];
        down[at] = scale * weights.moves[1];
        left[at] = scale * weights.moves[2];
        right[at] = scale * weights.moves[3];
    }
}

/// Sums in each cell of `band` the parts from [`divide`] that end there.
#[inline(always)]
pub(super) fn collect(grid: &Grid, band: Range<usize>, parts: &Parts, arrived: &mut [f64]) {
    let remain = around(grid, &band, &parts.remain)[HERE];
    // What goes up comes from the cell below, and so on.
    let up = around(grid, &band, &parts.up)[DOWN];
    let down = around(grid, &band, &parts.down)[UP];
    let left = around(grid, &band, &parts.left)[RIGHT];
    let right = around(grid, &band, &parts.right)[LEFT];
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
        let mut sum = weights.remain * ahead[HERE][at];
        for side in 0..4 {
            sum = weights.moves[side].mul_add(ahead[UP + side][at], sum);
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
        let here = ahead[HERE][at];
        let mut moving = NEVER;
        for side in 1..5 {
            let there = ahead[side][at];
            moving = max(moving, if free[side][at] > 0.0 { there } else { here });
        }
        values[at] = free[HERE][at] * (staying[at] + max(here, moving - price[at]));
    }
}
