//! A grid of a group's controls, and the dips of H on it.

use std::cmp::Ordering;

use mfg_formula::Program;
use mfg_formula::analysis::Interval;

use super::group::{Group, Plane};
use super::points::Points;
use super::spikes;
use super::vectors::unit;
use crate::continuous::Control;

/// The most controls in one grid.
pub(super) const MOST_CONTROLS: usize = 3;

/// Grid points along each control, by the number of controls.
const POINTS: [usize; MOST_CONTROLS] = [49, 15, 9];

/// If H is convex, the grid only gives a start.
const CONVEX_POINTS: usize = 7;

/// Towards a missing bound, the nodes are a ladder: their distances from rest grow by one factor, from this to the last.
const FIRST_RUNG: f64 = 0.02;
const LAST_RUNG: f64 = 200.0;

/// An even grid with a wider gap than this gets the ladder too.
const WIDE_GAP: f64 = 0.6;

/// Nodes nearer than this share of their size lie on the two sides of a jump.
const ACROSS_A_JUMP: f64 = 1e-9;

/// The nodes are numbered with the first control changing fastest.
#[derive(Debug, Clone)]
pub(super) struct Grid {
    pub(super) axes: Vec<Axis>,
}

/// One control's values on a [`Grid`].
#[derive(Debug, Clone)]
pub(super) struct Axis {
    values: Vec<f64>,
    /// How far apart the numbers of neighbouring nodes are.
    stride: usize,
}

impl Axis {
    fn index(&self, node: usize) -> usize {
        node / self.stride % self.values.len()
    }

    pub(super) fn value(&self, node: usize) -> f64 {
        self.values[self.index(node)]
    }

    /// From the value before that of `node` to the one after it. Past the grid's ends, these are the `bounds`.
    pub(super) fn cell(&self, node: usize, bounds: &Control) -> Interval {
        let index = self.index(node);
        let below = index.checked_sub(1).map_or(bounds.min, |below| self.values[below]);
        let above = self.values.get(index + 1).copied().unwrap_or(bounds.max);
        Interval::new(below, above)
    }

    /// The nodes next to `node`, but none across a jump: its foot must not hide a dip just past its top.
    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        let is_joined_to_next = |lower: usize| {
            self.values
                .get(lower + 1)
                .is_some_and(|upper| upper - self.values[lower] > ACROSS_A_JUMP * (1.0 + upper.abs()))
        };
        let index = self.index(node);
        let below = (index > 0 && is_joined_to_next(index - 1)).then(|| node - self.stride);
        let above = is_joined_to_next(index).then(|| node + self.stride);
        below.into_iter().chain(above)
    }
}

impl Grid {
    /// It has nodes on those of the `planes` that fix one control at a number, and on H's spikes.
    pub(super) fn new(group: &Group, planes: &[Plane], is_convex: bool) -> Self {
        let size = group.members.len();
        let count = if is_convex { CONVEX_POINTS } else { POINTS[size - 1] };
        let mut all_values = Vec::new();
        for (axis, control) in group.bounds.iter().enumerate() {
            let across = planes.iter().filter(|plane| plane.normal == unit(axis, size));
            let kinks = across.filter_map(|plane| plane.level.as_constant());
            all_values.push(axis_values(control, count, kinks));
        }
        if !is_convex {
            spikes::add_nodes(group, &mut all_values);
        }
        let mut axes = Vec::new();
        let mut stride = 1;
        for values in all_values {
            let length = values.len();
            axes.push(Axis { values, stride });
            stride *= length;
        }
        Self { axes }
    }

    fn controls(&self, node: usize) -> impl Iterator<Item = f64> {
        self.axes.iter().map(move |axis| axis.value(node))
    }

    /// For each point, the lowest `most` of the nodes at which no neighbour has a lower `value`, lowest first.
    pub(super) fn dips(&self, value: &Program, at: &Points, most: usize) -> Vec<Vec<usize>> {
        let nodes: usize = self.axes.iter().map(|axis| axis.values.len()).product();
        let heights: Vec<Vec<f64>> = (0..nodes)
            .map(|node| at.evaluate_shared(value, self.controls(node)))
            .collect();
        let mut dips = vec![Vec::new(); at.count];
        for (node, own) in heights.iter().enumerate() {
            let mut is_beaten: Vec<bool> = own.iter().map(|height| !height.is_finite()).collect();
            for neighbour in self.axes.iter().flat_map(|axis| axis.neighbours(node)) {
                for (is_beaten, (own, other)) in is_beaten.iter_mut().zip(own.iter().zip(&heights[neighbour])) {
                    *is_beaten |= other < own;
                }
            }
            for (dips, is_beaten) in dips.iter_mut().zip(is_beaten) {
                if !is_beaten {
                    dips.push(node);
                }
            }
        }
        for (point, dips) in dips.iter_mut().enumerate() {
            // Of equal dips, as where H is flat, the smallest control comes first.
            let rank = |&node: &usize| (heights[node][point], self.controls(node).map(f64::abs).sum::<f64>());
            dips.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal));
            dips.truncate(most);
        }
        dips
    }
}

/// About `count` values of `control`, with its rest and its `kinks`, in order.
fn axis_values(control: &Control, count: usize, kinks: impl Iterator<Item = f64>) -> Vec<f64> {
    let rest = control.rest();
    let gap = (control.max - control.min) / (count - 1) as f64;
    let rungs = count / 2;
    let sizes = (0..rungs).map(|rung| FIRST_RUNG * (LAST_RUNG / FIRST_RUNG).powf(rung as f64 / (rungs - 1) as f64));
    // Bounds that are far apart say nothing of the size at which the control matters.
    let needed = sizes.filter(|&size| gap > WIDE_GAP && size < 2.0 * gap);
    let mut values: Vec<f64> = needed.flat_map(|size| [rest - size, rest + size]).collect();
    if control.has_both_bounds() {
        values.extend((0..count).map(|index| control.min + gap * index as f64));
    }
    values.extend(kinks.chain([rest]));
    for value in &mut values {
        *value = value.clamp(control.min, control.max);
    }
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
