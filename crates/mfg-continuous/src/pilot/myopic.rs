//! The control of a player who ignores the future: the Hamiltonian's minimiser for an adjoint of 0.

use mfg_core::continuous::{Batch, Evaluator, Feedback, Given, Problem};

pub(super) struct Myopic<'a> {
    problem: &'a Problem,
    controls: Evaluator,
}

impl<'a> Myopic<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            controls: problem.compile(Given::Adjoints, |at| at.controls.clone()),
        }
    }
}

impl Feedback for Myopic<'_> {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        let batch = Batch {
            time,
            states,
            given: &[],
            statistics: &vec![0.0; self.problem.statistics()],
            density: &vec![1.0; states.len()],
        };
        let mut controls = self.controls.evaluate(&batch, &[]);
        let count = states.len() / self.problem.dimension();
        // A cost such as -ln(a) has no minimum until the future counts.
        for (column, bounds) in controls.chunks_exact_mut(count).zip(&self.problem.setup().controls) {
            for control in column.iter_mut().filter(|control| !control.is_finite()) {
                *control = 1_f64.clamp(bounds.min, bounds.max);
            }
        }
        controls
    }
}
