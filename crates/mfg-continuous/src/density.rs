//! The density of particles in one or two dimensions: a Gaussian, times a kernel estimate of what that
//! misses (Hjort and Glad, 1995). Where particles are scarce the Gaussian stands, so the tails have no holes.

use mfg_core::continuous::batch::spreads;

use crate::lattice::{Axis, Lattice};

/// The lattice's reach, in standard deviations.
const HALF_WIDTH: f64 = 6.0;

/// Whitening divides by a deviation, and by √(1 − correlation²). These keep both from 0.
const LEAST_DEVIATION: f64 = 1e-9;
const MOST_CORRELATION: f64 = 0.999_999;

/// The kernel is cut off at this many bandwidths.
const KERNEL_REACH: f64 = 4.0;

/// This many particles are added to those seen and to those expected, so that a few do not overrule the Gaussian.
const PRIOR_COUNT: f64 = 3.0;

#[derive(Debug, Clone)]
pub(crate) struct Density {
    gaussian: Gaussian,
    /// In whitened coordinates.
    lattice: Lattice,
    /// At each node, the logarithm of the density over the Gaussian's.
    log_ratios: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Gaussian {
    means: Vec<f64>,
    deviations: Vec<f64>,
    correlation: f64,
}

impl Gaussian {
    fn fit(states: &[f64], dimension: usize) -> Self {
        let count = states.len() / dimension;
        let spreads = spreads(states, count);
        let means: Vec<f64> = spreads.iter().map(|&[mean, _]| mean).collect();
        let deviations: Vec<f64> = spreads
            .iter()
            .map(|[_, deviation]| deviation.max(LEAST_DEVIATION))
            .collect();
        let standard = |axis: usize, point: usize| (states[axis * count + point] - means[axis]) / deviations[axis];
        let correlation = if dimension == 2 {
            let products = (0..count).map(|point| standard(0, point) * standard(1, point));
            products.sum::<f64>() / count as f64
        } else {
            0.0
        };
        Self {
            means,
            deviations,
            correlation: correlation.clamp(-MOST_CORRELATION, MOST_CORRELATION),
        }
    }

    /// The share of the second coordinate's deviation that the first does not explain.
    fn unexplained(&self) -> f64 {
        (1.0 - self.correlation.powi(2)).sqrt()
    }

    /// `states` in coordinates in which this is the standard Gaussian.
    fn whiten(&self, states: &[f64]) -> Vec<f64> {
        let count = states.len() / self.means.len();
        let mut whitened = Vec::with_capacity(states.len());
        for ((column, mean), deviation) in states.chunks_exact(count).zip(&self.means).zip(&self.deviations) {
            whitened.extend(column.iter().map(|state| (state - mean) / deviation));
        }
        let unexplained = self.unexplained();
        let (first, second) = whitened.split_at_mut(count);
        for (second, first) in second.iter_mut().zip(first) {
            *second = (*second - self.correlation * *first) / unexplained;
        }
        whitened
    }

    /// The volume of a whitened unit cell.
    fn volume(&self) -> f64 {
        self.deviations.iter().product::<f64>() * self.unexplained()
    }
}

impl Density {
    pub(crate) fn estimate(states: &[f64], dimension: usize) -> Self {
        let count = (states.len() / dimension) as f64;
        let gaussian = Gaussian::fit(states, dimension);
        let axis = Axis::spanning([-HALF_WIDTH, HALF_WIDTH], if dimension == 1 { 193 } else { 73 });
        let lattice = Lattice(vec![axis; dimension]);

        let bandwidth = (0.75 + 0.15 * dimension as f64) * count.powf(-0.14);
        let kernel: Vec<f64> = (0..=(KERNEL_REACH * bandwidth / axis.gap) as usize)
            .map(|offset| (-(offset as f64 * axis.gap / bandwidth).powi(2) / 2.0).exp())
            .collect();
        let observed = smooth(&lattice, histogram(&lattice, &gaussian.whiten(states)), &kernel);
        let gaussian_counts: Vec<f64> = standard_gaussian(&lattice.nodes(), dimension)
            .map(|height| count * axis.gap.powi(dimension as i32) * height)
            .collect();

        let mut ratios = vec![1.0; lattice.size()];
        // The second round takes out most of the blur that the first leaves.
        for _ in 0..2 {
            let counts = gaussian_counts.iter().zip(&ratios).map(|(count, ratio)| count * ratio);
            let expected = smooth(&lattice, counts.collect(), &kernel);
            for (ratio, (observed, expected)) in ratios.iter_mut().zip(observed.iter().zip(expected)) {
                *ratio *= (observed + PRIOR_COUNT) / (expected + PRIOR_COUNT);
            }
        }
        Self {
            gaussian,
            lattice,
            log_ratios: ratios.into_iter().map(f64::ln).collect(),
        }
    }

    /// The density at `states`: never infinite, and never 0, so that a formula's logarithm is finite.
    pub(crate) fn at(&self, states: &[f64]) -> Vec<f64> {
        let volume = self.gaussian.volume();
        let whitened = self.gaussian.whiten(states);
        let log_ratios = self.lattice.interpolate(&self.log_ratios, &whitened);
        standard_gaussian(&whitened, self.lattice.0.len())
            .zip(log_ratios)
            .map(|(height, log_ratio)| (height * log_ratio.min(50.0).exp()).max(1e-16) / volume)
            .collect()
    }
}

/// How many of the `points` are nearest to each node.
fn histogram(lattice: &Lattice, points: &[f64]) -> Vec<f64> {
    let count = points.len() / lattice.0.len();
    let mut counts = vec![0.0; lattice.size()];
    for point in 0..count {
        let mut node = 0;
        for (index, axis) in lattice.0.iter().enumerate() {
            let nearest = ((points[index * count + point] - axis.low) / axis.gap + 0.5) as usize;
            node += nearest.min(axis.count - 1) * lattice.stride(index);
        }
        counts[node] += 1.0;
    }
    counts
}

fn standard_gaussian(points: &[f64], dimension: usize) -> impl Iterator<Item = f64> + '_ {
    let count = points.len() / dimension;
    let peak = std::f64::consts::TAU.powf(-(dimension as f64) / 2.0);
    (0..count).map(move |point| {
        let square: f64 = points[point..].iter().step_by(count).map(|entry| entry * entry).sum();
        peak * (-square / 2.0).exp()
    })
}

/// The convolution along every axis with the symmetric `kernel`, given from its centre outward.
fn smooth(lattice: &Lattice, mut values: Vec<f64>, kernel: &[f64]) -> Vec<f64> {
    for (index, axis) in lattice.0.iter().enumerate() {
        let stride = lattice.stride(index);
        let length = stride * axis.count;
        let mut smoothed = values.clone();
        for (line, source) in smoothed.chunks_exact_mut(length).zip(values.chunks_exact(length)) {
            for (offset, weight) in kernel.iter().enumerate().skip(1) {
                for (sum, before) in line[offset * stride..].iter_mut().zip(source) {
                    *sum += weight * before;
                }
                for (sum, after) in line.iter_mut().zip(&source[offset * stride..]) {
                    *sum += weight * after;
                }
            }
        }
        values = smoothed;
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_humps_are_resolved() {
        let normals = mfg_core::continuous::batch::draw_normals(1, 20_000, &mut mfg_core::Streams::new(1).stream(0));
        let states: Vec<f64> = normals
            .iter()
            .zip([-1.0, 1.0].iter().cycle())
            .map(|(noise, centre)| centre + 0.5 * noise)
            .collect();
        let exact = |x: f64| {
            ((-2.0 * (x - 1.0).powi(2)).exp() + (-2.0 * (x + 1.0).powi(2)).exp()) / std::f64::consts::TAU.sqrt()
        };
        let points = [-1.0, 0.0, 0.5, 1.5];
        approx::assert_relative_eq!(
            Density::estimate(&states, 1).at(&points)[..],
            points.map(exact)[..],
            epsilon = 0.02
        );
    }
}
