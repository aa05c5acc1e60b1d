//! The minimum of an H that may have several, in a few controls at once.
//!
//! H is read on a [`Grid`] of all the controls, and its lowest few dips are followed down along [`Lines`].
//! A convex H whose kinks cannot be listed goes to the [`ellipsoid`] method.

use mfg_formula::analysis::Interval;
use mfg_formula::{Column, Expr, Program};

use super::bracket::is_smooth_minimum;
use super::definite::first_bad_pivot;
use super::ellipsoid;
use super::grid::{Grid, MOST_CONTROLS};
use super::group::{Group, Plane};
use super::lines::Lines;
use super::points::Points;
use crate::continuous::Control;
use crate::continuous::columns::gather;

/// The dips that are followed down. The lowest on the grid need not have the lowest foot.
const DIPS: usize = 3;

/// Points whose grids are held at once.
const PIECE: usize = 256;

/// A Newton step is safe if the Hessian stays definite with its diagonal lowered by this share.
const MARGIN: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(super) struct Scan {
    /// The controls' numbers among all controls.
    members: Vec<usize>,
    /// Their numbers among the inputs.
    inputs: Vec<usize>,
    bounds: Vec<Control>,
    value: Program,
    /// H's gradient, then its Hessian.
    derivatives: Program,
    method: Method,
    /// Whether H is known to have only one dip.
    is_convex: bool,
}

#[derive(Debug, Clone)]
enum Method {
    Dips(Grid, Lines),
    /// The program gives H and its gradient.
    Ellipsoid(Program),
}

/// The planes that H's kinks lie on, or why a grid cannot search the `group`.
fn kink_planes<'g>(group: &Group<'g>) -> Result<Vec<Plane<'g>>, String> {
    let size = group.members.len();
    let names = group.names();
    match group.pieces() {
        _ if size > MOST_CONTROLS => Err(format!(
            "the controls {names} must be chosen together, and the `running_cost`, with the drift's effect, is not shown to be convex in them; at most {MOST_CONTROLS} such controls can be searched, so join fewer, or make the cost convex"
        )),
        Some(pieces) => Ok(pieces.into_iter().flat_map(|piece| piece.planes).collect()),
        None if size == 1 => Ok(Vec::new()),
        None => Err(format!(
            "the best values of the controls {names} cannot be found for certain: the `running_cost`, with the drift's effect, is not shown to be convex in them, and a comparison, `abs`, `min` or `max` that joins them is curved, or turns with the state, or there are too many; let each read a sum of controls times numbers, or use a smooth formula such as tanh"
        )),
    }
}

impl Scan {
    /// The search for `group`, or why there can be none.
    pub(super) fn new(group: &Group, is_convex: bool) -> Result<Self, String> {
        let graph = group.value.graph();
        let planes = kink_planes(group);
        let gradient = group.value.gradient(&group.symbols);
        let hessian: Vec<Expr> = gradient
            .iter()
            .flat_map(|slope| slope.gradient(&group.symbols))
            .collect();
        let method = match planes {
            Ok(planes) => Method::Dips(Grid::new(group, &planes, is_convex), Lines::new(group, &planes)),
            Err(_) if is_convex => Method::Ellipsoid(graph.compile(&[&[group.value], &gradient[..]].concat())),
            Err(obstacle) => return Err(obstacle),
        };
        Ok(Self {
            members: group.members.clone(),
            inputs: group.members.iter().map(|member| group.inputs.start + member).collect(),
            bounds: group.bounds.clone(),
            value: graph.compile(&[group.value]),
            derivatives: graph.compile(&[&gradient[..], &hessian].concat()),
            method,
            is_convex,
        })
    }

    /// Writes its controls and their flags into the `hints` of `count` points.
    pub(super) fn fill(&self, inputs: &[Column], count: usize, hints: &mut [f64]) {
        let (values, flags) = hints.split_at_mut(hints.len() / 2);
        for first in (0..count).step_by(PIECE) {
            let chosen: Vec<usize> = (first..count.min(first + PIECE)).collect();
            let piece = Points::of(inputs, count, &chosen, &self.inputs);
            let controls = self.minimise(&piece);
            let are_free = self.flags(&piece, &controls);
            let write = |found: &[f64], whole: &mut [f64]| {
                for (member, column) in self.members.iter().zip(found.chunks_exact(piece.count)) {
                    whole[member * count + first..][..piece.count].copy_from_slice(column);
                }
            };
            write(&controls, values);
            write(&are_free, flags);
        }
    }

    /// The best controls at each point; NaN where H is nowhere finite.
    fn minimise(&self, at: &Points) -> Vec<f64> {
        match &self.method {
            Method::Dips(grid, lines) => self.follow_dips(grid, lines, at),
            Method::Ellipsoid(slopes) => {
                ellipsoid::minimise(&self.bounds, at.count, |controls| at.evaluate(slopes, controls))
            }
        }
    }

    /// At each point, the lowest of the minima that its dips lead to.
    fn follow_dips(&self, grid: &Grid, lines: &Lines, at: &Points) -> Vec<f64> {
        let dips = grid.dips(&self.value, at, if self.is_convex { 1 } else { DIPS });
        // The dips of all points are followed as one batch. These are each one's point and node.
        let owners: Vec<usize> = dips
            .iter()
            .enumerate()
            .flat_map(|(point, dips)| std::iter::repeat_n(point, dips.len()))
            .collect();
        let nodes = dips.concat();
        let mut best = vec![f64::NAN; self.members.len() * at.count];
        if owners.is_empty() {
            return best;
        }
        let starts = at.pick(&owners);
        let feet = self.feet(grid, lines, &starts, &nodes);
        let heights = starts.evaluate(&self.value, &feet);
        let mut least = vec![f64::INFINITY; at.count];
        for (dip, (point, height)) in owners.into_iter().zip(heights).enumerate() {
            if height < least[point] {
                least[point] = height;
                for (best, feet) in best.chunks_exact_mut(at.count).zip(feet.chunks_exact(starts.count)) {
                    best[point] = feet[dip];
                }
            }
        }
        best
    }

    /// The controls that each point descends to from its one of `nodes`.
    fn feet(&self, grid: &Grid, lines: &Lines, at: &Points, nodes: &[usize]) -> Vec<f64> {
        let mut controls = Vec::with_capacity(self.members.len() * at.count);
        for axis in &grid.axes {
            controls.extend(nodes.iter().map(|&node| axis.value(node)));
        }
        // A long step could leap out of a narrow dip before its foot is found, so at first each stays in its own cells.
        if !self.is_convex {
            let mut cells = Vec::with_capacity(controls.len());
            for (axis, bounds) in grid.axes.iter().zip(&self.bounds) {
                cells.extend(nodes.iter().map(|&node| axis.cell(node, bounds)));
            }
            lines.settle(at, &mut controls, &cells);
        }
        if self.members.len() > 1 {
            let mut limits = Vec::with_capacity(controls.len());
            for bounds in &self.bounds {
                limits.extend(std::iter::repeat_n(Interval::new(bounds.min, bounds.max), at.count));
            }
            lines.settle(at, &mut controls, &limits);
        }
        controls
    }

    /// For each control, 1 where a Newton step in it is safe.
    fn flags(&self, at: &Points, controls: &[f64]) -> Vec<f64> {
        let size = self.members.len();
        let derivatives = at.evaluate(&self.derivatives, controls);
        let mut flags = vec![0.0; controls.len()];
        for point in 0..at.count {
            let own = gather(&derivatives, at.count, &[point]);
            let (gradient, hessian) = own.split_at(size);
            let is_smooth = |&axis: &usize| {
                let control = controls[axis * at.count + point];
                is_smooth_minimum(&self.bounds[axis], control, gradient[axis], hessian[axis * size + axis])
            };
            let free: Vec<usize> = (0..size).filter(is_smooth).collect();
            if first_bad_pivot(hessian, size, &free, -MARGIN).is_none() {
                for axis in free {
                    flags[axis * at.count + point] = 1.0;
                }
            }
        }
        flags
    }
}
