//! Hopeful costs, for scouting: each node gets the lowest cost of the cells around it.
//! A well or a ledge between two nodes then draws the response, and the next grid is made fine there.

use std::ops::Range;

use mfg_core::continuous::batch::in_parallel;
use mfg_formula::analysis::Interval;
use mfg_formula::{Graph, Program};

use crate::lowest::lowest;
use crate::rules::{Rules, Scene};
use crate::surface::Grid;
use crate::symbols::{DENSITY, Symbols, ranges};

/// Boxes that are split in a cell: enough to close in on a well ten thousand times narrower in two variables.
const SPLITS: usize = 32;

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
            let around = (0..grid.0.len()).map(|axis| grid.neighbours(node, axis));
            let corners = around.clone().fold(vec![node], |corners, [before, after]| {
                corners
                    .into_iter()
                    .flat_map(|corner| [corner + before - node, corner, corner + after - node])
                    .collect()
            });
            let least = corners
                .into_iter()
                .map(|corner| costs[corner])
                .fold(f64::INFINITY, f64::min);
            let side = |(axis, ends): (usize, [usize; 2])| {
                Interval::around(ends.map(|end| grid.0[axis].0[grid.index(end, axis)]))
            };
            let mut inputs = ranges(scene, &around.enumerate().map(side).collect::<Vec<_>>(), &self.rest);
            inputs[DENSITY] = Interval::point(densities.get(node).copied().unwrap_or(0.0));
            let well = lowest(
                &self.cost,
                inputs,
                &self.states,
                least - self.tolerance - 1e-3 * (costs[node] - least),
                SPLITS,
            );
            let gain = costs[node] - well.map_or(least, |well| well.value);
            if gain.is_finite() { gain } else { 0.0 }
        };
        let numbers: Vec<f64> = (0..costs.len()).map(|node| node as f64).collect();
        in_parallel(&numbers, 1, PIECE, |numbers| {
            numbers.iter().map(|&node| gain(node as usize)).collect()
        })
    }
}
