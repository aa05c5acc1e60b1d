//! How far the solutions on two grids lie apart.

use mfg_core::continuous::{Feedback, Fields, Solution};
use mfg_core::simd::dot;
use mfg_formula::analysis::Interval;

use super::tables::Tables;

/// Controls are compared at the middles of this many equal intervals.
const TIMES: usize = 20;

/// An axis with less than this share of the roughest one's roughness is not refined.
const FAR_SMOOTHER: f64 = 0.2;

/// The relative distance between two controls, weighted by the density of `tables`.
pub(super) fn control_distance(tables: &Tables, own: &Solution, other: &Solution) -> f64 {
    let nodes = tables.lattice.nodes();
    let mut gap = 0.0;
    let mut size = 0.0;
    for index in 0..TIMES {
        let time = tables.times[tables.times.len() - 1] * (index as f64 + 0.5) / TIMES as f64;
        let density = tables.densities(time, &nodes).unwrap_or_default();
        let controls = own.controls(time, &nodes).into_iter().zip(other.controls(time, &nodes));
        for ((own, other), density) in controls.zip(density.iter().cycle()) {
            gap += density * (own - other).powi(2);
            size += density * own * own;
        }
    }
    (gap / size.max(1e-20)).sqrt()
}

/// The gap between the two grids' mean values at the start, as a share of how much the value varies among players and over time.
pub(super) fn value_distance(fine: &Tables, coarse: &Tables) -> f64 {
    let mean =
        |values: &[f64], slice: usize| dot(values, &fine.densities[slice]) / fine.densities[slice].iter().sum::<f64>();
    let means: Vec<f64> = fine
        .values
        .iter()
        .enumerate()
        .map(|(slice, values)| mean(values, slice))
        .collect();
    let squares: Vec<f64> = fine.values[0].iter().map(|value| (value - means[0]).powi(2)).collect();
    let variation = mean(&squares, 0).sqrt() + Interval::around(means.iter().copied()).width();
    let coarse_mean = mean(&coarse.values(0.0, &fine.lattice.nodes()).unwrap_or_default(), 0);
    (means[0] - coarse_mean).abs() / variation.max(1e-9 * means[0].abs()).max(1e-100)
}

/// Each axis's number of nodes on the next grid: doubled, unless the value is far smoother along it than along another.
pub(super) fn finer_counts(tables: &Tables) -> Vec<usize> {
    let lattice = &tables.lattice;
    // The third differences where the players are, since the scheme is exact for a quadratic.
    let roughness = |axis: usize| {
        let stride = lattice.stride(axis);
        let count = lattice.0[axis].count;
        let in_slice = |(values, density): (&Vec<f64>, &Vec<f64>)| {
            let firsts = (0..values.len()).filter(|first| first / stride % count + 3 < count);
            let bump = |first: usize| {
                let [a, b, c, d] = [0, 1, 2, 3].map(|more| values[first + more * stride]);
                (d - 3.0 * c + 3.0 * b - a).abs() * density[first + stride]
            };
            firsts.map(bump).sum::<f64>()
        };
        tables.values.iter().zip(&tables.densities).map(in_slice).sum::<f64>()
    };
    let all: Vec<f64> = (0..lattice.0.len()).map(roughness).collect();
    let roughest = all.iter().copied().fold(0.0, f64::max);
    lattice
        .0
        .iter()
        .zip(all)
        .map(|(axis, own)| {
            if own < FAR_SMOOTHER * roughest {
                axis.count
            } else {
                2 * axis.count
            }
        })
        .collect()
}

/// The most cells that the crowd's mean passes from one slice to the next, on a grid with one axis.
pub(super) fn stride(tables: &Tables) -> f64 {
    let places: Vec<f64> = (0..tables.lattice.size()).map(|node| node as f64).collect();
    let mean = |density: &Vec<f64>| dot(&places, density) / density.iter().sum::<f64>();
    let means: Vec<f64> = tables.densities.iter().map(mean).collect();
    means
        .array_windows()
        .map(|[early, late]| (late - early).abs())
        .fold(0.0, f64::max)
}
