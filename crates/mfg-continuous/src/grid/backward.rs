//! The HJB equation, from the last time to the first.
//!
//! Slopes from the left and right are second-order, with van Leer's limiter. The Hamiltonian takes their
//! mean, and the local Lax-Friedrichs term in their difference keeps it stable without noise. Time steps are Heun's.

use mfg_core::simd::{max, vectorised};
use mfg_core::{Observer, Result};

use super::mesh::{Coupling, Mesh, Pace};

/// By axis and node.
struct Differences {
    slopes: Vec<f64>,
    /// Half of the right slope less the left.
    kinks: Vec<f64>,
    curvatures: Vec<f64>,
}

#[inline(always)]
fn limited(a: f64, b: f64) -> f64 {
    if a * b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 }
}

fn differences(mesh: &Mesh, values: &[f64]) -> Differences {
    let size = values.len();
    let [mut slopes, mut kinks, mut curvatures] = std::array::from_fn(|_| vec![0.0; size * mesh.lattice.0.len()]);
    for (index, axis) in mesh.lattice.0.iter().enumerate() {
        let (count, inverse) = (axis.count, 1.0 / axis.gap);
        // Face f lies before node f. Bend b is the second difference at node b − 1.
        let (mut rises, mut bends, mut smooth) = (vec![0.0; count + 1], vec![0.0; count + 2], vec![0.0; count + 1]);
        vectorised(
            #[inline(always)]
            || {
                for (first, stride) in mesh.lines(index) {
                    (1..count).for_each(|face| {
                        rises[face] = values[first + face * stride] - values[first + (face - 1) * stride]
                    });
                    bends[2..count]
                        .iter_mut()
                        .zip(rises[1..].iter().zip(&rises[2..]))
                        .for_each(|(bend, (before, after))| *bend = after - before);
                    // Beyond the edge the value goes on as a parabola, though never a concave one, which would draw players out.
                    let edges = [
                        max(limited(bends[2], bends[3]), 0.0),
                        max(limited(bends[count - 1], bends[count - 2]), 0.0),
                    ];
                    (bends[0], bends[1], bends[count], bends[count + 1]) = (edges[0], edges[0], edges[1], edges[1]);
                    (rises[0], rises[count]) = (rises[1] - edges[0], rises[count - 1] + edges[1]);
                    smooth
                        .iter_mut()
                        .zip(bends.iter().zip(&bends[1..]))
                        .for_each(|(smooth, (&before, &after))| *smooth = limited(before, after) / 2.0);
                    for node in 0..count {
                        let (left, right, at) = (
                            rises[node] + smooth[node],
                            rises[node + 1] - smooth[node + 1],
                            index * size + first + node * stride,
                        );
                        (slopes[at], kinks[at], curvatures[at]) = (
                            (left + right) / 2.0 * inverse,
                            (right - left) / 2.0 * inverse,
                            bends[node + 1] * inverse * inverse,
                        );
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

/// −∂ₜu at every node, at a time given in slices; and the motion there.
fn growth(mesh: &Mesh, values: &[f64], position: f64, coupling: &Coupling) -> (Vec<f64>, Vec<f64>) {
    let (
        size,
        dimension,
        Differences {
            slopes,
            kinks,
            curvatures,
        },
    ) = (values.len(), mesh.lattice.0.len(), differences(mesh, values));
    let motion = mesh.evaluate(&mesh.motion, position, &slopes, coupling);
    let mut growth = motion[2 * dimension * size..].to_vec();
    for index in 0..dimension {
        let (stride, start) = (mesh.lattice.stride(index), index * size);
        let (drifts, diffusions, kinks, curvatures) = (
            &motion[start..][..size],
            &motion[dimension * size + start..][..size],
            &kinks[start..][..size],
            &curvatures[start..][..size],
        );
        // At a kink the drift changes sign, so the speed is the largest nearby.
        let mut speeds: Vec<f64> = drifts.iter().map(|drift| drift.abs()).collect();
        speeds[stride..]
            .iter_mut()
            .zip(drifts)
            .for_each(|(speed, drift)| *speed = max(*speed, drift.abs()));
        speeds
            .iter_mut()
            .zip(&drifts[stride..])
            .for_each(|(speed, drift)| *speed = max(*speed, drift.abs()));
        (0..size).for_each(|node| growth[node] += speeds[node] * kinks[node] + diffusions[node] * curvatures[node]);
    }
    (growth, motion)
}

/// The value at every time slice.
pub(super) fn sweep(mesh: &Mesh, coupling: &Coupling, observer: &dyn Observer) -> Result<Vec<Vec<f64>>> {
    let mut pace = Pace::new(mesh, observer);
    let mut values = mesh.ending(coupling);
    let mut slices = vec![values.clone()];
    for slice in (0..mesh.slices).rev() {
        let mut left = 1.0;
        while left > 0.0 {
            let (first, motion) = growth(mesh, &values, slice as f64 + left, coupling);
            let rate = mesh.step_rate(&motion, 1.5)?;
            pace.step(slice, rate)?;
            let span = left / (left * rate * mesh.interval(slice)).ceil().max(1.0);
            let dt = span * mesh.interval(slice);
            left -= span;
            values
                .iter_mut()
                .zip(&first)
                .for_each(|(value, growth)| *value += dt * growth);
            let second = growth(mesh, &values, slice as f64 + left, coupling).0;
            values
                .iter_mut()
                .zip(second.iter().zip(first))
                .for_each(|(value, (second, first))| *value += dt / 2.0 * (second - first));
        }
        slices.push(values.clone());
    }
    slices.reverse();
    Ok(slices)
}
