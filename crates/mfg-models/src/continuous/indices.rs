//! Finding an index that leaves its array in a diffusion. A solver would only see a NaN.

use mfg_core::continuous::{Expr, Setup};
use mfg_formula::{Graph, Names};

use crate::file::{Field, Glossary, Read};

/// A formula is read at the ends of this many equal intervals of time.
const INTERVALS: u32 = 20;

/// And at these numbers of standard deviations from the initial mean.
const DISTANCES: [f64; 7] = [0.0, -1.0, 1.0, -2.0, 2.0, -4.0, 4.0];

/// Refuses the formula in `field` if an index leaves its array where the players start, at some time from `first_time` on.
/// With the time and the states as plain numbers, the parser itself finds that.
pub(super) fn check(field: &Field, first_time: f64, setup: &Setup, glossary: &Glossary) -> Read<()> {
    for interval in 0..=INTERVALS {
        let time = first_time + (setup.duration - first_time) * f64::from(interval) / f64::from(INTERVALS);
        for distance in DISTANCES {
            let graph = Graph::new();
            let mut point = Point {
                graph: &graph,
                setup,
                numbers: vec![("t", time)],
                distance,
            };
            if let Err(fault) = glossary.formula(field, &graph, &mut point) {
                let numbers: Vec<String> = point
                    .numbers
                    .iter()
                    .map(|(name, number)| format!("{name} = {number}"))
                    .collect();
                return Err(fault.after(&format!("at {}, ", numbers.join(", "))));
            }
        }
    }
    Ok(())
}

/// The words of a formula at one time and state. Those that have no value before the game is solved are an input.
struct Point<'a, 'g> {
    graph: &'g Graph,
    setup: &'a Setup,
    /// The time, and the states that have been read.
    numbers: Vec<(&'a str, f64)>,
    distance: f64,
}

impl<'g> Names<'g> for Point<'_, 'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        if let Some(&(_, number)) = self.numbers.iter().find(|(known, _)| *known == name) {
            return Some(Ok(self.graph.constant(number)));
        }
        let Some(state) = self.setup.states.iter().find(|state| state.name == name) else {
            return Some(Ok(self.graph.input(0)));
        };
        let number = state.mean + self.distance * state.variance.sqrt();
        self.numbers.push((&state.name, number));
        Some(Ok(self.graph.constant(number)))
    }

    fn known(&self) -> Vec<String> {
        vec!["mean".into()]
    }

    fn function(&mut self, _function: &str, _argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        Some(Ok(self.graph.input(0)))
    }
}
