//! The density of particles in one or two dimensions: a Gaussian, times a kernel estimate of what that
//! misses (Hjort and Glad, 1995). Where particles are scarce the Gaussian stands, so the tails have no holes.

use crate::lattice::{Axis, Lattice};
use mfg_core::continuous::batch::spreads;

/// In standard deviations.
const HALF_WIDTH: f64 = 6.0;

#[derive(Debug, Clone)]
pub(crate) struct Density {
    frame: Vec<[f64; 2]>,
    correlation: f64,
    lattice: Lattice,
    log_ratios: Vec<f64>,
}

impl Density {
    pub(crate) fn estimate(states: &[f64], dimension: usize) -> Self {
        let count = states.len() / dimension;
        let frame: Vec<[f64; 2]> = spreads(states, count)
            .into_iter()
            .map(|[mean, deviation]| [mean, deviation.max(1e-9)])
            .collect();
        let standard = |axis: usize, point: usize| (states[axis * count + point] - frame[axis][0]) / frame[axis][1];
        let correlation = if dimension == 2 {
            (0..count)
                .map(|point| standard(0, point) * standard(1, point))
                .sum::<f64>()
                / count as f64
        } else {
            0.0
        };
        let axis = Axis::spanning([-HALF_WIDTH, HALF_WIDTH], if dimension == 1 { 193 } else { 73 });
        let mut density = Self {
            frame,
            correlation: correlation.clamp(-0.999_999, 0.999_999),
            lattice: Lattice(vec![axis; dimension]),
            log_ratios: Vec::new(),
        };
        let (whitened, nodes, size) = (density.whiten(states), density.lattice.nodes(), density.lattice.size());
        let mut counts = vec![0.0; size];
        for point in 0..count {
            let node = |index: usize| {
                (((whitened[index * count + point] - axis.low) / axis.gap + 0.5) as usize).min(axis.count - 1)
                    * density.lattice.stride(index)
            };
            counts[(0..dimension).map(node).sum::<usize>()] += 1.0;
        }
        let bandwidth = (0.75 + 0.15 * dimension as f64) * (count as f64).powf(-0.14);
        let kernel: Vec<f64> = (0..=(4.0 * bandwidth / axis.gap) as usize)
            .map(|offset| (-(offset as f64 * axis.gap / bandwidth).powi(2) / 2.0).exp())
            .collect();
        let gaussian: Vec<f64> = standard_gaussian(&nodes, dimension)
            .map(|height| count as f64 * axis.gap.powi(dimension as i32) * height)
            .collect();
        let (observed, mut ratios) = (smooth(&density.lattice, counts, &kernel), vec![1.0; size]);
        // The second round takes out most of the blur that the first leaves.
        for _ in 0..2 {
            let expected = smooth(
                &density.lattice,
                gaussian
                    .iter()
                    .zip(&ratios)
                    .map(|(height, ratio)| height * ratio)
                    .collect(),
                &kernel,
            );
            ratios
                .iter_mut()
                .zip(observed.iter().zip(expected))
                .for_each(|(ratio, (observed, expected))| *ratio *= (observed + 3.0) / (expected + 3.0));
        }
        density.log_ratios = ratios.into_iter().map(f64::ln).collect();
        density
    }

    fn whiten(&self, states: &[f64]) -> Vec<f64> {
        let count = states.len() / self.frame.len();
        let mut whitened: Vec<f64> = states
            .chunks_exact(count)
            .zip(&self.frame)
            .flat_map(|(column, [mean, deviation])| column.iter().map(move |state| (state - mean) / deviation))
            .collect();
        let ((first, second), rest) = (whitened.split_at_mut(count), (1.0 - self.correlation.powi(2)).sqrt());
        second
            .iter_mut()
            .zip(first)
            .for_each(|(second, first)| *second = (*second - self.correlation * *first) / rest);
        whitened
    }

    pub(crate) fn at(&self, states: &[f64]) -> Vec<f64> {
        let volume = self.frame.iter().map(|[_, deviation]| deviation).product::<f64>()
            * (1.0 - self.correlation.powi(2)).sqrt();
        let whitened = self.whiten(states);
        let log_ratios = self.lattice.interpolate(&self.log_ratios, &whitened);
        standard_gaussian(&whitened, self.frame.len())
            .zip(log_ratios)
            .map(|(height, log_ratio)| (height * log_ratio.min(50.0).exp()).max(1e-16) / volume)
            .collect()
    }
}

fn standard_gaussian(points: &[f64], dimension: usize) -> impl Iterator<Item = f64> + '_ {
    let (count, peak) = (
        points.len() / dimension,
        std::f64::consts::TAU.powf(-(dimension as f64) / 2.0),
    );
    (0..count).map(move |point| {
        peak * (-points[point..]
            .iter()
            .step_by(count)
            .map(|entry| entry * entry)
            .sum::<f64>()
            / 2.0)
            .exp()
    })
}

/// The convolution along every axis with the symmetric `kernel`, given from its centre outward.
fn smooth(lattice: &Lattice, mut values: Vec<f64>, kernel: &[f64]) -> Vec<f64> {
    for (index, axis) in lattice.0.iter().enumerate() {
        let (stride, mut smoothed) = (lattice.stride(index), values.clone());
        for (line, source) in smoothed
            .chunks_exact_mut(stride * axis.count)
            .zip(values.chunks_exact(stride * axis.count))
        {
            for (offset, weight) in kernel.iter().enumerate().skip(1) {
                line[offset * stride..]
                    .iter_mut()
                    .zip(source)
                    .for_each(|(sum, value)| *sum += weight * value);
                line.iter_mut()
                    .zip(&source[offset * stride..])
                    .for_each(|(sum, value)| *sum += weight * value);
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
