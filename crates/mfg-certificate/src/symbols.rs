//! The game's formulas with numbered inputs, for reading their shape, their range and their derivatives.

use std::ops::Range;

use mfg_core::continuous::{Given, Point, Problem};
use mfg_formula::analysis::{Interval, degree, first_kink, is_convex};
use mfg_formula::{Column, Expr, Graph};

use crate::flow::Flow;
use crate::rules::{Scene, Stage};

/// The inputs are the time, the density, the states, the controls and the statistics.
pub(crate) struct Symbols<'g> {
    problem: &'g Problem,
    pub(crate) at: Point<'g>,
    pub(crate) states: Range<usize>,
    pub(crate) controls: Range<usize>,
}

/// The inputs' ranges in `scene`, where the states and the controls lie in these intervals.
pub(crate) fn ranges(scene: &Scene, states: &[Interval], controls: &[Interval]) -> Vec<Interval> {
    let density = scene
        .density
        .as_ref()
        .map_or(Interval::ALL, |density| Interval::new(density.floor, f64::INFINITY));
    let statistics: Vec<Interval> = scene.statistics.iter().copied().map(Interval::point).collect();
    [&[Interval::point(scene.time), density], states, controls, &statistics].concat()
}

/// The number of the density among the inputs.
pub(crate) const DENSITY: usize = 1;

/// The most kinks that are looked at.
const MOST_KINKS: usize = 256;

impl<'g> Symbols<'g> {
    pub(crate) fn new(graph: &'g Graph, problem: &'g Problem) -> Self {
        let states = 2..2 + problem.dimension();
        let controls = states.end..states.end + problem.setup().controls.len();
        Self {
            problem,
            at: problem.point(graph, Given::Controls),
            states,
            controls,
        }
    }

    /// The player's own states and controls.
    fn own(&self) -> Range<usize> {
        self.states.start..self.controls.end
    }

    fn are_polynomials(&self, formulas: &[Expr], variables: &Range<usize>, most: u32) -> bool {
        formulas
            .iter()
            .all(|&formula| degree(formula, variables).is_some_and(|degree| degree <= most))
    }

    /// Whether `formula` is shown convex in `variables`, in each of `scenes`.
    fn is_always_convex<'s>(
        &self,
        formula: Expr,
        variables: &Range<usize>,
        mut scenes: impl Iterator<Item = &'s Scene>,
    ) -> bool {
        let anywhere = vec![Interval::ALL; self.states.len()];
        let controls = self.problem.setup().controls.iter();
        let allowed: Vec<Interval> = controls
            .map(|control| Interval::new(control.min, control.max))
            .collect();
        let is_same_throughout = formula.inputs().iter().all(|input| self.own().contains(input));
        let holds = |scene: &Scene| is_convex(formula, variables, &ranges(scene, &anywhere, &allowed));
        if is_same_throughout {
            scenes.take(1).all(holds)
        } else {
            scenes.all(holds)
        }
    }

    /// Whether a lone player has linear dynamics, quadratic costs, no bounds, and noise that does not read her state.
    pub(crate) fn is_quadratic(&self) -> bool {
        let equations = &self.at.equations;
        let mut controls = self.problem.setup().controls.iter();
        let is_unbounded = controls.all(|control| control.min.is_infinite() && control.max.is_infinite());
        !self.problem.reads_density()
            && is_unbounded
            && self.are_polynomials(&equations.drift, &self.own(), 1)
            && self.are_polynomials(&equations.volatility, &self.own(), 0)
            && self.are_polynomials(&[equations.running_cost, equations.terminal_cost], &self.own(), 2)
    }

    /// Whether a lone player among `flow` has affine dynamics and convex costs, with no kink that joins a state to a control.
    pub(crate) fn is_convex(&self, flow: &Flow) -> bool {
        let equations = &self.at.equations;
        let reads_a_state = |switch: &Expr| switch.inputs().iter().any(|input| self.states.contains(input));
        self.are_polynomials(&[&equations.drift[..], &equations.volatility].concat(), &self.own(), 1)
            && self.is_always_convex(equations.terminal_cost, &self.own(), [&flow.end].into_iter())
            && self.is_always_convex(
                equations.running_cost,
                &self.own(),
                flow.stages.iter().map(|stage| &stage.middle),
            )
            && self
                .switches()
                .is_some_and(|switches| !switches.iter().any(reads_a_state))
    }

    /// Whether the drift is affine in the controls, and the running cost convex in them.
    pub(crate) fn is_convex_in_controls(&self, flow: &Flow) -> bool {
        let middles = flow.stages.iter().map(|stage| &stage.middle);
        self.are_polynomials(&self.at.equations.drift, &self.controls, 1)
            && self.is_always_convex(self.at.equations.running_cost, &self.controls, middles)
    }

    /// What is 0 at each kink that the drift or the running cost has in the controls; `None` if there are too many to list.
    pub(crate) fn switches(&self) -> Option<Vec<Expr<'g>>> {
        let formulas = self.at.equations.drift.iter().chain([&self.at.equations.running_cost]);
        let terms = formulas.flat_map(|&formula| mfg_formula::analysis::terms(formula, &self.controls));
        let mut pending: Vec<Expr> = terms.map(|term| term.core).collect();
        let mut switches = Vec::new();
        while let Some(formula) = pending.pop() {
            if let Some(kink) = first_kink(formula, &self.controls) {
                switches.push(kink.switch);
                pending.extend(kink.sides);
            } else if formula.has_kink_in(&self.controls) {
                return None;
            }
            if switches.len() > MOST_KINKS {
                return None;
            }
        }
        Some(switches)
    }
}

/// One move as formulas, in a game that does not read the density.
/// Its inputs are the states, the controls, a weight for each state, and then the [`stage_inputs`].
pub(crate) struct Move<'g> {
    pub(crate) states: Vec<Expr<'g>>,
    pub(crate) controls: Vec<Expr<'g>>,
    pub(crate) weights: Vec<Expr<'g>>,
    pub(crate) arrivals: Vec<Expr<'g>>,
    pub(crate) cost: Expr<'g>,
}

/// The step's length, then the time and the statistics at its start, then those at its middle.
pub(crate) fn stage_inputs<'c>(stage: &Stage) -> Vec<Column<'c>> {
    let mut inputs = vec![Column::Same(stage.dt)];
    for scene in [&stage.start, &stage.middle] {
        inputs.push(Column::Same(scene.time));
        inputs.extend(scene.statistics.iter().copied().map(Column::Same));
    }
    inputs
}

impl<'g> Move<'g> {
    pub(crate) fn new(graph: &'g Graph, problem: &Problem) -> Self {
        let mut inputs = (0..).map(|index| graph.input(index));
        let mut take = |count: usize| inputs.by_ref().take(count).collect::<Vec<_>>();
        let states = take(problem.dimension());
        let controls = take(problem.setup().controls.len());
        let weights = take(problem.dimension());
        let dt = take(1)[0];
        let mut equations_at = |states: &[Expr<'g>]| {
            let time = take(1)[0];
            let density = graph.constant(0.0);
            let statistics = take(problem.statistics());
            let inputs = [&[time, density], states, &controls, &statistics].concat();
            problem.point_at(&inputs).equations
        };
        let moved = |drifts: &[Expr<'g>], span: Expr<'g>| -> Vec<Expr<'g>> {
            states
                .iter()
                .zip(drifts)
                .map(|(&state, &drift)| state + span * drift)
                .collect()
        };
        let halfway = moved(&equations_at(&states).drift, dt / 2.0);
        let middle = equations_at(&halfway);
        Self {
            arrivals: moved(&middle.drift, dt),
            cost: dt * middle.running_cost,
            states,
            controls,
            weights,
        }
    }
}
