//! `mfg simulate` and `mfg cfr`: games of finitely many players.

use mfg_core::StopReason;
use mfg_discrete::routing::Cfr;
use mfg_discrete::{Estimate, Simulation};
use mfg_models::Game;
use mfg_report::short;
use serde_json::json;

use super::{open_model, open_result};
use crate::failure::{Failure, Result};
use crate::terminal::{Progress, print, print_columns};
use crate::{arguments, interrupts, kinds, memory};

fn row(name: &str, estimate: Estimate) -> Vec<String> {
    let error = if estimate.error > 0.0 { format!(" ± {}", short(estimate.error, 2)) } else { String::new() };
    vec![name.into(), format!("{}{error}", short(estimate.mean, 5))]
}

pub(super) fn simulate(arguments: &arguments::Simulate) -> Result<()> {
    let (stored, model) = open_result(&arguments.dir)?;
    let mut simulation = Simulation::new(arguments.players);
    (simulation.trials, simulation.seed) = (arguments.trials, arguments.seed);
    let report = kinds::problem(&model)?.simulate(&stored, &simulation)?;
    let value = &stored.summary()["value"];
    if arguments.json {
        return print(
            &json!({
                "players": simulation.players,
                "trials": simulation.trials,
                "mean_field_value": value,
                "reward": report.reward.mean,
                "reward_error": report.reward.error,
                "distance": report.distance.mean,
                "distance_error": report.distance.error,
                "deviation_gain": report.deviation_gain.mean,
                "deviation_gain_error": report.deviation_gain.error,
                "deviation_gain_is_exact": report.gain_is_exact,
            })
            .to_string(),
        );
    }
    print(&format!(
        "{}\n{} players, {} trials; ± is one standard error.",
        model.title, simulation.players, simulation.trials
    ))?;
    print_columns(&[
        row("mean reward", report.reward),
        vec!["mean field value".into(), short(value.as_f64().unwrap_or(f64::NAN), 5)],
        row("distance from the mean field", report.distance),
        row(
            if report.gain_is_exact {
                "gain by deviating (exact)"
            } else {
                "gain by deviating (estimate of a lower bound)"
            },
            report.deviation_gain,
        ),
    ])
}

pub(super) fn cfr(arguments: &arguments::Cfr) -> Result<()> {
    let (file, model) = open_model(&arguments.model)?;
    let Game::Routing(game) = &model.game else {
        return Err(Failure::bad_input(format!(
            "{}: CFR takes a routing model with time; use `mfg solve` for this one",
            file.name()
        )));
    };
    memory::require(64.0 * game.layout().steps() as f64 * game.network().links.len() as f64)?;
    let mut method = Cfr::new(arguments.players);
    (method.iterations, method.seed) = (arguments.iterations, arguments.seed);
    interrupts::catch_briefly();
    let solution = method.solve(game, &mut Progress::new())?;
    let seconds = solution.run.history.last().map_or(0.0, |record| record.seconds);
    if arguments.json {
        print(
            &json!({
                "players": method.players,
                "iterations": solution.run.iterations,
                "seconds": seconds,
                "cost": solution.cost.mean,
                "cost_error": solution.cost.error,
                "nash_gap": solution.nash_gap,
                "information_sets": solution.information_sets,
            })
            .to_string(),
        )?;
    } else {
        print(&format!(
            "{}\n{} drivers, {} iterations of CFR, in {} s.",
            model.title,
            method.players,
            solution.run.iterations,
            short(seconds, 2)
        ))?;
        let gap = solution.nash_gap.map_or("unknown: too many drivers to list all outcomes".into(), |gap| {
            format!("{} (exact)", short(gap, 3))
        });
        print_columns(&[row("mean time and tolls", solution.cost), vec!["Nash gap".into(), gap]])?;
    }
    if solution.run.stop == StopReason::Cancelled { Err(Failure::interrupted("interrupted")) } else { Ok(()) }
}
