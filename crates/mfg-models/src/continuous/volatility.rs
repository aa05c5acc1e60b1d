//! Finding a volatility that is negative where the players start.

use mfg_core::continuous::{Expr, Setup, State};
use mfg_formula::{Graph, Names};

use crate::file::{Field, Glossary, Warnings};

/// A formula that falls to 0, as sin(pi t) does, may come out this far below it.
const ROUNDING: f64 = 1e-14;

/// A volatility is read at the ends of this many equal intervals of time.
const INTERVALS: u32 = 20;

/// Warns if the formula in `field` is ever negative at the initial mean, or one standard deviation from it.
pub(super) fn check_sign(field: &Field, setup: &Setup, glossary: &Glossary, warnings: &mut Warnings) {
    let graph = Graph::new();
    let negative_at = |index: u32| {
        let time = setup.duration * f64::from(index) / f64::from(INTERVALS);
        let mut start = Start {
            graph: &graph,
            time,
            states: &setup.states,
        };
        let formula = glossary.formula(field, &graph, &mut start).ok()?;
        let lowest = start
            .values(formula, 1.0)
            .into_iter()
            .filter(|value| *value < -ROUNDING)
            .reduce(f64::min)?;
        let when = if index == 0 {
            String::new()
        } else {
            format!(" at t = {time:.3}")
        };
        let place = if formula.as_constant().is_some() {
            ""
        } else {
            " where some players start"
        };
        Some(format!("{when}{place} ({lowest:.3e})"))
    };
    let Some(evidence) = (0..=INTERVALS).find_map(negative_at) else {
        return;
    };
    warnings.add(format!(
        "`{}` is negative{evidence}, but only its square counts; write a volatility of 0 or more.",
        field.path
    ));
}

/// The words of a formula at one time, with the players as they start. The inputs are the states.
struct Start<'a, 'g> {
    graph: &'g Graph,
    time: f64,
    states: &'a [State],
}

impl Start<'_, '_> {
    /// `formula` at the initial mean, and then `reach` standard deviations to either side in each state that it reads.
    fn values(&self, formula: Expr, reach: f64) -> Vec<f64> {
        let program = self.graph.compile(&[formula]);
        let centre: Vec<f64> = self.states.iter().map(|state| state.mean).collect();
        let mut values = program.evaluate(&centre);
        for state in formula.inputs() {
            for side in [-reach, reach] {
                let mut point = centre.clone();
                point[state] += side * self.states[state].variance.sqrt();
                values.extend(program.evaluate(&point));
            }
        }
        values
    }

    /// The initial mean of `formula`, by a rule that is exact up to the third degree:
    /// the average over the 2d points that lie √d standard deviations out along each of its d states.
    fn mean(&self, formula: Expr) -> f64 {
        let values = self.values(formula, (formula.inputs().len() as f64).sqrt());
        let around = &values[1..];
        if around.is_empty() {
            values[0]
        } else {
            around.iter().sum::<f64>() / around.len() as f64
        }
    }
}

impl<'g> Names<'g> for Start<'_, 'g> {
    /// A control has no value before the game is solved, so a formula that reads one is not judged.
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        Some(Ok(match self.states.iter().position(|state| state.name == name) {
            Some(index) => self.graph.input(index),
            None if name == "t" => self.graph.constant(self.time),
            None => return None,
        }))
    }

    fn known(&self) -> Vec<String> {
        Vec::new()
    }

    fn function(&mut self, function: &str, argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        (function == "mean").then(|| Ok(self.graph.constant(self.mean(argument))))
    }
}
