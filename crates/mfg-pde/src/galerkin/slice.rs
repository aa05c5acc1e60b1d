//! Points at one time. They serve both to test the equations and to integrate over the density.
//!
//! In one or two dimensions they are a randomly shifted lattice, on which sums of smooth functions are
//! almost exact. In more they are antithetic Gaussian samples, a little wider than the population.

use mfg_core::Stream;
use mfg_core::continuous::batch::draw_normals;

use super::ansatz::Ansatz;

/// A lattice's reach in standard deviations, for one and for two dimensions.
const HALF_WIDTHS: [f64; 2] = [5.0, 4.2];

/// Where in time a slice of points lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Rows for the HJB and the Fokker-Planck equations.
    Interior,
    /// A row for the initial density.
    Start,
    /// Rows for the terminal cost and its gradient.
    End,
}

pub(super) struct Slice {
    pub(super) place: Place,
    pub(super) time: f64,
    /// A column of points for each axis.
    pub(super) states: Vec<f64>,
    /// The weights of the value's residuals, whose squares have a mean of 1.
    pub(super) value_weights: Vec<f64>,
    /// The same for the density's.
    pub(super) density_weights: Vec<f64>,
    /// Each point's share of the frame's Gaussian.
    pub(super) shares: Vec<f64>,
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
        let sample = if dimension > 2 {
            Sample::gaussian(dimension, count, stream)
        } else {
            Sample::lattice(dimension, count, stream)
        };
        Self {
            place,
            time,
            states: ansatz.frame.states(ansatz.clock(time), &sample.whitened),
            value_weights: with_unit_mean_square(sample.heights(sample.value_power)),
            density_weights: with_unit_mean_square(sample.heights(sample.density_power)),
            shares: with_unit_sum(sample.heights(sample.share_power)),
        }
    }
}

/// Points in whitened coordinates, and the powers of the frame's Gaussian that weigh them.
/// The equations count where players are, and fade beyond.
struct Sample {
    count: usize,
    whitened: Vec<f64>,
    value_power: f64,
    density_power: f64,
    /// Makes the frame's Gaussian of the law that the points are drawn from.
    share_power: f64,
}

impl Sample {
    fn lattice(dimension: usize, count: usize, stream: &mut Stream) -> Self {
        let side = if dimension == 1 { count } else { count.isqrt() };
        let half_width = HALF_WIDTHS[dimension - 1];
        let mut whitened = Vec::with_capacity(dimension * count);
        for axis in 0..dimension as u32 {
            let shift = stream.uniform();
            for point in 0..count {
                let cell = point / side.pow(axis) % side;
                whitened.push(half_width * (2.0 * (cell as f64 + shift) / side as f64 - 1.0));
            }
        }
        Self {
            count,
            whitened,
            value_power: 0.12,
            density_power: 0.25,
            share_power: 1.0,
        }
    }

    fn gaussian(dimension: usize, count: usize, stream: &mut Stream) -> Self {
        let widening = 1.0 + (2.0 / dimension as f64).min(0.5);
        let normals = draw_normals(dimension, count, stream);
        Self {
            count,
            whitened: normals.into_iter().map(|normal| widening * normal).collect(),
            value_power: 0.0,
            density_power: 0.05,
            share_power: 1.0 - widening.powi(-2),
        }
    }

    /// exp(−`power` |z|²/2) at each point z.
    fn heights(&self, power: f64) -> Vec<f64> {
        let height = |point: usize| {
            let coordinates = self.whitened[point..].iter().step_by(self.count);
            let squared_norm: f64 = coordinates.map(|z| z * z).sum();
            (-power * squared_norm / 2.0).exp()
        };
        (0..self.count).map(height).collect()
    }
}

fn with_unit_sum(heights: Vec<f64>) -> Vec<f64> {
    let sum: f64 = heights.iter().sum();
    heights.into_iter().map(|height| height / sum).collect()
}

fn with_unit_mean_square(heights: Vec<f64>) -> Vec<f64> {
    let squares: f64 = heights.iter().map(|height| height * height).sum();
    let norm = (squares / heights.len() as f64).sqrt();
    heights.into_iter().map(|height| height / norm).collect()
}
