//! The terminal cost as an unknown of its own, where it is λ ln(density) or like it.
//!
//! Players answer a ripple of wave number k in that cost with one in ln(density) that is λ k² T / (1 + σ² k² T)
//! times as high. That can be a thousand times, so a plain step overshoots, and any hole in a guessed density draws
//! the whole crowd. So the cost starts flat, and moves towards the true one by a step that is divided by 1 plus this
//! gain. With a Laplacian weighted by the crowd in place of k², that is close to Newton's method.

use super::mesh::{Coupling, Mesh};

/// In a cell with less mass than this the true cost is not known, and the step only goes on smoothly.
const KNOWN_FROM: f64 = 1e-11;

/// A hole in a tail holds almost no mass, but a player could gain much by going there.
/// So down to `TAIL_MASS`, a cell's miss has at least this weight.
const TAIL_WEIGHT: f64 = 2e-4;
const TAIL_MASS: f64 = 3e-9;

/// How the expected terminal cost should change, by node.
pub(super) struct Correction {
    /// The true cost less the expected one.
    pub(super) misses: Vec<f64>,
    /// How much each miss counts.
    pub(super) weights: Vec<f64>,
    pub(super) step: Vec<f64>,
}

impl Correction {
    /// For players who expected the cost `expected`, and so `made` this population.
    pub(super) fn new(mesh: &Mesh, expected: &[f64], made: &Coupling) -> Self {
        let end = mesh.slices as f64;
        let masses: Vec<f64> = made.densities[mesh.slices]
            .iter()
            .map(|density| density * mesh.cell_volume())
            .collect();
        let mean = |column: &[f64]| {
            column
                .iter()
                .zip(&masses)
                .map(|(entry, mass)| entry * mass)
                .sum::<f64>()
        };
        let means: Vec<f64> = mesh
            .evaluate(&mesh.crowding, end, &[], made)
            .chunks_exact(masses.len())
            .map(mean)
            .collect();
        let aversion = means[0];
        let variances = &means[1..];

        let costs = mesh.evaluate(&mesh.terminal, end, &[], made);
        let miss = |node: usize| (costs[node] - expected[node]) * masses[node] / (masses[node] + KNOWN_FROM);
        let misses: Vec<f64> = (0..masses.len()).map(miss).collect();
        let weight =
            |mass: &f64| (mass.sqrt() / 2.0 + TAIL_WEIGHT * mass / (mass + TAIL_MASS)) / aversion.abs().max(1e-12);
        let weights = masses.iter().map(weight).collect();
        let step = if aversion > 0.0 {
            softened(mesh, &masses, &misses, aversion, variances)
        } else {
            misses.clone()
        };
        Self { misses, weights, step }
    }
}

/// `misses` divided by 1 plus the gain, where λ is `aversion` and each σ² is one of `variances`.
fn softened(mesh: &Mesh, masses: &[f64], misses: &[f64], aversion: f64, variances: &[f64]) -> Vec<f64> {
    let mut smooth = misses.to_vec();
    for (index, (axis, variance)) in mesh.lattice.0.iter().zip(variances).enumerate() {
        let reach = (aversion + variance) * mesh.problem.setup().duration / axis.gap.powi(2);
        for (first, stride) in mesh.lines(index) {
            let nodes = || (0..axis.count).map(|node| first + node * stride);
            let on_line = |all: &[f64]| nodes().map(|node| all[node]).collect::<Vec<_>>();
            let diffused = diffuse(&on_line(masses), on_line(&smooth), reach);
            for (node, value) in nodes().zip(diffused) {
                smooth[node] = value;
            }
        }
    }
    let variance = variances.iter().copied().fold(f64::INFINITY, f64::min);
    let rough_share = variance / (variance + aversion);
    smooth
        .into_iter()
        .zip(misses)
        .map(|(smooth, miss)| smooth + rough_share * (miss - smooth))
        .collect()
}

/// The δ with m δ − `reach` (m δ′)′ = m `values` on a line, by Thomas's elimination.
fn diffuse(masses: &[f64], mut values: Vec<f64>, reach: f64) -> Vec<f64> {
    let links: Vec<f64> = masses
        .array_windows()
        .map(|[one, next]| reach * (one + next) / 2.0)
        .collect();
    // Each node's value becomes the mean of all up to it, whose weight `behind` holds.
    let mut behind = masses.to_vec();
    for (node, link) in (1..).zip(&links) {
        let passed = link * behind[node - 1] / (link + behind[node - 1]);
        behind[node] += passed;
        values[node] += passed / behind[node] * (values[node - 1] - values[node]);
    }
    for (node, link) in links.iter().enumerate().rev() {
        values[node] += link / (link + behind[node]) * (values[node + 1] - values[node]);
    }
    values
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_line_solves_its_equation() {
        let masses = [1.0, 3.0, 0.5];
        let values = [2.0, -1.0, 4.0];
        let found = super::diffuse(&masses, values.to_vec(), 2.0);
        let fluxes = [0.0, 4.0 * (found[1] - found[0]), 3.5 * (found[2] - found[1]), 0.0];
        for node in 0..3 {
            let left = masses[node] * found[node] - (fluxes[node + 1] - fluxes[node]);
            approx::assert_relative_eq!(left, masses[node] * values[node], epsilon = 1e-12);
        }
    }
}
