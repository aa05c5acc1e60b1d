//! What every continuous solver returns: a control for any time and state.

use super::{Batch, Evaluator, Given, Problem};
use crate::{Parameter, Run};

/// A rule that gives the controls from the time and the state.
pub trait Feedback: Sync {
    /// The controls at each of `states`.
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64>;
}

/// The functions of time and state that a solver finds.
pub trait Fields: Send + Sync {
    /// The gradient of the value at each of `states`.
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64>;

    /// The population means that the game's formulas read.
    fn statistics(&self, time: f64) -> Vec<f64>;

    /// The cost still to come at each of `states`, if the method has it.
    fn values(&self, _time: f64, _states: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The population's density at each of `states`, if the method has it.
    fn densities(&self, _time: f64, _states: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Whether one `state` lies in the region that the solver saw. Outside it the answers are extrapolated.
    fn covers(&self, _time: f64, _state: &[f64]) -> bool {
        true
    }

    /// Named vectors from which the solver's crate can load the fields again.
    fn arrays(&self) -> Vec<(&'static str, Vec<f64>)> {
        Vec::new()
    }

    /// The layers that lie one after another in the array `networks.weights`, if the method has networks.
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }
}

/// The population at one time.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The time.
    pub time: f64,
    /// Each state's mean.
    pub means: Vec<f64>,
    /// Each state's variance.
    pub variances: Vec<f64>,
    /// Each control's mean.
    pub controls: Vec<f64>,
}

impl Moments {
    /// Gathers the four.
    pub fn new(time: f64, means: Vec<f64>, variances: Vec<f64>, controls: Vec<f64>) -> Self {
        Self {
            time,
            means,
            variances,
            controls,
        }
    }
}

/// A solved continuous game. As a [`Feedback`] it gives the optimal controls for its adjoints.
#[non_exhaustive]
pub struct Solution {
    /// What the solver found.
    pub fields: Box<dyn Fields>,
    /// How the run went.
    pub run: Run,
    /// Reasons not to trust it, such as mass at the edge of a grid.
    pub warnings: Vec<String>,
    /// The method's own estimate of the control's relative error, if it has one.
    pub error_estimate: Option<f64>,
    reads_density: bool,
    controls: Evaluator,
}

impl Solution {
    /// The solution of `problem` with these fields.
    pub fn new(problem: &Problem, fields: Box<dyn Fields>, run: Run) -> Self {
        let controls = problem.compile(Given::Adjoints, |at| at.controls.clone());
        Self {
            fields,
            run,
            warnings: Vec::new(),
            error_estimate: None,
            reads_density: problem.reads_density(),
            controls,
        }
    }
}

impl Feedback for Solution {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        let density = self
            .reads_density
            .then(|| self.fields.densities(time, states))
            .flatten()
            .unwrap_or_default();
        let adjoints = self.fields.adjoints(time, states);
        let statistics = self.fields.statistics(time);
        let batch = Batch {
            time,
            states,
            given: &adjoints,
            statistics: &statistics,
            density: &density,
        };
        self.controls.evaluate(&batch, &[])
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Solution")
            .field("run", &self.run)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}
