//! The costs that a mesh has paid, and what its nodes leave in doubt.
//!
//! A sum over nodes cannot tell where between two of them a cost jumps. A jump of J where the nodes have the mass m
//! moves it by up to J m / 2. The same sum with alternating signs comes to just that, and to nearly 0 for a smooth cost.

use mfg_core::simd::dot;

use crate::estimate::Estimate;

/// With one state and with two, the tails lie below this share of the peak. A normal law has 3e-4 of its mass there:
/// five players of a sample.
const TAIL: [f64; 2] = [1.5e-3, 3e-4];

#[derive(Default)]
pub(super) struct Bill {
    pub(super) total: Estimate,
    /// What the players in the tails paid beyond the mean.
    pub(super) tails: f64,
}

impl Bill {
    /// Books the `costs` of nodes with these `masses`. Bit k of a parity is set if the node is odd along axis k.
    pub(super) fn add(&mut self, costs: &[f64], masses: &[f64], parities: &[u8], dimension: usize) {
        let mean = dot(costs, masses);
        let tail_mass = TAIL[dimension - 1] * masses.iter().copied().fold(0.0, f64::max);
        let mut by_parity = [0.0; 4];
        for ((cost, &mass), &parity) in costs.iter().zip(masses).zip(parities) {
            let excess = mass * (cost - mean);
            by_parity[usize::from(parity)] += excess;
            if mass < tail_mass {
                self.tails += excess;
            }
        }
        let [even, odd_across, odd_up, odd_both] = by_parity;
        let across = even - odd_across + odd_up - odd_both;
        let up = even + odd_across - odd_up - odd_both;
        let diagonal = even - odd_across - odd_up + odd_both;
        // In one dimension the diagonal is the axis again.
        let doubt = if dimension == 1 {
            across.abs()
        } else {
            across.hypot(up).hypot(diagonal)
        };
        self.total.value += mean;
        // The mesh is laid anew at each step, so the steps' errors are independent.
        self.total.error = self.total.error.hypot(doubt);
    }
}
