//! The optimal control: the minimiser of H = running cost + adjoint · drift.
//!
//! It is always written as Newton steps from a starting point, so that it can be differentiated like
//! any formula. If H is quadratic, one step from 0 is the closed form. Otherwise the start is a
//! "hint": the minimiser found by search, with a flag for whether it lies on a bound or a kink. Two steps
//! from there change nothing, and have the derivatives that the implicit function theorem gives.

use mfg_formula::{Expr, Graph, Program};

use super::minimiser::Minimiser;
use super::{Control, Setup};
use crate::{Error, Result, Streams};

/// The programs read the game's symbols, and then the adjoints.
#[derive(Debug)]
pub(super) struct Hamiltonian {
    controls: Vec<Control>,
    /// The number of the first control among the inputs.
    first_control: usize,
    /// H's gradient in the controls, then its Hessian by rows.
    newton: Program,
    /// `None` if there is a closed form.
    pub(super) minimiser: Option<Minimiser>,
}

impl Hamiltonian {
    pub(super) fn new(setup: &Setup, drift: &[Expr], running_cost: Expr, statistics: usize) -> Result<Self> {
        let (graph, count, first_control) = (running_cost.graph(), setup.controls.len(), 2 + drift.len());
        let (range, first_adjoint) = (first_control..first_control + count, first_control + count + statistics);
        let value = running_cost
            + graph.sum(drift.iter().enumerate().map(|(index, &drift)| drift * graph.input(first_adjoint + index)));
        let controls: Vec<Expr> = range.clone().map(|input| graph.input(input)).collect();
        let gradient = value.gradient(&controls);
        let hessian: Vec<Expr> = gradient.iter().flat_map(|slope| slope.gradient(&controls)).collect();
        let newton = graph.compile(&[&gradient[..], &hessian].concat());
        let along = |index: usize| graph.compile(&[value, gradient[index], hessian[index * count + index]]);
        let mut minimiser = Minimiser {
            controls: setup.controls.clone(),
            first_control,
            along: (0..count).map(along).collect(),
            is_convex: true,
            is_coupled: false,
        };
        minimiser.is_coupled =
            hessian.iter().enumerate().any(|(at, entry)| at / count != at % count && entry.as_constant() != Some(0.0));
        let has_kink = value.has_kink_in(&range);
        let is_strictly_convex = survey(setup, &newton, &mut minimiser, first_adjoint, has_kink)?;
        let is_quadratic =
            !has_kink && hessian.iter().all(|entry| entry.inputs().iter().all(|input| !range.contains(input)));
        let has_bounds = setup.controls.iter().any(|control| control.min.is_finite() || control.max.is_finite());
        let is_closed = is_quadratic && is_strictly_convex && !(has_bounds && minimiser.is_coupled);
        Ok(Self {
            controls: setup.controls.clone(),
            first_control,
            newton,
            minimiser: (!is_closed).then_some(minimiser),
        })
    }

    /// The optimal controls. `inputs` are the programs' own, with anything in the controls' places.
    pub(super) fn optimum<'g>(&self, graph: &'g Graph, mut inputs: Vec<Expr<'g>>, hints: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let count = self.controls.len();
        let (mut controls, free, steps) = match self.minimiser {
            None => (vec![graph.constant(0.0); count], vec![graph.constant(1.0); count], 1),
            Some(_) => (hints[..count].to_vec(), hints[count..].to_vec(), 2),
        };
        for _ in 0..steps {
            inputs[self.first_control..][..count].copy_from_slice(&controls);
            let derivatives = self.newton.substitute(graph, &inputs);
            let slopes = (0..count).map(|row| free[row].gate(derivatives[row])).collect();
            let entry = |row: usize, column: usize| {
                free[row].gate(free[column].gate(derivatives[count * (1 + row) + column]))
                    + f64::from(row == column) * (1.0 - free[row])
            };
            let changes =
                solve((0..count).map(|row| (0..count).map(|column| entry(row, column)).collect()).collect(), slopes);
            for ((control, change), bounds) in controls.iter_mut().zip(changes).zip(&self.controls) {
                *control = (*control - change).max(graph.constant(bounds.min)).min(graph.constant(bounds.max));
            }
        }
        controls
    }
}

/// Gaussian elimination on formulas. A pivot that turns out negative gives NaN, never a maximum.
fn solve<'g>(mut matrix: Vec<Vec<Expr<'g>>>, mut right: Vec<Expr<'g>>) -> Vec<Expr<'g>> {
    for pivot in 0..right.len() {
        let entry = matrix[pivot][pivot];
        let scale = 1.0 / if entry.as_constant().is_some() { entry } else { entry.sqrt().squared() };
        let (row, own): (Vec<Expr>, _) =
            (matrix[pivot].iter().map(|&entry| entry * scale).collect(), right[pivot] * scale);
        for (index, (entries, right)) in matrix.iter_mut().zip(&mut right).enumerate() {
            let factor = entries[pivot];
            entries
                .iter_mut()
                .zip(&row)
                .for_each(|(entry, &above)| *entry = if index == pivot { above } else { *entry - factor * above });
            *right = if index == pivot { own } else { *right - factor * own };
        }
    }
    right
}

/// Looks at H's curvature at random points near the start. It refuses a control without two bounds in which H
/// is not convex, notes any other lack of convexity in `minimiser`, and says whether H was always strictly convex.
fn survey(
    setup: &Setup,
    newton: &Program,
    minimiser: &mut Minimiser,
    first_adjoint: usize,
    has_kink: bool,
) -> Result<bool> {
    let (count, mut stream, mut is_strict) = (setup.controls.len(), Streams::new(0).stream(0), true);
    let is_open = |index: &usize| !(setup.controls[*index].max - setup.controls[*index].min).is_finite();
    let mut is_curved = vec![false; count];
    for sample in 0..300 {
        let mut spread = || [0.3, 3.0, 30.0][sample % 3] * (2.0 * stream.uniform() - 1.0);
        let mut inputs: Vec<f64> = (0..first_adjoint + setup.states.len()).map(|_| spread()).collect();
        // The means' range is unknown; they get small positive values, as does the density.
        inputs[minimiser.first_control + count..first_adjoint].iter_mut().for_each(|mean| *mean = stream.uniform());
        (inputs[0], inputs[1]) = (setup.duration * stream.uniform(), stream.uniform());
        inputs[2..]
            .iter_mut()
            .zip(&setup.states)
            .for_each(|(input, state)| *input = state.mean + state.variance.sqrt() * (4.0 * stream.uniform() - 2.0));
        for (input, control) in inputs[minimiser.first_control..].iter_mut().zip(&setup.controls) {
            *input = match (control.min.is_finite(), control.max.is_finite()) {
                (true, true) => control.min + (control.max - control.min) * stream.uniform(),
                (true, false) => control.min + input.abs(),
                (false, true) => control.max - input.abs(),
                (false, false) => *input,
            };
        }
        let hessian = newton.evaluate(&inputs).split_off(count);
        (0..count).for_each(|index| is_curved[index] |= hessian[index * count + index] != 0.0);
        let failure = |indices: Vec<usize>, slack: f64| first_bad_pivot(&hessian, count, &indices, slack);
        if let Some(index) = failure((0..count).filter(is_open).collect(), 1e-9) {
            return Err(not_convex(&setup.controls[index], "is not convex"));
        }
        minimiser.is_convex &= failure((0..count).collect(), 1e-9).is_none();
        is_strict &= failure((0..count).collect(), -1e-9).is_none();
    }
    minimiser.is_convex &= !has_kink;
    match (0..count).filter(is_open).find(|&index| !is_curved[index]) {
        Some(index) => Err(not_convex(&setup.controls[index], "is not strictly convex, but flat or linear,")),
        None => Ok(is_strict),
    }
}

fn not_convex(control: &Control, fault: &str) -> Error {
    let name = &control.name;
    Error::InvalidGame(format!(
        "the `running_cost`, with the drift's effect, {fault} in the unbounded control `{name}`, so it may have no minimum; add a term such as {name}^2, or give `{name}` a `min` and a `max`"
    ))
}

/// The first of `indices` at which the Hessian's part on them, raised by `slack`, fails to be positive definite.
fn first_bad_pivot(hessian: &[f64], count: usize, indices: &[usize], slack: f64) -> Option<usize> {
    let mut matrix = hessian.to_vec();
    indices
        .iter()
        .for_each(|&index| matrix[index * count + index] += slack * (hessian[index * count + index].abs() + 1e-200));
    for (done, &pivot) in indices.iter().enumerate() {
        if matrix[pivot * count + pivot] <= 0.0 {
            return Some(pivot);
        }
        for &row in &indices[done + 1..] {
            let factor = matrix[row * count + pivot] / matrix[pivot * count + pivot];
            indices.iter().for_each(|&column| matrix[row * count + column] -= factor * matrix[pivot * count + column]);
        }
    }
    None
}
