//! The Fokker-Planck equation ∂ₜm = −∇ · (drift m) + ½ Δ(σ² m), from the first time to the last, by finite volumes.
//!
//! Mass only moves across faces between cells, and none across the edge, so it is conserved. The density on a
//! face is third-order and upwind, but held between 0 and twice the cell's own, so that no cell is overdrawn.

use mfg_core::continuous::State;
use mfg_core::simd::{self, vectorised};
use mfg_core::{Observer, Result};

use super::mesh::{Mesh, Motion, Pace, between};
use crate::lattice::Axis;

/// A face may carry twice its cell's density, so the drift counts twice in the limit on a stable step.
const DRIFT_WEIGHT: f64 = 2.0;

/// The initial density along one axis, with a total of 1.
fn initial_profile(axis: &Axis, state: &State) -> Vec<f64> {
    let height = |node: usize| {
        let away = (axis.point(node) - state.mean).abs();
        let deviation = state.variance.sqrt();
        // A start narrower than a cell is shared between the two nearest nodes, which keeps its mean.
        if deviation > 0.5 * axis.gap {
            (-(away / deviation).powi(2) / 2.0).exp()
        } else {
            (1.0 - away / axis.gap).max(0.0)
        }
    };
    let total: f64 = (0..axis.count).map(height).sum();
    (0..axis.count).map(|node| height(node) / (total * axis.gap)).collect()
}

fn initial_density(mesh: &Mesh) -> Vec<f64> {
    let profiles = mesh
        .lattice
        .0
        .iter()
        .zip(&mesh.problem.setup().states)
        .map(|(axis, state)| initial_profile(axis, state));
    profiles.fold(vec![1.0], |inner, profile| {
        profile
            .iter()
            .flat_map(|height| inner.iter().map(move |inner| inner * height))
            .collect()
    })
}

/// The density on the face between a cell and the one ahead of it, where mass moves that way.
#[inline(always)]
fn on_face(behind: f64, own: f64, ahead: f64) -> f64 {
    let smooth = simd::max((5.0 * own + 2.0 * ahead - behind) / 6.0, 0.0);
    if smooth < 2.0 * own { smooth } else { 2.0 * own }
}

/// One Euler step of length `dt`.
fn advance(mesh: &Mesh, density: &[f64], motion: &[f64], dt: f64) -> Vec<f64> {
    let motion = Motion::new(mesh, motion);
    let mut next = density.to_vec();
    for (index, axis) in mesh.lattice.0.iter().enumerate() {
        let count = axis.count;
        let inverse = 1.0 / axis.gap;
        let all_drifts = motion.drifts(index);
        let diffusions = motion.diffusions(index);
        // Along one line: m with an empty cell at each end, the drift, m σ²/2, and the flux through the face before each node.
        let mut heights = vec![0.0; count + 2];
        let mut drifts = vec![0.0; count];
        let mut spreads = vec![0.0; count];
        let mut fluxes = vec![0.0; count + 1];
        vectorised(
            #[inline(always)]
            || {
                for (first, stride) in mesh.lines(index) {
                    for node in 0..count {
                        let at = first + node * stride;
                        heights[node + 1] = density[at];
                        drifts[node] = all_drifts[at];
                        spreads[node] = density[at] * diffusions[at];
                    }
                    for node in 0..count - 1 {
                        let drift = (drifts[node] + drifts[node + 1]) / 2.0;
                        let rightward = on_face(heights[node], heights[node + 1], heights[node + 2]);
                        let leftward = on_face(heights[node + 3], heights[node + 2], heights[node + 1]);
                        let upwind = if drift > 0.0 { rightward } else { leftward };
                        fluxes[node + 1] = drift * upwind - (spreads[node + 1] - spreads[node]) * inverse;
                    }
                    for node in 0..count {
                        next[first + node * stride] += dt * inverse * (fluxes[node] - fluxes[node + 1]);
                    }
                }
            },
        );
    }
    next
}

/// The density at every time slice, under the motion at each.
pub(super) fn sweep(
    mesh: &Mesh,
    mut motion_at: impl FnMut(usize) -> Vec<f64>,
    observer: &dyn Observer,
) -> Result<Vec<Vec<f64>>> {
    let mut pace = Pace::new(mesh, observer);
    let mut density = initial_density(mesh);
    let mut early = motion_at(0);
    let mut slices = vec![density.clone()];
    for slice in 0..mesh.slices {
        let late = motion_at(slice + 1);
        let rate = mesh
            .step_rate(&early, DRIFT_WEIGHT)?
            .max(mesh.step_rate(&late, DRIFT_WEIGHT)?);
        let steps = (rate * mesh.interval(slice)).ceil().max(1.0);
        let dt = mesh.interval(slice) / steps;
        let mut now = early.clone();
        for step in 1..=steps as usize {
            pace.step(slice, rate)?;
            // Heun's step as the mean of the start and of two Euler steps: in this form it is as positive as Euler's.
            let predicted = advance(mesh, &density, &now, dt);
            now = between(&early, &late, step as f64 / steps);
            let twice = advance(mesh, &predicted, &now, dt);
            for (density, twice) in density.iter_mut().zip(twice) {
                *density = simd::flush((*density + twice) / 2.0);
            }
        }
        slices.push(density.clone());
        early = late;
    }
    Ok(slices)
}
