//! The chances of a crowd's moves, from one score for each cell.
//!
//! A move's score is that of the cell that it leads to. Staying has its own score if moves are `PRICED`, and else that
//! of the cell. Each score is exponentiated once, for the five cells whose softmax it is in. Scores have no bound, so
//! the exponentials are kept in a form that cannot overflow, and a softmax divides them by a power of 2 of its own.

use std::f64::consts::LOG2_E;
use std::hint::select_unpredictable;
use std::ops::Range;

use mfg_core::simd::{NEGLIGIBLE_POWERS, ROUNDER, exponent_bits, max};

use super::Grid;
use super::cells::{Cells, DOWN, HERE, LEFT, RIGHT, UP, around};

/// The biased power of a move that cannot be made. It is below that of any score up to 7e14 in size.
/// A biased power is a whole exponent plus [`ROUNDER`].
const NEVER: f64 = ROUNDER - (1_u64 << 50) as f64;

/// The polynomial that equals 2^x at the ten Chebyshev nodes from −½ to ½, lowest term first. Between them it is
/// within 2e-14 of it, which is no more than rounding does to a score of a few hundred.
const POWER_OF_TWO: [f64; 10] = [
    1.000_000_000_000_013_5,
    0.693_147_180_559_946_2,
    0.240_226_506_956_403_4,
    0.055_504_108_664_651_67,
    0.009_618_129_193_934_313,
    0.001_333_355_820_079_459_2,
    0.000_154_034_337_512_510_1,
    1.525_267_292_485_073_7e-5,
    1.325_964_524_488_711e-6,
    1.020_590_541_376_559_5e-7,
];

/// 2^x for x from −½ to ½, by Estrin's scheme, whose short chains of products keep the processor busy.
#[inline(always)]
fn mantissa(x: f64) -> f64 {
    let square = x * x;
    let fourth = square * square;
    let pair = |term: usize| POWER_OF_TWO[term + 1].mul_add(x, POWER_OF_TWO[term]);
    let low = pair(2).mul_add(square, pair(0));
    let middle = pair(6).mul_add(square, pair(4));
    pair(8).mul_add(fourth, middle).mul_add(fourth, low)
}

/// The exponentials of one score for each cell.
pub(super) struct Exponentials {
    /// The biased power of 2 nearest to each.
    powers: Cells,
    /// The bits of each, with an exponent that has wrapped around. They are numbers again once a power is taken off.
    wrapped: Cells<u64>,
}

impl Exponentials {
    pub(super) fn new(grid: &Grid) -> Self {
        Self {
            powers: Cells::filled(grid.size(), NEVER),
            wrapped: Cells::filled(grid.size(), 1.0_f64.to_bits()),
        }
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, grid: &Grid, band: &Range<usize>, scores: &[f64]) {
        let start = band.start;
        let count = band.len();
        exponentiate(
            &scores[start..][..count],
            &grid.free[start..][..count],
            &mut self.powers[start..][..count],
            &mut self.wrapped[start..][..count],
        );
    }
}

#[inline(always)]
fn exponentiate(scores: &[f64], free: &[f64], powers: &mut [f64], wrapped: &mut [u64]) {
    for at in 0..scores.len() {
        let nearest = scores[at].mul_add(LOG2_E, ROUNDER);
        // The fused product is exact, so a huge score loses no digits here.
        let rest = scores[at].mul_add(LOG2_E, ROUNDER - nearest);
        let power = select_unpredictable(free[at] > 0.0, nearest, NEVER);
        powers[at] = power;
        wrapped[at] = mantissa(rest).to_bits().wrapping_add(exponent_bits(power));
    }
}

/// What the players in one cell do. In a wall, all chances are 0.
pub(super) struct Choice {
    pub(super) stay: f64,
    /// The chance of one move that a wall blocks.
    pub(super) blocked: f64,
    /// The chance of ending in the cell itself, above, below, left and right.
    pub(super) reach: [f64; 5],
    /// The chance of any action but staying.
    pub(super) moving: f64,
}

/// The softmax of a band of cells.
pub(super) struct Softmax<'a, const PRICED: bool> {
    powers: [&'a [f64]; 5],
    wrapped: [&'a [u64]; 5],
    stay_powers: &'a [f64],
    stay_wrapped: &'a [u64],
    blocked: &'a [f64],
    free: &'a [f64],
}

impl<'a, const PRICED: bool> Softmax<'a, PRICED> {
    #[inline(always)]
    pub(super) fn new(grid: &'a Grid, band: &Range<usize>, cells: &'a Exponentials, stay: &'a Exponentials) -> Self {
        let start = band.start;
        let count = band.len();
        let stay = if PRICED { stay } else { cells };
        Self {
            powers: around(grid, band, &cells.powers),
            wrapped: around(grid, band, &cells.wrapped),
            stay_powers: &stay.powers[start..][..count],
            stay_wrapped: &stay.wrapped[start..][..count],
            blocked: &grid.blocked[start..][..count],
            free: &grid.free[start..][..count],
        }
    }

    #[inline(always)]
    pub(super) fn choice(&self, at: usize) -> Choice {
        let powers = &self.powers;
        // If staying has its own score, only a blocked move has that of the cell.
        let own = if !PRICED || self.blocked[at] > 0.0 {
            powers[HERE][at]
        } else {
            NEVER
        };
        let top = max(
            max(
                max(powers[UP][at], powers[DOWN][at]),
                max(powers[LEFT][at], powers[RIGHT][at]),
            ),
            if PRICED { max(own, self.stay_powers[at]) } else { own },
        );
        let blocked = weight(self.wrapped[HERE][at], own, top);
        let stay = if PRICED {
            weight(self.stay_wrapped[at], self.stay_powers[at], top)
        } else {
            blocked
        };
        let remain = self.blocked[at].mul_add(blocked, stay);
        let up = weight(self.wrapped[UP][at], powers[UP][at], top);
        let down = weight(self.wrapped[DOWN][at], powers[DOWN][at], top);
        let left = weight(self.wrapped[LEFT][at], powers[LEFT][at], top);
        let right = weight(self.wrapped[RIGHT][at], powers[RIGHT][at], top);
        let leave = (up + down) + (left + right);
        let scale = self.free[at] / (remain + leave);
        Choice {
            stay: scale * stay,
            blocked: scale * blocked,
            reach: [scale * remain, scale * up, scale * down, scale * left, scale * right],
            moving: scale * self.blocked[at].mul_add(blocked, leave),
        }
    }
}

/// An exponential over 2 to the power `top`.
#[inline(always)]
fn weight(wrapped: u64, power: f64, top: f64) -> f64 {
    let weight = f64::from_bits(wrapped.wrapping_sub(exponent_bits(top)));
    // An `if` would become a masked load, which is slow.
    select_unpredictable(power < top - NEGLIGIBLE_POWERS, 0.0, weight)
}

/// The [`Choice`] of each cell at one step, as far as the passes need it.
pub(super) struct Chances {
    pub(super) reach: [Cells; 5],
    /// Empty unless moves have a price.
    pub(super) moving: Cells,
}

impl Chances {
    pub(super) fn new(grid: &Grid, prices_moves: bool) -> Self {
        Self {
            reach: std::array::from_fn(|_| Cells::zeros(grid.size())),
            moving: Cells::zeros(if prices_moves { grid.size() } else { 0 }),
        }
    }

    /// `softmax` is that of `band`.
    #[inline(always)]
    pub(super) fn fill<const PRICED: bool>(&mut self, band: &Range<usize>, softmax: &Softmax<PRICED>) {
        let start = band.start;
        let count = band.len();
        let [here, up, down, left, right] = &mut self.reach;
        write_chances(
            softmax,
            &mut here[start..][..count],
            &mut up[start..][..count],
            &mut down[start..][..count],
            &mut left[start..][..count],
            &mut right[start..][..count],
            if PRICED {
                &mut self.moving[start..][..count]
            } else {
                &mut []
            },
        );
    }
}

/// The tables are separate arguments, which tells the compiler that they do not overlap.
#[inline(always)]
fn write_chances<const PRICED: bool>(
    softmax: &Softmax<PRICED>,
    here: &mut [f64],
    up: &mut [f64],
    down: &mut [f64],
    left: &mut [f64],
    right: &mut [f64],
    moving: &mut [f64],
) {
    for at in 0..here.len() {
        let choice = softmax.choice(at);
        here[at] = choice.reach[HERE];
        up[at] = choice.reach[UP];
        down[at] = choice.reach[DOWN];
        left[at] = choice.reach[LEFT];
        right[at] = choice.reach[RIGHT];
        if PRICED {
            moving[at] = choice.moving;
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use mfg_core::Streams;

    use super::*;

    /// Scores are `offset` plus up to `spread`. Their differences are exact, and the plain softmax needs only those.
    fn assert_is_the_plain_softmax(offset: f64, spread: f64) {
        let positions: Vec<[usize; 2]> = (0..90).filter(|at| at % 7 != 3).map(|at| [at / 9, at % 9]).collect();
        let grid = Grid::new([10, 9], &positions);
        let interior = grid.interior();
        let mut stream = Streams::new(0).stream(0);
        let scores: Vec<f64> = (0..grid.size()).map(|_| offset + spread * stream.uniform()).collect();
        let mut exponentials = Exponentials::new(&grid);
        exponentials.fill(&grid, &interior, &scores);
        let softmax = Softmax::<false>::new(&grid, &interior, &exponentials, &exponentials);
        for (&cell, moves) in grid.cells.iter().zip(&grid.moves) {
            let own = moves.map(|state| scores[grid.cells[state as usize]]);
            let top = own.into_iter().fold(f64::NEG_INFINITY, f64::max);
            let weights = own.map(|score| (score - top).exp());
            let total: f64 = weights.iter().sum();
            let mut expected = [0.0; 5];
            for (action, weight) in weights.iter().enumerate() {
                expected[if moves[action] == moves[HERE] { HERE } else { action }] += weight / total;
            }
            let reach = softmax.choice(cell - interior.start).reach;
            assert_relative_eq!(reach[..], expected[..], epsilon = 1e-148, max_relative = 1e-13);
        }
    }

    #[test]
    fn chances_are_right_to_thirteen_digits_however_large_the_scores() {
        for offset in [0.0, 1400.0, -3e6, 9e13, -9e13] {
            // The wider spreads part neighbours by more than an exponent can hold.
            for spread in [1.0, 30.0, 700.0, 5000.0, 1e12] {
                assert_is_the_plain_softmax(offset, spread);
            }
        }
    }
}
