//! What a certificate claims, against truths that are known without it.

mod cole_hopf;
mod known_losses;
mod random_costs;

use mfg_core::continuous::{Feedback, Problem};
use mfg_models::{Game, ModelFile};

/// A game of duration 1 in which each state `x0`, `x1`, … moves at the rate of its own control `a0`, `a1`, …
#[derive(Debug, Clone)]
struct Walk {
    dimension: usize,
    /// Of each state at the start, where its mean is 0.
    variance: f64,
    volatility: f64,
    /// Beside the effort, which is half the square of each control.
    running_cost: String,
    terminal_cost: String,
}

impl Walk {
    fn new(dimension: usize, terminal_cost: &str) -> Self {
        Self {
            dimension,
            variance: 0.04,
            volatility: 0.3,
            running_cost: "0".into(),
            terminal_cost: terminal_cost.into(),
        }
    }

    fn problem(&self) -> Problem {
        let Self {
            dimension,
            variance,
            volatility,
            running_cost,
            terminal_cost,
        } = self;
        let initial = format!(r#""initial": {{"mean": 0, "variance": {variance}}}"#);
        let state = format!(r#""x#": {{{initial}, "drift": "a#", "volatility": {volatility}}}"#);
        let states = for_each_axis(*dimension, &state, ", ");
        let controls = for_each_axis(*dimension, r#""a#": {}"#, ", ");
        let effort = for_each_axis(*dimension, "a#^2 / 2", " + ");
        problem(&format!(
            r#"{{"kind": "diffusion", "T": 1, "states": {{{states}}}, "controls": {{{controls}}},
                "running_cost": "{effort} + {running_cost}", "terminal_cost": "{terminal_cost}"}}"#
        ))
    }
}

/// `text` once for each axis, with its number in place of `#`.
fn for_each_axis(dimension: usize, text: &str, glue: &str) -> String {
    (0..dimension)
        .map(|axis| text.replace('#', &axis.to_string()))
        .collect::<Vec<_>>()
        .join(glue)
}

fn problem(text: &str) -> Problem {
    match ModelFile::parse("test", text).unwrap().build().unwrap().game {
        Game::Continuous(problem) => problem,
        _ => panic!("not a continuous game"),
    }
}

/// The same control for every state, at all times and places.
struct Hold(f64);

impl Feedback for Hold {
    fn controls(&self, _time: f64, states: &[f64]) -> Vec<f64> {
        vec![self.0; states.len()]
    }
}
