//! Responses with too many states for a grid. Each is really played, so its saving is one that a player can have.
//!
//! A [`fitted`] value improves the control where the players are. If the game is convex, [`duality`] bounds what
//! any other response could add. If it is not, [`steering`] looks for better places, and the truth may still be larger.

mod duality;
mod fitted;
mod regression;
mod steering;

use mfg_core::Result;
use mfg_formula::Graph;
use mfg_formula::analysis::Interval;

use crate::estimate::Estimate;
use crate::play::{Played, Trial};
use crate::reach::Reach;
use crate::response::{Basis, Finding};
use crate::search::{Landscape, Search};
use crate::symbols::Symbols;
use fitted::Fitted;

/// A move is searched to this share of the costs' size.
const PRECISION: f64 = 1e-6;

/// And a plan that will be made anew, to this share.
const STEERING_PRECISION: f64 = 1e-4;

/// A first response that saves this share of the costs' size may have left the places where its value was fitted.
const STRAYED: f64 = 0.03;

/// What the players of `own` would save by the best response found, where costs are of this `size`.
pub(crate) fn respond(trial: &Trial, own: &Played, size: f64) -> Result<Finding> {
    let graph = Graph::new();
    let symbols = Symbols::new(&graph, trial.rules.problem);
    let sizes = Reach::new(trial, own)?.sizes;
    let search = Search::new(trial, &sizes, Landscape::of(&symbols, trial.flow));
    let tolerance = PRECISION * size / trial.flow.stages.len() as f64;

    // The value is fitted on other players than those who are then judged, first near the control and then near its response.
    let pupils = Trial {
        streams: trial.streams.named("fit"),
        ..*trial
    };
    let first = Fitted::new(trial, &search, tolerance, &[own])?;
    let explored = first.play(&pupils)?;
    let has_strayed = Estimate::of_pairs(&own.costs).value - Estimate::of_pairs(&explored.costs).value > STRAYED * size;
    let fitted = if has_strayed {
        Fitted::new(trial, &search, tolerance, &[own, &explored])?
    } else {
        first
    };
    let response = fitted.play(trial)?;
    let finite = |saving: Estimate| Some(saving).filter(|saving| saving.error.is_finite());
    let saving = finite(own.saving(&response));
    let work = (trial.flow.stages.len() * trial.players * search.effort() * trial.rules.dimension().pow(2)) as f64;

    if symbols.is_convex(trial.flow) && search.is_thorough {
        let gain = saving.filter(|saving| saving.value > 0.0);
        let best = if gain.is_some() { &response } else { own };
        if let Some(gap) = finite(duality::gap(trial, best, &fitted, &search, tolerance)?) {
            let saving = gain.unwrap_or(Estimate::ZERO);
            return Ok(Finding {
                saving,
                unseen: gap.value + gap.error,
                basis: Basis::Convex,
                is_global: true,
                work,
            });
        }
    }
    // Several controls are tried in few sizes each, so the far sizes get a try of their own.
    let far = sizes
        .iter()
        .map(|size| Interval::new(size.high / 16.0, size.high / 8.0))
        .collect();
    let mut savings: Vec<Estimate> = saving.into_iter().collect();
    let tries = if sizes.len() == 1 {
        vec![sizes]
    } else {
        vec![sizes, far]
    };
    for sizes in &tries {
        let search = Search::new(trial, sizes, Landscape::Rugged);
        let steered = steering::play(trial, &search, STEERING_PRECISION * size)?;
        savings.extend(finite(own.saving(&steered)));
    }
    let best = savings
        .into_iter()
        .max_by(|a, b| a.value.total_cmp(&b.value))
        .unwrap_or(Estimate::ZERO);
    Ok(Finding {
        saving: best.at_least_zero(),
        unseen: 0.0,
        basis: Basis::Trials,
        is_global: false,
        work,
    })
}
