//! Points at one time. They serve both to test the equations and to integrate over the density.
//!
//! In one or two dimensions they are a randomly shifted lattice, on which sums of smooth functions are
//! almost exact. In more they are antithetic Gaussian samples, a little wider than the population.

use mfg_core::Stream;
use mfg_core::continuous::batch::draw_normals;

use super::ansatz::Ansatz;
use super::residuals::Place;

/// In standard deviations, for one and for two dimensions.
const HALF_WIDTHS: [f64; 2] = [5.0, 4.2];

pub(super) struct Slice {
    pub(super) place: Place,
    pub(super) time: f64,
    pub(super) states: Vec<f64>,
    /// Three columns: the weights of the value's and of the density's residuals, whose squares have a mean
    /// of 1, and each point's share of the frame's Gaussian.
    pub(super) weights: Vec<f64>,
}

/// The number of points in a slice, if about `wanted` are asked for.
pub(super) fn point_count(dimension: usize, wanted: usize) -> usize {
    if dimension == 2 {
        wanted.isqrt().pow(2)
    } else {
        wanted.next_multiple_of(2)
    }
}

impl Slice {
    pub(super) fn draw(ansatz: &Ansatz, place: Place, time: f64, count: usize, stream: &mut Stream) -> Self {
        let dimension = ansatz.problem.dimension();
        let widening = 1.0 + (2.0 / dimension as f64).min(0.5);
        let whitened: Vec<f64> = if dimension > 2 {
            draw_normals(dimension, count, stream)
                .into_iter()
                .map(|normal| widening * normal)
                .collect()
        } else {
            let side = if dimension == 1 { count } else { count.isqrt() };
            let column = |axis: u32| {
                let shift = stream.uniform();
                (0..count).map(move |point| {
                    HALF_WIDTHS[dimension - 1]
                        * (2.0 * ((point / side.pow(axis) % side) as f64 + shift) / side as f64 - 1.0)
                })
            };
            (0..dimension as u32).flat_map(column).collect()
        };
        // The frame's Gaussian to these powers. The equations count where players are, and fade beyond.
        let powers = if dimension > 2 {
            [0.0, 0.05, 1.0 - widening.powi(-2)]
        } else {
            [0.12, 0.25, 1.0]
        };
        let mut weights = Vec::with_capacity(3 * count);
        for (column, power) in powers.into_iter().enumerate() {
            let heights: Vec<f64> = (0..count)
                .map(|point| (-power * whitened[point..].iter().step_by(count).map(|z| z * z).sum::<f64>() / 2.0).exp())
                .collect();
            let norm = if column == 2 {
                heights.iter().sum()
            } else {
                (heights.iter().map(|height| height * height).sum::<f64>() / count as f64).sqrt()
            };
            weights.extend(heights.into_iter().map(|height| height / norm));
        }
        Self {
            place,
            time,
            states: ansatz.frame.states(ansatz.clock(time), &whitened),
            weights,
        }
    }
}
