//! Whole solves with default settings, which have no peer. Each runs once.

use std::path::Path;

use mfg_core::StopRule;
use mfg_core::continuous::{Problem, Solution};
use mfg_discrete::Auto;
use mfg_models::{Game, ModelFile};
use mfg_pde::{Dgm, DgmNewton, FiniteDifference};
use mfg_report::short;
use mfg_sde::{Iterative, Simultaneous};
use serde_json::json;

use super::{Bench, duration};
use crate::Result;
use crate::games::{continuous, control_error, open, stepwise, timed};

fn discrete(bench: &mut Bench, name: &str, game: impl FnOnce() -> Result<Game>, tolerance: Option<f64>) -> Result<()> {
    if !bench.wants(name) {
        return Ok(());
    }
    let stop = tolerance.map_or(StopRule::default(), |tolerance| {
        StopRule::default().with_tolerance(tolerance)
    });
    let ((value, exploitability), seconds) = match game()? {
        Game::StaticRouting(game) => timed(|| {
            game.solve(stop, &mut ())
                .map(|found| (found.certificate.value, found.certificate.exploitability))
        })?,
        other => {
            let game = stepwise(other)?;
            timed(|| {
                Auto::default()
                    .solve(game.as_ref(), stop, &mut ())
                    .map(|found| (found.certificate.value, found.certificate.exploitability))
            })?
        }
    };
    bench.row(&[
        name,
        &duration(seconds),
        &format!("exploitability {}, value {}", short(exploitability, 2), short(value, 4)),
    ]);
    Ok(())
}

/// The network of this name; with time if `timing` gives `dt`, the horizon and the minutes of departures.
fn city(folder: &Path, name: &str, timing: Option<[f64; 3]>) -> Result<Game> {
    let files =
        json!({ "net": folder.join(format!("{name}_net.tntp")), "trips": folder.join(format!("{name}_trips.tntp")) });
    let mut model = json!({ "kind": "routing", "congestion": "static", "tntp": files });
    if let Some([dt, horizon, until]) = timing {
        model["congestion"] = json!({ "inflow_window": 60 });
        model["dt"] = dt.into();
        model["horizon"] = horizon.into();
        model["tntp"]["until"] = until.into();
    }
    Ok(ModelFile::parse(name, &model.to_string())?.build()?.game)
}

type Method = fn(&Problem) -> mfg_core::Result<Solution>;

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    bench.section("Whole solves with default settings", &["game", "time", "answer"]);
    for model in ["four-rooms", "sis", "cybersecurity"] {
        discrete(bench, &format!("`{model}`"), || open(model), None)?;
    }
    let methods: [(&str, &str, Method); 5] = [
        ("project", "fbsde-simultaneous", |problem| {
            Simultaneous::default().solve(problem, StopRule::default(), &mut ())
        }),
        ("project", "fbsde-iterative", |problem| {
            Iterative::default().solve(problem, StopRule::default(), &mut ())
        }),
        ("trading-sell", "finite-difference", |problem| {
            FiniteDifference::default().solve(problem, StopRule::default(), &mut ())
        }),
        ("trading-sell", "dgm-newton", |problem| {
            DgmNewton::default().solve(problem, StopRule::default(), &mut ())
        }),
        ("trading-sell", "dgm", |problem| {
            Dgm::default().solve(problem, StopRule::default(), &mut ())
        }),
    ];
    for (model, method, solve) in methods {
        let (name, problem) = (format!("`{model}` by `{method}`"), continuous(model)?);
        if bench.wants(&name) {
            let (solution, seconds) = timed(|| solve(&problem))?;
            bench.row(&[
                &name,
                &duration(seconds),
                &format!("control error {}", short(control_error(&problem, &solution)?, 2)),
            ]);
        }
    }
    let Some(folder) = &bench.options.tntp else {
        bench.say("\nSkipped Sioux Falls and Anaheim: give the folder of their TNTP files with --tntp DIR.");
        return Ok(());
    };
    for (name, network, timing, tolerance) in [
        (
            "Sioux Falls, 528 trips over 240 steps",
            "SiouxFalls",
            Some([1.0, 240.0, 180.0]),
            None,
        ),
        (
            "Sioux Falls, to an exploitability of 0.03",
            "SiouxFalls",
            Some([1.0, 240.0, 180.0]),
            Some(0.03),
        ),
        (
            "Anaheim, 180 steps, to 1% of the mean trip",
            "Anaheim",
            Some([0.5, 180.0, 30.0]),
            Some(0.135),
        ),
        ("Sioux Falls, static", "SiouxFalls", None, None),
        ("Anaheim, static", "Anaheim", None, None),
    ] {
        discrete(bench, name, || city(folder, network, timing), tolerance)?;
    }
    bench.say("\nThe road networks are from Transportation Networks for Research (Transportation Networks for Research Core Team).");
    Ok(())
}
