//! A look at H's curvature in the controls, at random points near the start.

use std::ops::Range;

use mfg_formula::Program;

use super::definite::first_bad_pivot;
use crate::continuous::game::{DENSITY, FIRST_STATE, TIME};
use crate::continuous::{Control, Setup};
use crate::{Error, Result, Stream, Streams};

const SAMPLES: usize = 300;

/// The samples take these sizes in turn for the adjoints and the unbounded controls, whose scale is unknown.
const SCALES: [f64; 3] = [0.3, 3.0, 30.0];

/// Curvature within this share of the Hessian's diagonal may be rounding: it is convex, but not strictly.
const SLACK: f64 = 1e-9;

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
    let all: Vec<usize> = (0..count).collect();
    let open: Vec<usize> = (0..count)
        .filter(|&index| !setup.controls[index].has_both_bounds())
        .collect();
    let mut is_curved = vec![false; count];
    for scale in SCALES.into_iter().cycle().take(SAMPLES) {
        let inputs = draw_inputs(setup, controls, first_adjoint, scale, &mut stream);
        let hessian = derivatives.evaluate(&inputs).split_off(count);
        for (index, is_curved) in is_curved.iter_mut().enumerate() {
            *is_curved |= hessian[index * count + index] != 0.0;
        }
        if let Some(index) = first_bad_pivot(&hessian, count, &open, SLACK) {
            return Err(not_convex(&setup.controls[index], "is not convex"));
        }
        found.is_convex &= first_bad_pivot(&hessian, count, &all, SLACK).is_none();
        found.is_strictly_convex &= first_bad_pivot(&hessian, count, &all, -SLACK).is_none();
    }
    match open.into_iter().find(|&index| !is_curved[index]) {
        Some(index) => Err(not_convex(
            &setup.controls[index],
            "is not strictly convex, but flat or linear,",
        )),
        None => Ok(found),
    }
}

/// H's inputs at a random point: states within two deviations of their start, and controls within their bounds.
fn draw_inputs(
    setup: &Setup,
    controls: &Range<usize>,
    first_adjoint: usize,
    scale: f64,
    stream: &mut Stream,
) -> Vec<f64> {
    let mut inputs: Vec<f64> = (0..first_adjoint + setup.states.len())
        .map(|_| scale * (2.0 * stream.uniform() - 1.0))
        .collect();
    // The means' range is unknown; they get small positive values, as does the density.
    for mean in &mut inputs[controls.end..first_adjoint] {
        *mean = stream.uniform();
    }
    inputs[TIME] = setup.duration * stream.uniform();
    inputs[DENSITY] = stream.uniform();
    for (input, state) in inputs[FIRST_STATE..].iter_mut().zip(&setup.states) {
        *input = state.mean + state.variance.sqrt() * (4.0 * stream.uniform() - 2.0);
    }
    for (input, control) in inputs[controls.start..].iter_mut().zip(&setup.controls) {
        *input = match (control.min.is_finite(), control.max.is_finite()) {
            (true, true) => control.min + (control.max - control.min) * stream.uniform(),
            (true, false) => control.min + input.abs(),
            (false, true) => control.max - input.abs(),
            (false, false) => *input,
        };
    }
    inputs
}

fn not_convex(control: &Control, fault: &str) -> Error {
    let name = &control.name;
    Error::InvalidGame(format!(
        "the `running_cost`, with the drift's effect, {fault} in the unbounded control `{name}`, so it may have no minimum; add a term such as {name}^2, or give `{name}` a `min` and a `max`"
    ))
}
