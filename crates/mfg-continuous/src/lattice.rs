//! Values on an even grid of one or two dimensions, and Catmull and Rom's cubic between them.

/// Evenly spaced points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Axis {
    /// The first point.
    pub(crate) low: f64,
    /// The gap between points.
    pub(crate) gap: f64,
    /// The number of points, at least 4.
    pub(crate) count: usize,
}

impl Axis {
    /// `count` points from `low` to `high`.
    pub(crate) fn spanning([low, high]: [f64; 2], count: usize) -> Self {
        Self {
            low,
            gap: (high - low) / (count - 1) as f64,
            count,
        }
    }

    /// The point numbered `index`.
    pub(crate) fn point(&self, index: usize) -> f64 {
        self.low + self.gap * index as f64
    }

    pub(crate) fn high(&self) -> f64 {
        self.point(self.count - 1)
    }

    fn stencil(&self, x: f64) -> Stencil {
        let position = (x - self.low) / self.gap;
        let inside = position.clamp(1.0, (self.count - 2) as f64);
        let cell = (inside as usize).clamp(1, self.count - 3);
        // The shares of the cell that lie before and after the point.
        let s = inside - cell as f64;
        let r = 1.0 + cell as f64 - inside;
        let weights = [
            -0.5 * s * r * r,
            1.0 + s * s * (1.5 * s - 2.5),
            1.0 + r * r * (1.5 * r - 2.5),
            -0.5 * r * s * s,
        ];
        let slopes = [
            r * (s - 0.5 * r),
            s * (4.5 * s - 5.0),
            r * (5.0 - 4.5 * r),
            s * (0.5 * s - r),
        ];
        Stencil {
            first: cell - 1,
            weights,
            slopes: slopes.map(|slope| slope / self.gap),
            beyond: (position - inside) * self.gap,
        }
    }
}

/// How the cubic at one place reads four neighbouring points.
struct Stencil {
    first: usize,
    /// The points' weights for the value.
    weights: [f64; 4],
    /// Their weights for the slope.
    slopes: [f64; 4],
    /// How far the place lies beyond the axis's inner points.
    beyond: f64,
}

/// The grid of one or two axes. The first axis varies fastest.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Lattice(pub(crate) Vec<Axis>);

impl Lattice {
    /// The number of nodes.
    pub(crate) fn size(&self) -> usize {
        self.0.iter().map(|axis| axis.count).product()
    }

    pub(crate) fn cell_volume(&self) -> f64 {
        self.0.iter().map(|axis| axis.gap).product()
    }

    /// How far apart the numbers of two nodes are that are neighbours along `axis`.
    pub(crate) fn stride(&self, axis: usize) -> usize {
        if axis == 0 { 1 } else { self.0[0].count }
    }

    /// The nodes as a batch of states.
    pub(crate) fn nodes(&self) -> Vec<f64> {
        self.0
            .iter()
            .enumerate()
            .flat_map(|(index, axis)| {
                (0..self.size()).map(move |node| axis.point(node / self.stride(index) % axis.count))
            })
            .collect()
    }

    /// The interpolant of `values` at `states`, followed by its gradient. Beyond the grid it goes on linearly.
    pub(crate) fn interpolate(&self, values: &[f64], states: &[f64]) -> Vec<f64> {
        let count = states.len() / self.0.len();
        let mut found = vec![0.0; count + states.len()];
        let combine = |weights: [f64; 4], values: &[f64]| {
            (weights[0] * values[0] + weights[1] * values[1]) + (weights[2] * values[2] + weights[3] * values[3])
        };
        for point in 0..count {
            let x = self.0[0].stencil(states[point]);
            let Some(second) = self.0.get(1) else {
                let slope = combine(x.slopes, &values[x.first..]);
                found[point] = combine(x.weights, &values[x.first..]) + slope * x.beyond;
                found[count + point] = slope;
                continue;
            };
            let y = second.stencil(states[count + point]);
            let along_rows = |weights: [f64; 4]| {
                [0, 1, 2, 3].map(|row| combine(weights, &values[(y.first + row) * self.0[0].count + x.first..]))
            };
            let heights = along_rows(x.weights);
            let x_slope = combine(y.weights, &along_rows(x.slopes));
            let y_slope = combine(y.slopes, &heights);
            found[point] = combine(y.weights, &heights) + x_slope * x.beyond + y_slope * y.beyond;
            found[count + point] = x_slope;
            found[2 * count + point] = y_slope;
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quadratic_and_its_gradient_are_exact() {
        let lattice = Lattice(vec![Axis::spanning([-2.0, 2.0], 9), Axis::spanning([0.0, 3.0], 7)]);
        let nodes = lattice.nodes();
        let height = |x: f64, y: f64| x * x - 3.0 * x * y + 2.0 * y * y + x;
        let values: Vec<f64> = (0..63).map(|node| height(nodes[node], nodes[63 + node])).collect();
        let expected = [height(0.3, 1.2), 0.6 - 3.6 + 1.0, -0.9 + 4.8];
        approx::assert_relative_eq!(
            lattice.interpolate(&values, &[0.3, 1.2])[..],
            expected[..],
            epsilon = 1e-12
        );
    }
}
