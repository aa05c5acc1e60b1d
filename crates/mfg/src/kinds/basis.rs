//! What a continuous certificate rests on, as it is stored and as it is said.

use mfg_certificate::{Basis, Certificate, Span};
use mfg_core::continuous::{Problem, State};
use mfg_report::short;
use serde_json::{Map, Value, json};

pub(super) fn record(problem: &Problem, certificate: &Certificate) -> Value {
    let name = match certificate.basis {
        Basis::Quadratic => "linear-quadratic",
        Basis::Grid(_) => "grid",
        Basis::Convex => "convex",
        Basis::Runaway => "runaway",
        _ => "trials",
    };
    let mut record = json!({ "name": name, "steps": certificate.steps, "stake": certificate.stake });
    if let Basis::Grid(spans) = &certificate.basis {
        let span = |(state, span): (&State, &Span)| {
            (
                state.name.clone(),
                json!({ "low": span.low, "high": span.high, "nodes": span.nodes, "gap": span.gap }),
            )
        };
        record["states"] = problem
            .setup()
            .states
            .iter()
            .zip(spans)
            .map(span)
            .collect::<Map<_, _>>()
            .into();
    }
    record
}

pub(super) fn sentence(problem: &Problem, certificate: &Certificate) -> String {
    match &certificate.basis {
        Basis::Quadratic => "Her game is linear-quadratic, so her best response is known.".into(),
        Basis::Grid(spans) => {
            let span = |(state, span): (&State, &Span)| {
                // A narrow span far from 0 needs more digits to tell its ends apart.
                let shared_digits = (span.low.abs() / (span.high - span.low)).log10().ceil().clamp(0.0, 12.0) as usize;
                let [low, high] = [span.low, span.high].map(|end| short(end, 3 + shared_digits));
                format!("{} from {low} to {high} (nodes {} apart among the players)", state.name, short(span.gap, 2))
            };
            let spans: Vec<String> = problem.setup().states.iter().zip(spans).map(span).collect();
            format!("The search covered {}, in {} time steps.", spans.join(" and "), certificate.steps)
        }
        Basis::Convex => "The formulas show her game to be convex, so no better response lies elsewhere.".into(),
        Basis::Runaway => "She gains more the further she runs, so her cost may have no lower bound; shorten `T`, bound the controls, or make the costs grow far from the start.".into(),
        _ => "The game has too many states for a grid, and its formulas do not show it to be convex.".into(),
    }
}
