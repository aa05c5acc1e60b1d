//! A look at H's curvature in the controls, at random points near the start.

use std::ops::Range;

use mfg_formula::Program;

use crate::continuous::{Control, Setup};
use crate::{Error, Result, Streams};

/// What H's curvature in the controls was at all the points tried.
pub(super) struct Survey {
    pub(super) is_convex: bool,
    pub(super) is_strictly_convex: bool,
}

/// It refuses a control without two bounds in which H is not convex. `derivatives` gives H's gradient and Hessian.
pub(super) fn survey(
    setup: &Setup,
    derivatives: &Program,
    controls: &Range<usize>,
    first_adjoint: usize,
) -> Result<Survey> {
    let count = controls.len();
    let mut stream = Streams::new(0).stream(0);
    let mut found = Survey {
        is_convex: true,
        is_strictly_convex: true,
    };
    let is_open = |index: &usize| !(setup.controls[*index].max - setup.controls[*index].min).is_finite();
    let mut is_curved = vec![false; count];
    for sample in 0..300 {
        let mut spread = || [0.3, 3.0, 30.0][sample % 3] * (2.0 * stream.uniform() - 1.0);
        let mut inputs: Vec<f64> = (0..first_adjoint + setup.states.len()).map(|_| spread()).collect();
        // The means' range is unknown; they get small positive values, as does the density.
        inputs[controls.end..first_adjoint]
            .iter_mut()
            .for_each(|mean| *mean = stream.uniform());
        (inputs[0], inputs[1]) = (setup.duration * stream.uniform(), stream.uniform());
        inputs[2..]
            .iter_mut()
            .zip(&setup.states)
            .for_each(|(input, state)| *input = state.mean + state.variance.sqrt() * (4.0 * stream.uniform() - 2.0));
        for (input, control) in inputs[controls.start..].iter_mut().zip(&setup.controls) {
            *input = match (control.min.is_finite(), control.max.is_finite()) {
                (true, true) => control.min + (control.max - control.min) * stream.uniform(),
                (true, false) => control.min + input.abs(),
                (false, true) => control.max - input.abs(),
                (false, false) => *input,
            };
        }
        let hessian = derivatives.evaluate(&inputs).split_off(count);
        (0..count).for_each(|index| is_curved[index] |= hessian[index * count + index] != 0.0);
        let failure = |indices: Vec<usize>, slack: f64| first_bad_pivot(&hessian, count, &indices, slack);
        if let Some(index) = failure((0..count).filter(is_open).collect(), 1e-9) {
            return Err(not_convex(&setup.controls[index], "is not convex"));
        }
        found.is_convex &= failure((0..count).collect(), 1e-9).is_none();
        found.is_strictly_convex &= failure((0..count).collect(), -1e-9).is_none();
    }
    match (0..count).filter(is_open).find(|&index| !is_curved[index]) {
        Some(index) => Err(not_convex(
            &setup.controls[index],
            "is not strictly convex, but flat or linear,",
        )),
        None => Ok(found),
    }
}

fn not_convex(control: &Control, fault: &str) -> Error {
    let name = &control.name;
    Error::InvalidGame(format!(
        "the `running_cost`, with the drift's effect, {fault} in the unbounded control `{name}`, so it may have no minimum; add a term such as {name}^2, or give `{name}` a `min` and a `max`"
    ))
}

/// The first of `indices` at which the Hessian's part on them, raised by `slack`, fails to be positive definite.
pub(super) fn first_bad_pivot(hessian: &[f64], count: usize, indices: &[usize], slack: f64) -> Option<usize> {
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
            indices
                .iter()
                .for_each(|&column| matrix[row * count + column] -= factor * matrix[pivot * count + column]);
        }
    }
    None
}
