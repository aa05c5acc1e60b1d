//! Drawing, splitting and joining batches of points. Shared between the crates of `mfg`; not public API.

use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;

use super::Problem;
use crate::Stream;
use crate::simd::{self, vectorised};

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
pub fn decorrelate(noise: &mut [f64], states: &[f64], count: usize) {
    let mut basis: Vec<Vec<f64>> = vec![vec![1.0; count]];
    let mut orthonormal = |column: &[f64]| {
        vectorised(
            #[inline(always)]
            || {
                let (mut rest, size) = (column.to_vec(), simd::dot(column, column));
                for earlier in &basis {
                    let share = simd::dot(&rest, earlier) / count as f64;
                    rest.iter_mut()
                        .zip(earlier)
                        .for_each(|(entry, earlier)| *entry -= share * earlier);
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
        orthonormal(column)
            .into_iter()
            .for_each(|fresh| column.copy_from_slice(&fresh));
    }
}

/// `count` players at time 0, whose means and variances are exactly the game's.
pub fn initial_states(problem: &Problem, count: usize, stream: &mut Stream) -> Vec<f64> {
    let mut states = draw_normals(problem.dimension(), count, stream);
    decorrelate(&mut states, &[], count);
    for (column, state) in states.chunks_exact_mut(count).zip(&problem.setup().states) {
        column
            .iter_mut()
            .for_each(|entry| *entry = state.mean + state.variance.sqrt() * *entry);
    }
    states
}

/// Each column's mean and standard deviation.
pub fn spreads(columns: &[f64], count: usize) -> Vec<[f64; 2]> {
    let spread = |column: &[f64]| {
        let mean = simd::sum(column) / count as f64;
        [
            mean,
            (column.iter().map(|entry| (entry - mean).powi(2)).sum::<f64>() / count as f64).sqrt(),
        ]
    };
    columns.chunks_exact(count).map(spread).collect()
}

/// The points of several batches, each of `width` columns, as one batch.
pub fn join(batches: &[impl AsRef<[f64]>], width: usize) -> Vec<f64> {
    let mut joined = Vec::with_capacity(batches.iter().map(|batch| batch.as_ref().len()).sum());
    for column in 0..width {
        for batch in batches.iter().map(AsRef::as_ref) {
            joined.extend_from_slice(&batch[column * (batch.len() / width)..][..batch.len() / width]);
        }
    }
    joined
}

/// `work` on `states` in pieces of `piece` points, on all threads.
pub fn in_parallel(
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
    let parts: Vec<Vec<f64>> = (0..count.div_ceil(piece))
        .into_par_iter()
        .map(|index| part(index * piece))
        .collect();
    join(&parts, parts[0].len() / piece)
}

/// The points numbered `chosen` of a batch of `count`.
pub fn gather(columns: &[f64], count: usize, chosen: &[usize]) -> Vec<f64> {
    columns
        .chunks_exact(count)
        .flat_map(|column| chosen.iter().map(|&point| column[point]))
        .collect()
}
