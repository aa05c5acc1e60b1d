//! Mirror descent's passes (Pérolat et al., 2022) for the crowd, on one score per cell in place of five.
//!
//! An action's value is that of the cell it leads to, plus terms that all actions share and the
//! softmax ignores. So the scores are the running sum of the cells' values, and one exponential per
//! cell serves all five actions. A price on moving adds a second score, for staying.
//!
//! Threads take bands of rows and each recomputes the rows next to its own, so they meet once a step.

use mfg_core::discrete::{Certificate, Flow, Policy, ScoreKernel, ScoreUpdate};
use mfg_core::simd::{self, vectorised};
use mfg_core::{Error, Result};
use rayon::prelude::*;

use super::Crowd;
use super::band::{Band, Moment};
use super::cells::Cells;

/// A thread needs this many cells a step to be worth waking.
const CELLS_PER_THREAD: usize = 2000;

/// And this many rows, or those that it recomputes are too much of its work.
const ROWS_PER_THREAD: usize = 16;

/// Up to this many cells over all steps, the forward pass keeps its chances for the backward one.
/// More would not stay in the cache, and are quicker to compute again than to read.
const MOST_CELLS_KEPT: usize = 120_000;

/// Rounding moves the total mass from 1 by far less than this.
const MASS_TOLERANCE: f64 = 1e-6;

/// Past this size rounding swamps the differences between scores, and the exponentials fail.
const LARGEST_SCORE: f64 = 1e14;

/// The scores of one step: those of the cells, and then those of staying if moves have a price.
pub(super) fn per_step(crowd: &Crowd) -> usize {
    crowd.grid.size() * if crowd.rewards.prices_moves() { 2 } else { 1 }
}

/// Runs `work` on every band and its part of `by_cell`. It is for use within a [`pass`].
#[inline(always)]
fn each_band<'a>(bands: &mut [Band<'a>], by_cell: &mut [f64], work: impl Fn(&mut Band<'a>, &mut [f64]) + Sync) {
    let first = bands[0].cells.start;
    let length = bands[0].cells.len();
    if let [only] = bands {
        return work(only, &mut by_cell[first..]);
    }
    let parts = bands.par_iter_mut().zip(by_cell[first..].par_chunks_mut(length));
    parts.for_each(|(band, part)| {
        vectorised(
            #[inline(always)]
            || work(band, part),
        )
    });
}

/// Runs a loop over the `steps` with vector instructions, chosen once since a small map's step is very short.
/// With several bands it runs on a pool thread: handing work over from outside is slow.
fn pass(bands: usize, steps: impl FnOnce() + Send) {
    let run = || vectorised(steps);
    if bands > 1 { rayon::scope(|_| run()) } else { run() }
}

pub(super) struct CrowdScores<'a> {
    crowd: &'a Crowd,
    bands: Vec<Band<'a>>,
    /// By step and cell.
    masses: Cells,
    /// By cell, at the step that the backward pass has reached.
    values: Cells,
    /// Room for those of the step before.
    earlier_values: Cells,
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
        let keeps_chances = threads == 1 && crowd.layout.steps() * grid.size() <= MOST_CELLS_KEPT;
        let bands = interior
            .clone()
            .step_by(length)
            .map(|start| Band::new(crowd, start..interior.end.min(start + length), keeps_chances))
            .collect();
        let mut masses = Cells::zeros(crowd.layout.steps() * grid.size());
        for entry in crowd.layout.entries() {
            masses[grid.cells[entry.state]] = entry.mass;
        }
        Self {
            crowd,
            bands,
            masses,
            values: Cells::zeros(grid.size()),
            earlier_values: Cells::zeros(grid.size()),
        }
    }

    /// Moves the crowd under the policy of `scores`.
    fn forward<const PRICED: bool>(&mut self, scores: &[f64]) {
        let crowd = self.crowd;
        let size = crowd.grid.size();
        let by_step = scores.chunks_exact(per_step(crowd)).take(crowd.layout.steps() - 1);
        let bands = &mut self.bands[..];
        let all_masses = &mut self.masses[..];
        pass(
            bands.len(),
            #[inline(always)]
            move || {
                for (step, scores) in by_step.enumerate() {
                    let (masses, later) = all_masses[step * size..].split_at_mut(size);
                    each_band(
                        bands,
                        &mut later[..size],
                        #[inline(always)]
                        |band, next| band.forward::<PRICED>(step, scores, masses, next),
                    );
                }
            },
        );
    }

    /// Takes `values` back to `step`, under the policy of the `scores` played or else the best response.
    #[inline(always)]
    fn step_back<const PRICED: bool>(&mut self, step: usize, scores: Option<&[f64]>) {
        let crowd = self.crowd;
        let size = crowd.grid.size();
        if !crowd.layout.continues_after(step) {
            self.values.fill(0.0);
        }
        let masses = &self.masses[step * size..][..size];
        let moment = Moment {
            step,
            scores: scores.map(|scores| &scores[step * per_step(crowd)..]),
            masses,
            centre: crowd.rewards.centre(masses),
            next_values: &self.values,
        };
        each_band(
            &mut self.bands,
            &mut self.earlier_values,
            #[inline(always)]
            |band, values| band.backward::<PRICED>(moment, values),
        );
        std::mem::swap(&mut self.values, &mut self.earlier_values);
    }

    fn value<const PRICED: bool>(&mut self, scores: Option<&[f64]>) -> f64 {
        pass(
            self.bands.len(),
            #[inline(always)]
            || {
                for step in (0..self.crowd.layout.steps()).rev() {
                    self.step_back::<PRICED>(step, scores);
                }
            },
        );
        simd::dot(&self.masses[..self.crowd.grid.size()], &self.values)
    }

    /// Hands `update` each step's action values, from the last step to the first.
    fn backward<const PRICED: bool>(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) {
        let crowd = self.crowd;
        pass(
            self.bands.len(),
            #[inline(always)]
            || {
                for step in (0..crowd.layout.steps()).rev() {
                    self.step_back::<PRICED>(step, Some(scores));
                    for band in &self.bands {
                        let start = step * per_step(crowd) + band.cells.start;
                        let count = band.cells.len();
                        update(start, &mut scores[start..][..count], &band.ahead[band.cells.clone()]);
                        if PRICED {
                            let start = start + crowd.grid.size();
                            update(start, &mut scores[start..][..count], &band.price[band.cells.clone()]);
                        }
                    }
                }
            },
        );
    }
}

impl ScoreKernel for CrowdScores<'_> {
    fn uniform_scores(&self) -> Vec<f64> {
        vec![0.0; self.crowd.layout.steps() * per_step(self.crowd)]
    }

    fn play(&mut self, scores: &[f64]) -> Result<()> {
        if self.crowd.rewards.prices_moves() {
            self.forward::<true>(scores);
        } else {
            self.forward::<false>(scores);
        }
        let size = self.crowd.grid.size();
        let total = simd::sum(&self.masses[self.masses.len() - size..]);
        if (total - 1.0).abs() < MASS_TOLERANCE {
            return Ok(());
        }
        Err(Error::Diverged(format!(
            "the crowd's mass ends as {total}, not 1; lower the rate, or scale the rewards nearer to 1"
        )))
    }

    fn ascend(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) -> Result<()> {
        if self.crowd.rewards.prices_moves() {
            self.backward::<true>(scores, update);
        } else {
            self.backward::<false>(scores, update);
        }
        Ok(())
    }

    fn certify(&mut self, scores: &[f64]) -> Result<Certificate> {
        // The softmax could turn a NaN into a number, so that must fail here too.
        let are_in_range = vectorised(
            #[inline(always)]
            || {
                scores
                    .iter()
                    .fold(true, |all, score| all & (score.abs() <= LARGEST_SCORE))
            },
        );
        if !are_in_range {
            return Err(Error::Diverged("the scores grew past 1e14; lower the rate".into()));
        }
        let value_under = if self.crowd.rewards.prices_moves() {
            Self::value::<true>
        } else {
            Self::value::<false>
        };
        let value = value_under(self, Some(scores));
        let best_value = value_under(self, None);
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
                || Band::new(self.crowd, grid.interior(), false),
                |band, ((policy, flow), (scores, masses))| {
                    tabulate(band, scores, policy);
                    grid.gather(masses, flow);
                },
            );
        (policy, flow)
    }
}
