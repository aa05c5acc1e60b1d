//! Random numbers for particles, and one time step of them.
//!
//! Euler-Maruyama is X ← X + b dt + σ ΔW. Heun's scheme takes that as a prediction and averages the drift
//! over both ends of the step, which makes the weak error second-order if σ does not depend on the state.

use mfg_core::Stream;
use mfg_core::continuous::Problem;
use mfg_core::simd::{self, vectorised};
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// How particles take a time step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// Euler-Maruyama, of weak order 1.
    Euler,
    /// Euler-Maruyama with the drift corrected at the step's end, of weak order 2 for additive noise.
    #[default]
    Heun,
}

/// `columns` columns of an even `count` of standard normal numbers. Each column's second half is minus its first.
pub fn draw_normals(columns: usize, count: usize, stream: &mut Stream) -> Vec<f64> {
    let mut numbers = vec![0.0; columns * count];
    for column in numbers.chunks_exact_mut(count) {
        let (first, second) = column.split_at_mut(count / 2);
        for (number, mirror) in first.iter_mut().zip(second) {
            *number = StandardNormal.sample(stream);
            *mirror = -*number;
        }
    }
    numbers
}

/// Gives the columns of `noise` a variance of exactly 1, and no correlation with each other or with `states`.
/// Means and variances then have no sampling error at all where the dynamics are linear.
pub(crate) fn decorrelate(noise: &mut [f64], states: &[f64], count: usize) {
    let mut basis: Vec<Vec<f64>> = vec![vec![1.0; count]];
    let mut orthonormal = |column: &[f64]| {
        vectorised(
            #[inline(always)]
            || {
                let (mut rest, size) = (column.to_vec(), simd::dot(column, column));
                for earlier in &basis {
                    let share = simd::dot(&rest, earlier) / count as f64;
                    rest.iter_mut().zip(earlier).for_each(|(entry, earlier)| *entry -= share * earlier);
                }
                let left = simd::dot(&rest, &rest);
                (left > 1e-18 * size).then(|| {
                    let scale = (count as f64 / left).sqrt();
                    rest.iter_mut().for_each(|entry| *entry *= scale);
                    basis.push(rest.clone());
                    rest
                })
            },
        )
    };
    states.chunks_exact(count).for_each(|column| drop(orthonormal(column)));
    for column in noise.chunks_exact_mut(count) {
        orthonormal(column).into_iter().for_each(|fresh| column.copy_from_slice(&fresh));
    }
}

pub(crate) fn initial_states(problem: &Problem, count: usize, stream: &mut Stream) -> Vec<f64> {
    let mut states = draw_normals(problem.dimension(), count, stream);
    decorrelate(&mut states, &[], count);
    for (column, state) in states.chunks_exact_mut(count).zip(&problem.setup().states) {
        column.iter_mut().for_each(|entry| *entry = state.mean + state.variance.sqrt() * *entry);
    }
    states
}

/// Each column's mean and standard deviation.
pub(crate) fn spreads(columns: &[f64], count: usize) -> Vec<[f64; 2]> {
    let spread = |column: &[f64]| {
        let mean = simd::sum(column) / count as f64;
        [mean, (column.iter().map(|entry| (entry - mean).powi(2)).sum::<f64>() / count as f64).sqrt()]
    };
    columns.chunks_exact(count).map(spread).collect()
}

/// The points of several batches, each of `width` columns, as one batch.
pub(crate) fn join(batches: &[impl AsRef<[f64]>], width: usize) -> Vec<f64> {
    let mut joined = Vec::with_capacity(batches.iter().map(|batch| batch.as_ref().len()).sum());
    for column in 0..width {
        for batch in batches.iter().map(AsRef::as_ref) {
            joined.extend_from_slice(&batch[column * (batch.len() / width)..][..batch.len() / width]);
        }
    }
    joined
}

/// `work` on `states` in pieces of `piece` points, on all threads.
pub(crate) fn in_parallel(
    states: &[f64],
    dimension: usize,
    piece: usize,
    work: impl Fn(&[f64]) -> Vec<f64> + Sync,
) -> Vec<f64> {
    let count = states.len() / dimension;
    if count <= piece {
        return work(states);
    }
    let part = |first: usize| {
        work(
            &states
                .chunks_exact(count)
                .map(|column| &column[first..count.min(first + piece)])
                .collect::<Vec<_>>()
                .concat(),
        )
    };
    let parts: Vec<Vec<f64>> = (0..count.div_ceil(piece)).into_par_iter().map(|index| part(index * piece)).collect();
    join(&parts, parts[0].len() / piece)
}

/// Players who move through time and gather costs.
pub(crate) struct Walkers {
    pub(crate) states: Vec<f64>,
    pub(crate) costs: Vec<f64>,
}

impl Walkers {
    pub(crate) fn new(states: Vec<f64>, dimension: usize) -> Self {
        Self { costs: vec![0.0; states.len() / dimension], states }
    }

    /// One step of length `dt`, with a column of standard normal `noise` for each of the `noisy` states.
    /// `rates(end, states)` gives the drifts, the volatilities and the running cost at the step's start (0) or end (1).
    pub(crate) fn step(
        &mut self,
        scheme: Scheme,
        dt: f64,
        noisy: &[usize],
        noise: &[f64],
        mut rates: impl FnMut(usize, &[f64]) -> Vec<f64>,
    ) {
        let (count, size) = (self.costs.len(), self.states.len());
        let add = |totals: &mut [f64], rates: &[f64], span: f64| {
            totals.iter_mut().zip(rates).for_each(|(total, rate)| *total += span * rate)
        };
        let start = rates(0, &self.states);
        add(&mut self.states, &start, dt);
        add(&mut self.costs, &start[2 * size..], dt);
        for (&state, noise) in noisy.iter().zip(noise.chunks_exact(count)) {
            let shocks = start[size + state * count..].iter().zip(noise);
            self.states[state * count..]
                .iter_mut()
                .zip(shocks)
                .for_each(|(entry, (sigma, noise))| *entry += sigma * dt.sqrt() * noise);
        }
        if scheme == Scheme::Heun {
            let mut change = rates(1, &self.states);
            add(&mut change, &start, -1.0);
            add(&mut self.states, &change, dt / 2.0);
            add(&mut self.costs, &change[2 * size..], dt / 2.0);
        }
    }
}
