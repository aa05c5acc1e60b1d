//! Hopeful costs, for scouting: each node gets the lowest cost of the cells around it.
//! A well or a ledge between two nodes then draws the response, and the next grid is made fine there.

use std::ops::Range;

use mfg_core::continuous::batch::in_parallel;
use mfg_formula::analysis::Interval;
use mfg_formula::{Graph, Program};

use crate::lowest::lowest;
use crate::rules::{Rules, Scene};
use crate::surface::{Axis, Grid};
use crate::symbols::{DENSITY, Symbols, ranges};

/// Boxes that are split in a cell: enough to close in on a well ten thousand times narrower in two variables.
const SPLITS: usize = 32;

/// A well must lie below the lowest node around by this share of that node's own gain. A mere slope is then not searched.
const SLACK: f64 = 1e-3;

/// Nodes that one thread takes at a time.
const PIECE: usize = 256;

/// A cost of resting, as a function of the states.
pub(super) struct Hope {
    cost: Program,
    states: Range<usize>,
    rest: Vec<Interval>,
    /// A well shallower than this is not sought.
    tolerance: f64,
}

/// `node` and the nodes around it, on the diagonals too.
fn block(grid: &Grid, node: usize) -> Vec<usize> {
    let mut nodes = vec![node];
    for axis in 0..grid.0.len() {
        let [before, after] = grid.neighbours(node, axis);
        nodes = nodes
            .into_iter()
            .flat_map(|other| [other + before - node, other, other + after - node])
            .collect();
    }
    nodes
}

/// Each state's range over the cells around `node`.
fn cells_around(grid: &Grid, node: usize) -> Vec<Interval> {
    let side = |(axis, Axis(points)): (usize, &Axis)| {
        Interval::around(grid.neighbours(node, axis).map(|end| points[grid.index(end, axis)]))
    };
    grid.0.iter().enumerate().map(side).collect()
}

impl Hope {
    /// For the running cost and for the terminal cost, where differences of `tolerance` in the total cost matter.
    pub(super) fn both(rules: &Rules, tolerance: f64) -> [Self; 2] {
        let graph = Graph::new();
        let symbols = Symbols::new(&graph, rules.problem);
        let hope = |cost, tolerance| Self {
            cost: graph.compile(&[cost]),
            states: symbols.states.clone(),
            rest: rules.rest(1).into_iter().map(Interval::point).collect(),
            tolerance,
        };
        let equations = &symbols.at.equations;
        [
            hope(equations.running_cost, tolerance / rules.problem.setup().duration),
            hope(equations.terminal_cost, tolerance),
        ]
    }

    /// For each node, how much lower the cost gets nearby than its own one of `costs`.
    pub(super) fn gains(&self, scene: &Scene, grid: &Grid, costs: &[f64]) -> Vec<f64> {
        let densities = scene.density_at(&grid.nodes());
        let gain = |node: usize| {
            let least = block(grid, node)
                .into_iter()
                .map(|other| costs[other])
                .fold(f64::INFINITY, f64::min);
            let mut inputs = ranges(scene, &cells_around(grid, node), &self.rest);
            inputs[DENSITY] = Interval::point(densities.get(node).copied().unwrap_or(0.0));
            let to_beat = least - self.tolerance - SLACK * (costs[node] - least);
            let well = lowest(&self.cost, inputs, &self.states, to_beat, SPLITS);
            let gain = costs[node] - well.map_or(least, |well| well.value);
            if gain.is_finite() { gain } else { 0.0 }
        };
        let numbers: Vec<f64> = (0..costs.len()).map(|node| node as f64).collect();
        in_parallel(&numbers, 1, PIECE, |numbers| {
            numbers.iter().map(|&node| gain(node as usize)).collect()
        })
    }
}
