//! The HJB equation −∂ₜu = H(∇u) + ½σ² Δu, from the last time to the first.
//!
//! Slopes from the left and right are second-order, with van Leer's limiter. The Hamiltonian takes their
//! mean, and the local Lax-Friedrichs term in their difference keeps it stable without noise. Time steps are Heun's.

use mfg_core::simd::{max, vectorised};
use mfg_core::{Observer, Result};

use super::mesh::{Coupling, Mesh, Motion, Pace};
use crate::heun;

/// How many times the drift counts in the limit on a stable step.
const DRIFT_WEIGHT: f64 = 1.5;

/// By axis and node.
struct Differences {
    slopes: Vec<f64>,
    /// Half of the right slope less the left.
    kinks: Vec<f64>,
    curvatures: Vec<f64>,
}

/// Van Leer's limiter: the harmonic mean, or 0 if the signs differ.
#[inline(always)]
fn limited(a: f64, b: f64) -> f64 {
    if a * b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 }
}

fn differences(mesh: &Mesh, values: &[f64]) -> Differences {
    let size = values.len();
    let mut slopes = vec![0.0; size * mesh.lattice.0.len()];
    let mut kinks = vec![0.0; slopes.len()];
    let mut curvatures = vec![0.0; slopes.len()];
    for (index, axis) in mesh.lattice.0.iter().enumerate() {
        let count = axis.count;
        let inverse = 1.0 / axis.gap;
        // Face f lies before node f. Bend b is the second difference at node b − 1.
        let mut rises = vec![0.0; count + 1];
        let mut bends = vec![0.0; count + 2];
        let mut smooth = vec![0.0; count + 1];
        vectorised(
            #[inline(always)]
            || {
                for (first, stride) in mesh.lines(index) {
                    for face in 1..count {
                        rises[face] = values[first + face * stride] - values[first + (face - 1) * stride];
                    }
                    for (bend, (before, after)) in bends[2..count].iter_mut().zip(rises[1..].iter().zip(&rises[2..])) {
                        *bend = after - before;
                    }
                    // Beyond the edge the value goes on as a parabola, though never a concave one, which would draw players out.
                    let low_bend = max(limited(bends[2], bends[3]), 0.0);
                    let high_bend = max(limited(bends[count - 1], bends[count - 2]), 0.0);
                    bends[..2].fill(low_bend);
                    bends[count..].fill(high_bend);
                    rises[0] = rises[1] - low_bend;
                    rises[count] = rises[count - 1] + high_bend;
                    for (smooth, (&before, &after)) in smooth.iter_mut().zip(bends.iter().zip(&bends[1..])) {
                        *smooth = limited(before, after) / 2.0;
                    }
                    for node in 0..count {
                        let left = rises[node] + smooth[node];
                        let right = rises[node + 1] - smooth[node + 1];
                        let at = index * size + first + node * stride;
                        slopes[at] = (left + right) / 2.0 * inverse;
                        kinks[at] = (right - left) / 2.0 * inverse;
                        curvatures[at] = bends[node + 1] * inverse * inverse;
                    }
                }
            },
        );
    }
    Differences {
        slopes,
        kinks,
        curvatures,
    }
}

/// The value's gradient at every node.
pub(super) fn gradient(mesh: &Mesh, values: &[f64]) -> Vec<f64> {
    differences(mesh, values).slopes
}

/// The equation's right side, and the motion that it comes from.
struct Growth {
    /// −∂ₜu at every node.
    rates: Vec<f64>,
    motion: Vec<f64>,
}

/// The growth of `values` at a time given in slices.
fn growth(mesh: &Mesh, values: &[f64], position: f64, coupling: &Coupling) -> Growth {
    let size = values.len();
    let differences = differences(mesh, values);
    let motion = mesh.evaluate(&mesh.motion, position, &differences.slopes, coupling);
    let terms = Motion::new(mesh, &motion);
    let mut rates = terms.hamiltonians().to_vec();
    for axis in 0..mesh.lattice.0.len() {
        let speeds = speeds(terms.drifts(axis), mesh.lattice.stride(axis));
        let kinks = &differences.kinks[axis * size..][..size];
        let curvatures = &differences.curvatures[axis * size..][..size];
        let viscosity = speeds.iter().zip(kinks).map(|(speed, kink)| speed * kink);
        let noise = terms
            .diffusions(axis)
            .iter()
            .zip(curvatures)
            .map(|(diffusion, curvature)| diffusion * curvature);
        for (rate, (viscosity, noise)) in rates.iter_mut().zip(viscosity.zip(noise)) {
            *rate += viscosity + noise;
        }
    }
    Growth { rates, motion }
}

/// At a kink the drift changes sign, so the speed is the largest of a node's and its two neighbours'.
fn speeds(drifts: &[f64], stride: usize) -> Vec<f64> {
    let mut speeds: Vec<f64> = drifts.iter().map(|drift| drift.abs()).collect();
    for (speed, before) in speeds[stride..].iter_mut().zip(drifts) {
        *speed = max(*speed, before.abs());
    }
    for (speed, after) in speeds.iter_mut().zip(&drifts[stride..]) {
        *speed = max(*speed, after.abs());
    }
    speeds
}

/// The value at every time slice.
pub(super) fn sweep(mesh: &Mesh, coupling: &Coupling, observer: &dyn Observer) -> Result<Vec<Vec<f64>>> {
    let mut pace = Pace::new(mesh, observer);
    let mut values = mesh.ending(coupling);
    let mut slices = vec![values.clone()];
    for slice in (0..mesh.slices).rev() {
        // The share of this slice that is still to go.
        let mut left = 1.0;
        while left > 0.0 {
            let start = growth(mesh, &values, slice as f64 + left, coupling);
            let rate = mesh.step_rate(&start.motion, DRIFT_WEIGHT)?;
            pace.step(slice, rate)?;
            let span = left / (left * rate * mesh.interval(slice)).ceil().max(1.0);
            let dt = span * mesh.interval(slice);
            left -= span;
            heun::predict(&mut values, &start.rates, dt);
            let end = growth(mesh, &values, slice as f64 + left, coupling);
            heun::correct(&mut values, &start.rates, &end.rates, dt);
        }
        slices.push(values.clone());
    }
    slices.reverse();
    Ok(slices)
}
