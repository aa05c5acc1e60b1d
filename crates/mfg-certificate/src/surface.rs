//! A function on an uneven grid of one or two states.
//!
//! Between nodes it is linear, less a parabola whose bend is a limited mean of the bends at both ends.
//! So it is exact for quadratics, yet never overshoots at a jump, where a minimiser would exploit that.

/// Increasing points, at least two.
#[derive(Debug, Clone)]
pub(crate) struct Axis(pub(crate) Vec<f64>);

/// A place on an axis.
#[derive(Clone, Copy)]
struct Place {
    cell: usize,
    /// From 0 at the cell's first node to 1 at its second.
    share: f64,
}

impl Axis {
    /// A point beyond the axis is taken to be at its end.
    #[inline(always)]
    fn locate(&self, x: f64) -> Place {
        let cell = self.0[1..self.0.len() - 1].partition_point(|&node| node <= x);
        let low = self.0[cell];
        let high = self.0[cell + 1];
        Place {
            cell,
            share: ((x - low) / (high - low)).clamp(0.0, 1.0),
        }
    }

    /// The length of the cell that holds `x`.
    pub(crate) fn gap_at(&self, x: f64) -> f64 {
        let cell = self.locate(x).cell;
        self.0[cell + 1] - self.0[cell]
    }
}

/// The grid of one or two axes. The first varies fastest.
#[derive(Debug, Clone)]
pub(crate) struct Grid(pub(crate) Vec<Axis>);

impl Grid {
    pub(crate) fn size(&self) -> usize {
        self.0.iter().map(|axis| axis.0.len()).product()
    }

    /// How far apart the numbers of two nodes are that are neighbours along `axis`.
    pub(crate) fn stride(&self, axis: usize) -> usize {
        if axis == 0 { 1 } else { self.0[0].0.len() }
    }

    /// The place of `node` along `axis`.
    pub(crate) fn index(&self, node: usize, axis: usize) -> usize {
        node / self.stride(axis) % self.0[axis].0.len()
    }

    /// The nodes before and after `node` along `axis`; at an edge, itself.
    pub(crate) fn neighbours(&self, node: usize, axis: usize) -> [usize; 2] {
        let index = self.index(node, axis);
        let stride = self.stride(axis);
        let is_last = index + 1 >= self.0[axis].0.len();
        let before = if index > 0 { node - stride } else { node };
        let after = if is_last { node } else { node + stride };
        [before, after]
    }

    /// The nodes as a batch of states.
    pub(crate) fn nodes(&self) -> Vec<f64> {
        let column = |axis: usize| (0..self.size()).map(move |node| self.0[axis].0[self.index(node, axis)]);
        (0..self.0.len()).flat_map(column).collect()
    }

    /// The node nearest to each of `states`.
    pub(crate) fn nearest(&self, states: &[f64]) -> Vec<usize> {
        let mut nodes = vec![0; states.len() / self.0.len()];
        for (axis, column) in states.chunks_exact(nodes.len()).enumerate() {
            for (node, &state) in nodes.iter_mut().zip(column) {
                let Place { cell, share } = self.0[axis].locate(state);
                *node += (cell + usize::from(share > 0.5)) * self.stride(axis);
            }
        }
        nodes
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Surface {
    pub(crate) grid: Grid,
    knots: Vec<Knot>,
}

#[derive(Debug, Clone, Copy)]
struct Knot {
    value: f64,
    /// Along each axis, four times how far the middle of the next cell lies below its chord.
    sags: [f64; 2],
}

/// The sag of the middle one of three cells, from their slopes and lengths.
fn sag(slopes: [f64; 3], gaps: [f64; 3]) -> f64 {
    let turns = [slopes[1] - slopes[0], slopes[2] - slopes[1]];
    if turns[0] * turns[1] <= 0.0 {
        return 0.0;
    }
    let radii = (gaps[0] + gaps[1]) / turns[0] + (gaps[1] + gaps[2]) / turns[1];
    // The slope at either end stays between the neighbouring cells' slopes.
    let tilt = (2.0 * gaps[1] / radii).abs().min(turns[0].abs()).min(turns[1].abs());
    tilt.copysign(turns[0]) * gaps[1]
}

#[inline(always)]
fn along(first: &Knot, second: &Knot, share: f64) -> f64 {
    first.value + share * (second.value - first.value - (1.0 - share) * first.sags[0])
}

impl Surface {
    pub(crate) fn new(grid: Grid, values: &[f64]) -> Self {
        let mut knots: Vec<Knot> = values.iter().map(|&value| Knot { value, sags: [0.0; 2] }).collect();
        for (axis, Axis(points)) in grid.0.iter().enumerate() {
            let stride = grid.stride(axis);
            let gaps: Vec<f64> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
            for first in (0..values.len()).filter(|&node| grid.index(node, axis) == 0) {
                let rise = |cell: usize| values[first + (cell + 1) * stride] - values[first + cell * stride];
                let slopes: Vec<f64> = gaps.iter().enumerate().map(|(cell, gap)| rise(cell) / gap).collect();
                for (before, (&slopes, &gaps)) in slopes.array_windows().zip(gaps.array_windows()).enumerate() {
                    knots[first + (before + 1) * stride].sags[axis] = sag(slopes, gaps);
                }
            }
        }
        Self { grid, knots }
    }

    /// Its values at `states`.
    pub(crate) fn at(&self, states: &[f64]) -> Vec<f64> {
        let [across, up] = &self.grid.0[..] else {
            let value = |Place { cell, share }| along(&self.knots[cell], &self.knots[cell + 1], share);
            return states.iter().map(|&x| value(self.grid.0[0].locate(x))).collect();
        };
        let value = |(&x, &y): (&f64, &f64)| {
            let x = across.locate(x);
            let y = up.locate(y);
            let lower = &self.knots[y.cell * across.0.len() + x.cell..][..2];
            let upper = &self.knots[(y.cell + 1) * across.0.len() + x.cell..][..2];
            let below = along(&lower[0], &lower[1], x.share);
            let above = along(&upper[0], &upper[1], x.share);
            let sag = lower[0].sags[1] + x.share * (lower[1].sags[1] - lower[0].sags[1]);
            below + y.share * (above - below - (1.0 - y.share) * sag)
        };
        let (xs, ys) = states.split_at(states.len() / 2);
        xs.iter().zip(ys).map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uneven() -> Axis {
        Axis(vec![-3.0, -1.0, -0.2, 0.1, 0.5, 2.0, 5.0])
    }

    #[test]
    fn a_quadratic_is_exact() {
        let height = |x: f64, y: f64| x * x - 3.0 * x * y - 2.0 * y * y + x;
        let grid = Grid(vec![uneven(), uneven()]);
        let nodes = grid.nodes();
        let values: Vec<f64> = (0..49).map(|node| height(nodes[node], nodes[49 + node])).collect();
        approx::assert_relative_eq!(
            Surface::new(grid, &values).at(&[0.3, 1.2])[0],
            height(0.3, 1.2),
            epsilon = 1e-12
        );
    }

    #[test]
    fn neither_a_jump_nor_a_wall_is_overshot() {
        let points: Vec<f64> = (-300..500).map(|index| f64::from(index) / 100.0).collect();
        for values in [
            [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0],
            [0.0, 0.0, 0.0, 0.0, 0.1, 1e9, 1e30],
        ] {
            let found = Surface::new(Grid(vec![uneven()]), &values).at(&points);
            assert!(found.windows(2).all(|pair| pair[0] <= pair[1]) && found[0] == 0.0);
        }
    }
}
