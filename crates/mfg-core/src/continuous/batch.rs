//! Drawing, splitting and joining batches of points. Shared between the crates of `mfg`; not public API.

use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;

use super::Problem;
use crate::Stream;
use crate::simd::{self, vectorised};

pub use super::columns::{gather, join};

/// A column lies in the span of earlier ones if at most this share of its square is left outside it.
const DEPENDENT: f64 = 1e-18;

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
    for column in states.chunks_exact(count) {
        basis.extend(orthonormal(column, &basis));
    }
    for column in noise.chunks_exact_mut(count) {
        if let Some(fresh) = orthonormal(column, &basis) {
            column.copy_from_slice(&fresh);
            basis.push(fresh);
        }
    }
}

/// The part of `column` that is orthogonal to `basis`, if it has one. Like those, it has a mean square of 1.
fn orthonormal(column: &[f64], basis: &[Vec<f64>]) -> Option<Vec<f64>> {
    vectorised(
        #[inline(always)]
        || {
            let count = column.len() as f64;
            let mut rest = column.to_vec();
            for earlier in basis {
                let share = simd::dot(&rest, earlier) / count;
                for (entry, earlier) in rest.iter_mut().zip(earlier) {
                    *entry -= share * earlier;
                }
            }
            let left = simd::dot(&rest, &rest);
            if left > DEPENDENT * simd::dot(column, column) {
                let scale = (count / left).sqrt();
                for entry in &mut rest {
                    *entry *= scale;
                }
                Some(rest)
            } else {
                None
            }
        },
    )
}

/// `count` players at time 0, whose means and variances are exactly the game's.
pub fn initial_states(problem: &Problem, count: usize, stream: &mut Stream) -> Vec<f64> {
    let mut states = draw_normals(problem.dimension(), count, stream);
    decorrelate(&mut states, &[], count);
    for (column, state) in states.chunks_exact_mut(count).zip(&problem.setup().states) {
        for entry in column {
            *entry = state.mean + state.variance.sqrt() * *entry;
        }
    }
    states
}

/// Each column's mean and standard deviation.
pub fn spreads(columns: &[f64], count: usize) -> Vec<[f64; 2]> {
    let spread = |column: &[f64]| {
        let mean = simd::sum(column) / count as f64;
        let variance = column.iter().map(|entry| (entry - mean).powi(2)).sum::<f64>() / count as f64;
        [mean, variance.sqrt()]
    };
    columns.chunks_exact(count).map(spread).collect()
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
        let points = first..count.min(first + piece);
        let columns: Vec<&[f64]> = states
            .chunks_exact(count)
            .map(|column| &column[points.clone()])
            .collect();
        work(&columns.concat())
    };
    let parts: Vec<Vec<f64>> = (0..count.div_ceil(piece))
        .into_par_iter()
        .map(|index| part(index * piece))
        .collect();
    join(&parts, parts[0].len() / piece)
}
