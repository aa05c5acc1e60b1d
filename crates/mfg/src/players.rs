//! Games of finitely many players.

use mfg_core::Observer;
use mfg_discrete::routing::{Cfr, CfrSolution};
use mfg_discrete::{Simulation, SimulationReport};
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::memory;
use crate::model::Model;
use crate::solution::Solution;

/// What the drivers' tallies of one link at one step take.
const BYTES_PER_LINK_AND_STEP: f64 = 64.0;

/// Solves a routing model for a finite number of drivers, by counterfactual regret minimisation.
pub fn cfr(model: &Model, method: &Cfr, observer: &mut dyn Observer) -> Result<CfrSolution> {
    let Some(roads) = model.game.roads() else {
        let error = Error::input("CFR takes a routing model with time; use `mfg solve` for this one");
        return Err(error.about(model.name()));
    };
    let links = roads.network().links.len() as f64;
    memory::require(BYTES_PER_LINK_AND_STEP * links * roads.layout().steps() as f64)?;
    Ok(method.solve(roads, observer)?)
}

/// What [`cfr`] found, as one object.
pub fn cfr_summary(method: &Cfr, solution: &CfrSolution) -> Value {
    json!({
        "players": method.players,
        "iterations": solution.run.iterations,
        "seconds": solution.run.history.last().map_or(0.0, |record| record.seconds),
        "cost": solution.cost.mean,
        "cost_error": solution.cost.error,
        "nash_gap": solution.nash_gap,
        "information_sets": solution.information_sets,
    })
}

/// What a `simulation` of `solution` found, as one object.
pub fn simulation_summary(solution: &Solution, simulation: &Simulation, report: &SimulationReport) -> Value {
    json!({
        "players": simulation.players,
        "trials": simulation.trials,
        "mean_field_value": solution.figure("value"),
        "reward": report.reward.mean,
        "reward_error": report.reward.error,
        "distance": report.distance.mean,
        "distance_error": report.distance.error,
        "deviation_gain": report.deviation_gain.mean,
        "deviation_gain_error": report.deviation_gain.error,
        "deviation_gain_is_exact": report.gain_is_exact,
    })
}
