//! Mirror descent's passes (Pérolat et al., 2022) for the crowd, on one score per cell in place of five.
//!
//! An action's value is that of the cell it leads to, plus terms that all actions share and the
//! softmax ignores. So the scores are the running sum of the cells' values, and one exponential per
//! cell serves all five actions. A price on moving adds a second score, for staying.
//!
//! Threads take bands of rows and each recomputes the rows next to its own, so they meet once a step.

use std::ops::Range;

use mfg_core::discrete::{Certificate, Flow, Policy, ScoreKernel, ScoreUpdate};
use mfg_core::simd::{self, vectorised};
use mfg_core::{Error, Result};
use rayon::prelude::*;

use super::Crowd;
use super::rewards::Position;
use super::stencil::{self, Exponentials, Parts, Prospects, Softmax};

/// A thread needs this many cells a step to be worth waking.
const CELLS_PER_THREAD: usize = 2000;

/// And this many rows, or those that it recomputes are too much of its work.
const ROWS_PER_THREAD: usize = 16;

/// Rounding moves the total mass from 1 by far less than this.
const MASS_TOLERANCE: f64 = 1e-6;

/// Past this size rounding swamps the differences between scores, and the exponentials fail.
const LARGEST_SCORE: f64 = 1e14;

/// The scores of one step: those of the cells, and then those of staying if moves have a price.
pub(super) fn per_step(crowd: &Crowd) -> usize {
    crowd.grid.size() * if crowd.rewards.prices_moves() { 2 } else { 1 }
}

/// A band of rows and its working arrays, which are indexed by cell.
struct Band<'a> {
    crowd: &'a Crowd,
    cells: Range<usize>,
    cell_exponentials: Exponentials,
    stay_exponentials: Exponentials,
    parts: Parts,
    /// Between the chosen move and the random one: the masses going forward, and the values going back.
    ahead: Vec<f64>,
    staying: Vec<f64>,
    price: Vec<f64>,
}

/// What the backward pass knows at one step.
#[derive(Clone, Copy)]
struct Moment<'a> {
    /// The policy's scores, or `None` for the best response.
    scores: Option<&'a [f64]>,
    masses: &'a [f64],
    centre: Position,
    next_values: &'a [f64],
}

impl<'a> Band<'a> {
    fn new(crowd: &'a Crowd, cells: Range<usize>) -> Self {
        let zeros = || vec![0.0; crowd.grid.size()];
        Self {
            crowd,
            cells,
            cell_exponentials: Exponentials::new(&crowd.grid),
            stay_exponentials: Exponentials::new(&crowd.grid),
            parts: Parts {
                remain: zeros(),
                up: zeros(),
                down: zeros(),
                left: zeros(),
                right: zeros(),
            },
            ahead: zeros(),
            staying: zeros(),
            price: zeros(),
        }
    }

    /// Prepares the softmax of `cells`.
    #[inline(always)]
    fn exponentiate<const PRICED: bool>(&mut self, cells: &Range<usize>, scores: &[f64]) {
        let grid = &self.crowd.grid;
        self.cell_exponentials.fill(grid, grid.widen(cells, 1), scores);
        if PRICED {
            self.stay_exponentials.fill(grid, cells.clone(), &scores[grid.size()..]);
        }
    }

    /// Writes the band's masses at the `next` step, which come from up to two rows away.
    fn forward<const PRICED: bool>(&mut self, scores: &[f64], masses: &[f64], next: &mut [f64]) {
        let grid = &self.crowd.grid;
        let sources = grid.widen(&self.cells, 2);
        vectorised(
            #[inline(always)]
            || {
                self.exponentiate::<PRICED>(&sources, scores);
                let softmax = Softmax::<PRICED>::new(grid, &sources, &self.cell_exponentials, &self.stay_exponentials);
                let from = sources.start;
                stencil::divide(
                    &softmax,
                    &masses[from..],
                    &mut self.parts.remain[from..],
                    &mut self.parts.up[from..],
                    &mut self.parts.down[from..],
                    &mut self.parts.left[from..],
                    &mut self.parts.right[from..],
                );
                stencil::collect(grid, grid.widen(&self.cells, 1), &self.parts, &mut self.ahead);
                stencil::shake(grid, self.crowd.noise, self.cells.clone(), &self.ahead, next);
            },
        );
    }

    /// Writes the band's `values` at one step.
    fn backward<const PRICED: bool>(&mut self, moment: Moment, values: &mut [f64]) {
        let Crowd {
            grid,
            rewards,
            noise,
            layout,
        } = self.crowd;
        let cells = self.cells.clone();
        let wide = grid.widen(&self.cells, 1);
        vectorised(
            #[inline(always)]
            || {
                stencil::shake(
                    grid,
                    *noise,
                    wide.clone(),
                    moment.next_values,
                    &mut self.ahead[wide.clone()],
                );
                if layout.discount() != 1.0 {
                    let discount = layout.discount();
                    for value in &mut self.ahead[wide] {
                        *value *= discount;
                    }
                }
                rewards.fill(
                    grid,
                    cells.clone(),
                    moment.masses,
                    moment.centre,
                    &mut self.staying,
                    &mut self.price,
                );
                if let Some(scores) = moment.scores {
                    self.exponentiate::<PRICED>(&cells, scores);
                }
                let start = cells.start;
                let count = cells.len();
                let staying = &self.staying[start..][..count];
                let price = &self.price[start..][..count];
                let free = &grid.free[start..][..count];
                let prospects = Prospects {
                    ahead: stencil::around(grid, &cells, &self.ahead),
                    staying,
                    price,
                    free,
                };
                if moment.scores.is_none() {
                    return stencil::best(grid, &cells, &prospects, values);
                }
                let softmax = Softmax::<PRICED>::new(grid, &cells, &self.cell_exponentials, &self.stay_exponentials);
                stencil::average(&softmax, &prospects, values);
                if PRICED {
                    // `price` becomes the action value of staying, on the scale where moves are free.
                    let prices = self.price[cells.clone()].iter_mut().zip(free);
                    for ((price, free), ahead) in prices.zip(&self.ahead[cells]) {
                        *price = free * *price + ahead;
                    }
                }
            },
        );
    }

    /// Writes one step's `policy`, by action and state. The band is the whole interior.
    fn tabulate<const PRICED: bool>(&mut self, scores: &[f64], policy: &mut [f64]) {
        let grid = &self.crowd.grid;
        let interior = self.cells.clone();
        vectorised(
            #[inline(always)]
            || {
                self.exponentiate::<PRICED>(&interior, scores);
                let softmax = Softmax::<PRICED>::new(grid, &interior, &self.cell_exponentials, &self.stay_exponentials);
                let states = grid.cells.len();
                for (state, (cell, moves)) in grid.cells.iter().zip(&grid.moves).enumerate() {
                    let weights = softmax.weights(cell - interior.start);
                    let scale = 1.0 / weights.total;
                    policy[state] = weights.stay * scale;
                    for side in 0..4 {
                        let is_blocked = moves[side + 1] == moves[0];
                        let weight = if is_blocked {
                            weights.blocked
                        } else {
                            weights.moves[side]
                        };
                        policy[(side + 1) * states + state] = scale * weight;
                    }
                }
            },
        );
    }
}

/// Runs `work` on every band and its part of `by_cell`.
fn each_band<'a>(bands: &mut [Band<'a>], by_cell: &mut [f64], work: impl Fn(&mut Band<'a>, &mut [f64]) + Sync) {
    let first = bands[0].cells.start;
    let length = bands[0].cells.len();
    if let [only] = bands {
        work(only, &mut by_cell[first..]);
    } else {
        bands
            .par_iter_mut()
            .zip(by_cell[first..].par_chunks_mut(length))
            .for_each(|(band, part)| work(band, part));
    }
}

/// Runs a pass on a pool thread if it has several bands: handing work over from outside is slow.
fn in_pool<R: Send>(bands: usize, pass: impl FnOnce() -> R + Send) -> R {
    if bands > 1 { rayon::scope(|_| pass()) } else { pass() }
}

pub(super) struct CrowdScores<'a> {
    crowd: &'a Crowd,
    bands: Vec<Band<'a>>,
    /// By step and cell.
    masses: Vec<f64>,
    /// By cell, at the step that the backward pass has reached.
    values: Vec<f64>,
    /// Room for those of the step before.
    earlier_values: Vec<f64>,
}

impl<'a> CrowdScores<'a> {
    pub(super) fn new(crowd: &'a Crowd) -> Self {
        let grid = &crowd.grid;
        let interior = grid.interior();
        let rows = interior.len() / grid.stride;
        let threads = (interior.len() / CELLS_PER_THREAD)
            .min(rows / ROWS_PER_THREAD)
            .clamp(1, rayon::current_num_threads());
        let length = rows.div_ceil(threads) * grid.stride;
        let bands = interior
            .clone()
            .step_by(length)
            .map(|start| Band::new(crowd, start..interior.end.min(start + length)))
            .collect();
        let mut masses = vec![0.0; crowd.layout.steps() * grid.size()];
        for entry in crowd.layout.entries() {
            masses[grid.cells[entry.state]] = entry.mass;
        }
        Self {
            crowd,
            bands,
            masses,
            values: vec![0.0; grid.size()],
            earlier_values: vec![0.0; grid.size()],
        }
    }

    /// Takes `values` back to `step`, under the policy of `scores` or else the best response.
    fn step_back(&mut self, step: usize, scores: Option<&[f64]>) {
        let crowd = self.crowd;
        let size = crowd.grid.size();
        if !crowd.layout.continues_after(step) {
            self.values.fill(0.0);
        }
        let masses = &self.masses[step * size..][..size];
        let scores = scores.map(|scores| &scores[step * per_step(crowd)..]);
        let moment = Moment {
            scores,
            masses,
            centre: crowd.rewards.centre(masses),
            next_values: &self.values,
        };
        let backward = if crowd.rewards.prices_moves() {
            Band::backward::<true>
        } else {
            Band::backward::<false>
        };
        each_band(&mut self.bands, &mut self.earlier_values, |band, values| {
            backward(band, moment, values)
        });
        std::mem::swap(&mut self.values, &mut self.earlier_values);
    }

    fn value(&mut self, scores: Option<&[f64]>) -> f64 {
        in_pool(self.bands.len(), || {
            for step in (0..self.crowd.layout.steps()).rev() {
                self.step_back(step, scores);
            }
        });
        simd::dot(&self.masses[..self.crowd.grid.size()], &self.values)
    }
}

impl ScoreKernel for CrowdScores<'_> {
    fn uniform_scores(&self) -> Vec<f64> {
        vec![0.0; self.crowd.layout.steps() * per_step(self.crowd)]
    }

    fn play(&mut self, scores: &[f64]) -> Result<()> {
        let crowd = self.crowd;
        let size = crowd.grid.size();
        let forward = if crowd.rewards.prices_moves() {
            Band::forward::<true>
        } else {
            Band::forward::<false>
        };
        in_pool(self.bands.len(), || {
            for (step, scores) in scores
                .chunks_exact(per_step(crowd))
                .take(crowd.layout.steps() - 1)
                .enumerate()
            {
                let (masses, later) = self.masses[step * size..].split_at_mut(size);
                each_band(&mut self.bands, &mut later[..size], |band, next| {
                    forward(band, scores, masses, next)
                });
            }
        });
        let total = simd::sum(&self.masses[self.masses.len() - size..]);
        if (total - 1.0).abs() < MASS_TOLERANCE {
            return Ok(());
        }
        Err(Error::Diverged(format!(
            "the crowd's mass ends as {total}, not 1; lower the rate, or scale the rewards nearer to 1"
        )))
    }

    fn ascend(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) -> Result<()> {
        let crowd = self.crowd;
        in_pool(self.bands.len(), || {
            for step in (0..crowd.layout.steps()).rev() {
                self.step_back(step, Some(scores));
                for band in &self.bands {
                    let start = step * per_step(crowd) + band.cells.start;
                    let count = band.cells.len();
                    update(start, &mut scores[start..][..count], &band.ahead[band.cells.clone()]);
                    if crowd.rewards.prices_moves() {
                        let start = start + crowd.grid.size();
                        update(start, &mut scores[start..][..count], &band.price[band.cells.clone()]);
                    }
                }
            }
        });
        Ok(())
    }

    fn certify(&mut self, scores: &[f64]) -> Result<Certificate> {
        let largest = vectorised(
            #[inline(always)]
            || simd::fold(scores, 0.0, |top, score| simd::max(top, score.abs())),
        );
        if largest > LARGEST_SCORE {
            return Err(Error::Diverged("the scores grew past 1e14; lower the rate".into()));
        }
        let value = self.value(Some(scores));
        let best_value = self.value(None);
        Ok(Certificate::new([[1.0, value, best_value]]))
    }

    fn tabulate(&mut self, scores: &[f64]) -> (Policy, Flow) {
        let Crowd {
            layout, grid, rewards, ..
        } = self.crowd;
        let mut policy = Policy::zeros(layout);
        let mut flow = Flow::zeros(layout);
        let tabulate = if rewards.prices_moves() {
            Band::tabulate::<true>
        } else {
            Band::tabulate::<false>
        };
        let outputs = policy
            .as_mut_slice()
            .par_chunks_mut(layout.pairs())
            .zip(flow.as_mut_slice().par_chunks_mut(grid.cells.len()));
        let inputs = scores
            .par_chunks(per_step(self.crowd))
            .zip(self.masses.par_chunks(grid.size()));
        outputs
            .zip(inputs)
            .with_min_len(layout.steps().div_ceil(self.bands.len()))
            .for_each_init(
                || Band::new(self.crowd, grid.interior()),
                |band, ((policy, flow), (scores, masses))| {
                    tabulate(band, scores, policy);
                    grid.gather(masses, flow);
                },
            );
        (policy, flow)
    }
}
