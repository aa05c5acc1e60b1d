//! One step of the crowd's passes, on the band of rows that one thread takes.

use std::ops::Range;

use mfg_core::simd::vectorised;

use super::Crowd;
use super::cells::{Cells, around};
use super::rewards::Position;
use super::softmax::{Chances, Exponentials, Softmax};
use super::stencil::{self, Prospects};

/// A band of rows and its working arrays, which are indexed by cell.
pub(super) struct Band<'a> {
    crowd: &'a Crowd,
    pub(super) cells: Range<usize>,
    /// The band with one more row on each side, and with two.
    wide: Range<usize>,
    wider: Range<usize>,
    cell_exponentials: Exponentials,
    stay_exponentials: Exponentials,
    /// Those of each step, if they are kept for the backward pass. Else one table, which every step writes over.
    chances: Vec<Chances>,
    keeps_chances: bool,
    /// Between the chosen move and the random one: the masses going forward, and the values going back.
    pub(super) ahead: Cells,
    staying: Cells,
    pub(super) price: Cells,
}

/// What the backward pass knows at one step.
#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub(super) step: usize,
    /// The scores that were played, or `None` for the best response.
    pub(super) scores: Option<&'a [f64]>,
    pub(super) masses: &'a [f64],
    pub(super) centre: Position,
    pub(super) next_values: &'a [f64],
}

impl<'a> Band<'a> {
    pub(super) fn new(crowd: &'a Crowd, cells: Range<usize>, keeps_chances: bool) -> Self {
        let grid = &crowd.grid;
        let tables = if keeps_chances { crowd.layout.steps() - 1 } else { 0 };
        Self {
            crowd,
            wide: grid.widen(&cells, 1),
            wider: grid.widen(&cells, 2),
            cells,
            cell_exponentials: Exponentials::new(grid),
            stay_exponentials: Exponentials::new(grid),
            chances: (0..tables.max(1))
                .map(|_| Chances::new(grid, crowd.rewards.prices_moves()))
                .collect(),
            keeps_chances,
            ahead: Cells::zeros(grid.size()),
            staying: Cells::zeros(grid.size()),
            price: Cells::zeros(grid.size()),
        }
    }

    /// Prepares the softmax of `cells`.
    #[inline(always)]
    fn exponentiate<const PRICED: bool>(&mut self, cells: &Range<usize>, scores: &[f64]) {
        let grid = &self.crowd.grid;
        self.cell_exponentials.fill(grid, &grid.widen(cells, 1), scores);
        if PRICED {
            self.stay_exponentials.fill(grid, cells, &scores[grid.size()..]);
        }
    }

    /// Writes the band's masses at the `next` step, which come from up to two rows away.
    #[inline(always)]
    pub(super) fn forward<const PRICED: bool>(
        &mut self,
        step: usize,
        scores: &[f64],
        masses: &[f64],
        next: &mut [f64],
    ) {
        let grid = &self.crowd.grid;
        let sources = self.wider.clone();
        self.exponentiate::<PRICED>(&sources, scores);
        let softmax = Softmax::<PRICED>::new(grid, &sources, &self.cell_exponentials, &self.stay_exponentials);
        let chances = &mut self.chances[if self.keeps_chances { step } else { 0 }];
        chances.fill(&sources, &softmax);
        stencil::carry(grid, &self.wide, chances, masses, &mut self.ahead[self.wide.start..]);
        stencil::shake(grid, self.crowd.noise, self.cells.clone(), &self.ahead, next);
    }

    /// Writes the band's `values` at one step.
    #[inline(always)]
    pub(super) fn backward<const PRICED: bool>(&mut self, moment: Moment, values: &mut [f64]) {
        let Crowd {
            grid, rewards, layout, ..
        } = self.crowd;
        let cells = self.cells.clone();
        self.look_ahead(moment.next_values);
        rewards.fill(
            grid,
            cells.clone(),
            moment.masses,
            moment.centre,
            &mut self.staying,
            &mut self.price,
        );
        // No one moves on from the last step. So the forward pass took no chances there, and free moves are all as good.
        let is_last = moment.step + 1 == layout.steps();
        let is_kept = self.keeps_chances && !is_last;
        let scores = moment.scores.filter(|_| PRICED || !is_last);
        if let Some(scores) = scores.filter(|_| !is_kept) {
            self.exponentiate::<PRICED>(&cells, scores);
        }
        let start = cells.start;
        let count = cells.len();
        let free = &grid.free[start..][..count];
        let prospects = Prospects {
            ahead: around(grid, &cells, &self.ahead),
            staying: &self.staying[start..][..count],
            price: &self.price[start..][..count],
            free,
        };
        if scores.is_none() {
            return stencil::best(grid, &cells, &prospects, values);
        }
        if is_kept {
            stencil::average::<PRICED>(&cells, &self.chances[moment.step], &prospects, values);
        } else {
            let softmax = Softmax::<PRICED>::new(grid, &cells, &self.cell_exponentials, &self.stay_exponentials);
            stencil::average_anew(count, &softmax, &prospects, values);
        }
        if PRICED {
            // `price` becomes the action value of staying, on the scale where moves are free.
            let prices = self.price[cells.clone()].iter_mut().zip(free);
            for ((price, free), ahead) in prices.zip(&self.ahead[cells]) {
                *price = free * *price + ahead;
            }
        }
    }

    /// Fills `ahead` with the value of ending the chosen move in each cell.
    #[inline(always)]
    fn look_ahead(&mut self, next_values: &[f64]) {
        let Crowd {
            grid, noise, layout, ..
        } = self.crowd;
        let ahead = &mut self.ahead[self.wide.start..];
        stencil::shake(grid, *noise, self.wide.clone(), next_values, ahead);
        let discount = layout.discount();
        if discount != 1.0 {
            ahead[..self.wide.len()].iter_mut().for_each(|value| *value *= discount);
        }
    }

    /// Writes one step's `policy`, by action and state. The band is the whole interior.
    pub(super) fn tabulate<const PRICED: bool>(&mut self, scores: &[f64], policy: &mut [f64]) {
        let grid = &self.crowd.grid;
        let interior = self.cells.clone();
        vectorised(
            #[inline(always)]
            || {
                self.exponentiate::<PRICED>(&interior, scores);
                let softmax = Softmax::<PRICED>::new(grid, &interior, &self.cell_exponentials, &self.stay_exponentials);
                let states = grid.cells.len();
                for (state, (cell, moves)) in grid.cells.iter().zip(&grid.moves).enumerate() {
                    let choice = softmax.choice(cell - interior.start);
                    policy[state] = choice.stay;
                    for action in 1..5 {
                        let is_blocked = moves[action] == moves[0];
                        policy[action * states + state] = if is_blocked {
                            choice.blocked
                        } else {
                            choice.reach[action]
                        };
                    }
                }
            },
        );
    }
}
