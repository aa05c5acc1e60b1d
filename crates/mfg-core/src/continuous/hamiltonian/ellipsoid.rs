//! The minimum of a convex H in several controls, whatever the shape of its kinks (Shor, 1977).
//!
//! An ellipsoid holds the minimum. A slope at its centre rules out one half, and the next ellipsoid is the least around the other.

use crate::continuous::Control;

/// Towards a missing bound, the first ellipsoid reaches this far.
const FURTHEST: f64 = 1e6;

/// The ellipsoids shrink until their mean radius is this.
const PRECISION: f64 = 1e-8;

/// All points `centre` + `axes` u, for u in the unit ball.
#[derive(Clone)]
struct Ellipsoid {
    centre: Vec<f64>,
    /// A square matrix, by rows.
    axes: Vec<f64>,
}

impl Ellipsoid {
    /// One that holds all controls within `bounds`.
    fn around(bounds: &[Control]) -> Self {
        let size = bounds.len();
        let mut found = Self {
            centre: Vec::new(),
            axes: vec![0.0; size * size],
        };
        for (axis, control) in bounds.iter().enumerate() {
            let rest = control.rest();
            let low = if control.min.is_finite() {
                control.min
            } else {
                rest - FURTHEST
            };
            let high = if control.max.is_finite() {
                control.max
            } else {
                rest + FURTHEST
            };
            found.centre.push(low.midpoint(high));
            found.axes[axis * size + axis] = (size as f64).sqrt() * (high - low) / 2.0;
        }
        found
    }

    /// The normal of a bound that the centre lies beyond.
    fn broken_bound(&self, bounds: &[Control]) -> Option<Vec<f64>> {
        let excess = |axis: usize| self.centre[axis] - self.centre[axis].clamp(bounds[axis].min, bounds[axis].max);
        let broken = (0..bounds.len()).find(|&axis| excess(axis) != 0.0)?;
        Some(
            (0..bounds.len())
                .map(|axis| if axis == broken { excess(axis) } else { 0.0 })
                .collect(),
        )
    }

    /// Shrinks around the half that `slope` points away from.
    fn cut(&mut self, slope: &[f64]) {
        let size = slope.len();
        // Only the slope's direction counts, and its own size could overflow the products.
        let steepest = slope
            .iter()
            .fold(f64::MIN_POSITIVE, |steepest, entry| entry.abs().max(steepest));
        let column = |column: usize| {
            (0..size)
                .map(|row| self.axes[row * size + column] * (slope[row] / steepest))
                .sum()
        };
        let mut direction: Vec<f64> = (0..size).map(column).collect();
        let length = direction.iter().fold(0.0, |length: f64, &entry| length.hypot(entry));
        if !length.is_normal() {
            return;
        }
        for entry in &mut direction {
            *entry /= length;
        }
        let n = size as f64;
        let across = n / (n * n - 1.0).sqrt();
        let along = n / (n + 1.0);
        for (row, centre) in self.axes.chunks_exact_mut(size).zip(&mut self.centre) {
            let step: f64 = row.iter().zip(&direction).map(|(entry, share)| entry * share).sum();
            *centre -= step / (n + 1.0);
            for (entry, share) in row.iter_mut().zip(&direction) {
                *entry = across * *entry + (along - across) * step * share;
            }
        }
    }
}

/// The best controls of `count` points, in columns; NaN where H is nowhere finite.
/// `slopes` takes controls in columns, and gives a column of H and then one for each entry of its gradient.
pub(super) fn minimise(bounds: &[Control], count: usize, slopes: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let size = bounds.len();
    let first = Ellipsoid::around(bounds);
    let radius = first.axes.iter().copied().fold(0.0, f64::max);
    // Each cut takes the logarithm of the volume down by at least 1 / (2 (size + 1)).
    let cuts = (2 * size * (size + 1)) as f64 * (radius / PRECISION).ln();
    let mut ellipsoids = vec![first; count];
    let mut least = vec![f64::INFINITY; count];
    let mut best = vec![f64::NAN; size * count];
    for _ in 0..=cuts as usize {
        let mut controls = Vec::with_capacity(size * count);
        for (axis, control) in bounds.iter().enumerate() {
            let centres = ellipsoids.iter().map(|ellipsoid| ellipsoid.centre[axis]);
            controls.extend(centres.map(|centre| centre.clamp(control.min, control.max)));
        }
        let found = slopes(&controls);
        for (point, ellipsoid) in ellipsoids.iter_mut().enumerate() {
            if found[point] <= least[point] && found[point].is_finite() {
                least[point] = found[point];
                for (best, tried) in best.chunks_exact_mut(count).zip(controls.chunks_exact(count)) {
                    best[point] = tried[point];
                }
            }
            let gradient: Vec<f64> = found[count + point..].iter().step_by(count).copied().collect();
            // Where a steep cost overflows, the minimum lies back towards rest.
            let is_finite = gradient.iter().all(|entry| entry.is_finite());
            let slope = ellipsoid
                .broken_bound(bounds)
                .unwrap_or_else(|| if is_finite { gradient } else { ellipsoid.centre.clone() });
            ellipsoid.cut(&slope);
        }
    }
    best
}
