//! The optimal control: the minimiser of H = running cost + adjoint · drift, over all controls within their bounds.
//!
//! It is always a formula, so that solvers can differentiate it. If H is quadratic and strictly convex, that is
//! one Newton step from 0. Otherwise the controls fall into groups that share no term of H, and each takes its own way:
//!
//! - made of quadratic [`pieces`], it has a closed form too;
//! - convex, it is found by [`descent`];
//! - else it is found by a [`scan`], or refused.
//!
//! What a search finds enters the formula as a "hint", with a flag for whether it lies on a bound or a kink. Two
//! Newton steps from there change nothing, and have the derivatives that the implicit function theorem gives.

mod bracket;
mod definite;
mod descent;
mod elimination;
mod ellipsoid;
mod grid;
mod group;
mod lines;
mod pieces;
mod points;
mod scan;
mod spikes;
mod survey;
mod vectors;

use std::ops::Range;

use mfg_formula::analysis::{Interval, is_convex};
use mfg_formula::{Column, Expr, Graph, Program};

use super::game::{DENSITY, FIRST_STATE, TIME};
use super::{Control, Setup};
use crate::Result;
use descent::Descent;
use group::Group;
use scan::Scan;
use survey::{Survey, survey};

/// H itself.
pub(super) fn value<'g>(running_cost: Expr<'g>, drift: &[Expr<'g>], adjoints: &[Expr<'g>]) -> Expr<'g> {
    running_cost
        + running_cost
            .graph()
            .sum(drift.iter().zip(adjoints).map(|(&drift, &adjoint)| drift * adjoint))
}

/// The programs read the game's symbols, and then the adjoints.
#[derive(Debug, Clone)]
pub(super) struct Hamiltonian {
    controls: Vec<Control>,
    /// The controls' numbers among the inputs.
    inputs: Range<usize>,
    /// H's gradient in the controls, then its Hessian by rows.
    derivatives: Program,
    /// `None` if H is quadratic and one Newton step finds its minimum.
    plan: Option<Plan>,
    /// A descent in every control, however H is shaped. Results in format 1 were solved and are read by it.
    format_1: Descent,
    /// Why the minimum cannot be found, if it cannot.
    pub(super) obstacle: Option<String>,
}

/// Which controls are found in which way.
#[derive(Debug, Clone)]
struct Plan {
    closed: Vec<ClosedForm>,
    descent: Descent,
    scans: Vec<Scan>,
}

impl Plan {
    /// At first the `descent` finds every control.
    fn new(descent: Descent) -> Self {
        Self {
            closed: Vec::new(),
            descent,
            scans: Vec::new(),
        }
    }

    fn add_descent(&mut self, group: &Group) {
        self.descent.is_coupled |= group.members.len() > 1;
    }

    fn add_closed_form(&mut self, group: &Group, formulas: &[Expr]) {
        self.closed.push(ClosedForm {
            members: group.members.clone(),
            program: group.value.graph().compile(formulas),
        });
        self.take_from_descent(group);
    }

    fn add_scan(&mut self, group: &Group, scan: Scan) {
        self.scans.push(scan);
        self.take_from_descent(group);
    }

    fn take_from_descent(&mut self, group: &Group) {
        for &member in &group.members {
            self.descent.along[member] = None;
        }
    }
}

#[derive(Debug, Clone)]
struct ClosedForm {
    /// The controls that the outputs are.
    members: Vec<usize>,
    program: Program,
}

impl Hamiltonian {
    pub(super) fn new(setup: &Setup, drift: &[Expr], running_cost: Expr, statistics: usize) -> Result<Self> {
        let graph = running_cost.graph();
        let count = setup.controls.len();
        let first_control = FIRST_STATE + drift.len();
        let inputs = first_control..first_control + count;
        let first_adjoint = inputs.end + statistics;
        let adjoints: Vec<Expr> = (0..drift.len()).map(|axis| graph.input(first_adjoint + axis)).collect();
        let controls: Vec<Expr> = inputs.clone().map(|input| graph.input(input)).collect();

        let value = value(running_cost, drift, &adjoints);
        let gradient = value.gradient(&controls);
        let hessian: Vec<Expr> = gradient.iter().flat_map(|slope| slope.gradient(&controls)).collect();
        let derivatives = graph.compile(&[&gradient[..], &hessian].concat());
        let survey = survey(setup, &derivatives, &inputs, first_adjoint)?;

        let has_kink = value.has_kink_in(&inputs);
        let is_coupled = hessian
            .iter()
            .enumerate()
            .any(|(at, entry)| at / count != at % count && entry.as_constant() != Some(0.0));
        let is_quadratic = !has_kink
            && hessian
                .iter()
                .all(|entry| entry.inputs().iter().all(|input| !inputs.contains(input)));
        let has_bounds = setup
            .controls
            .iter()
            .any(|control| control.min.is_finite() || control.max.is_finite());
        let is_one_step = is_quadratic && survey.is_strictly_convex && !(has_bounds && is_coupled);

        let along = |index: usize| Some(graph.compile(&[value, gradient[index], hessian[index * count + index]]));
        let format_1 = Descent {
            controls: setup.controls.clone(),
            first_control: inputs.start,
            along: (0..count).map(along).collect(),
            is_convex: survey.is_convex && !has_kink,
            is_coupled,
        };
        let mut hamiltonian = Self {
            controls: setup.controls.clone(),
            inputs,
            derivatives,
            plan: None,
            format_1,
            obstacle: None,
        };
        if !is_one_step {
            hamiltonian.make_plan(setup, value, &survey, first_adjoint);
        }
        Ok(hamiltonian)
    }

    fn make_plan(&mut self, setup: &Setup, value: Expr, survey: &Survey, first_adjoint: usize) {
        let mut ranges = vec![Interval::ALL; first_adjoint + setup.states.len()];
        ranges[TIME] = Interval::new(0.0, setup.duration);
        ranges[DENSITY] = Interval::new(0.0, f64::INFINITY);
        for (range, control) in ranges[self.inputs.clone()].iter_mut().zip(&self.controls) {
            *range = Interval::new(control.min, control.max);
        }
        let descent = Descent {
            is_convex: true,
            is_coupled: false,
            ..self.format_1.clone()
        };
        let mut plan = Plan::new(descent);
        for group in Group::split(value, &self.inputs, &self.controls) {
            if self.obstacle.is_none() {
                self.obstacle = group.lack_of_growth(setup, first_adjoint);
            }
            let is_proved_convex = is_convex(group.value, &self.inputs, &ranges);
            let suits_descent = match group.members.len() {
                1 => is_proved_convex,
                size => size > grid::MOST_CONTROLS && survey.is_convex && !group.value.has_kink_in(&self.inputs),
            };
            if let Some(formulas) = pieces::minimiser(&group) {
                plan.add_closed_form(&group, &formulas);
            } else if suits_descent {
                plan.add_descent(&group);
            } else {
                match Scan::new(&group, is_proved_convex) {
                    Ok(scan) => plan.add_scan(&group, scan),
                    Err(obstacle) => {
                        self.obstacle.get_or_insert(obstacle);
                        plan.add_descent(&group);
                    }
                }
            }
        }
        self.plan = Some(plan);
    }

    pub(super) fn in_format_1(&self) -> Self {
        Self {
            plan: self.plan.as_ref().map(|_| Plan::new(self.format_1.clone())),
            obstacle: None,
            ..self.clone()
        }
    }

    /// The number of hints for each point.
    pub(super) fn hint_count(&self) -> usize {
        let Some(plan) = &self.plan else { return 0 };
        let closed: usize = plan.closed.iter().map(|form| form.members.len()).sum();
        let is_searched = closed < self.controls.len();
        if is_searched { 2 * self.controls.len() } else { 0 }
    }

    /// Each control's minimiser at `count` points, and then for each control 1 where it is a smooth inner minimum.
    pub(super) fn hints(&self, inputs: &[Column], count: usize) -> Vec<f64> {
        let Some(plan) = &self.plan else { return Vec::new() };
        let mut hints = plan.descent.hints(inputs, count);
        for scan in &plan.scans {
            scan.fill(inputs, count, &mut hints);
        }
        hints
    }

    /// The optimal controls. `inputs` are the programs' own, with anything in the controls' places.
    pub(super) fn optimum<'g>(&self, graph: &'g Graph, inputs: Vec<Expr<'g>>, hints: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let count = self.controls.len();
        let mut controls = vec![graph.constant(0.0); count];
        let Some(plan) = &self.plan else {
            return self.newton_step(inputs, controls, &vec![graph.constant(1.0); count]);
        };
        if self.hint_count() > 0 {
            let (found, is_free) = hints.split_at(count);
            let once = self.newton_step(inputs.clone(), found.to_vec(), is_free);
            controls = self.newton_step(inputs.clone(), once, is_free);
        }
        for ClosedForm { members, program } in &plan.closed {
            for (&member, best) in members.iter().zip(program.substitute(graph, &inputs)) {
                controls[member] = best;
            }
        }
        controls
    }

    /// A step from `controls` in those that are `free`.
    fn newton_step<'g>(&self, mut inputs: Vec<Expr<'g>>, controls: Vec<Expr<'g>>, free: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let count = controls.len();
        inputs[self.inputs.clone()].copy_from_slice(&controls);
        let derivatives = self.derivatives.substitute(inputs[0].graph(), &inputs);
        let (gradient, curvatures) = derivatives.split_at(count);
        // A control that is not free gets a slope of 0 and the identity's row and column, so it does not move.
        let slopes = (0..count).map(|row| free[row].gate(gradient[row])).collect();
        let entry = |row: usize, column: usize| {
            free[row].gate(free[column].gate(curvatures[row * count + column]))
                + f64::from(row == column) * (1.0 - free[row])
        };
        let hessian = (0..count)
            .map(|row| (0..count).map(|column| entry(row, column)).collect())
            .collect();
        // A pivot that turns out negative gives NaN, never a maximum.
        let invert = |pivot: Expr<'g>| match pivot.as_constant() {
            Some(_) => 1.0 / pivot,
            None => 1.0 / pivot.sqrt().squared(),
        };
        let changes = elimination::solve(hessian, slopes, invert);
        let moved = controls
            .into_iter()
            .zip(changes)
            .map(|(control, change)| control - change);
        moved
            .zip(&self.controls)
            .map(|(control, bounds)| group::within(control, bounds))
            .collect()
    }
}
