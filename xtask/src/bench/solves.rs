//! Whole solves with default settings, which have no peer. Each runs once.

use std::path::Path;

use mfg::{Method, Model, ModelFile, short};
use serde_json::json;

use super::session::Bench;
use super::times::duration;
use crate::common::Result;
use crate::games::{by, figure, rooms, seconds};
use crate::reference::Reference;

const DISCRETE: [&str; 3] = ["four-rooms", "sis", "cybersecurity"];

/// The 33×33 rooms, with no tolerance and with one.
const ROOMS: [(&str, Option<f64>); 2] = [
    ("33×33 rooms, 100 steps", None),
    ("33×33 rooms, to an exploitability of 1e-8", Some(1e-8)),
];

const CONTINUOUS: [(&str, Method); 5] = [
    ("project", Method::FbsdeSimultaneous),
    ("project", Method::FbsdeIterative),
    ("trading-sell", Method::FiniteDifference),
    ("trading-sell", Method::DgmNewton),
    ("trading-sell", Method::Dgm),
];

/// Traffic on a network that is read from TNTP files.
struct City {
    name: &'static str,
    network: &'static str,
    /// `None` for static traffic.
    clock: Option<Clock>,
    tolerance: Option<f64>,
}

struct Clock {
    /// The minutes in a step.
    dt: f64,
    /// The number of steps.
    horizon: f64,
    /// The minute of the last departure.
    until: f64,
}

const SIOUX_FALLS_CLOCK: Clock = Clock {
    dt: 1.0,
    horizon: 240.0,
    until: 180.0,
};

const CITIES: [City; 5] = [
    City {
        name: "Sioux Falls, 528 trips over 240 steps",
        network: "SiouxFalls",
        clock: Some(SIOUX_FALLS_CLOCK),
        tolerance: None,
    },
    City {
        name: "Sioux Falls, to an exploitability of 0.03",
        network: "SiouxFalls",
        clock: Some(SIOUX_FALLS_CLOCK),
        tolerance: Some(0.03),
    },
    City {
        name: "Anaheim, 180 steps, to 1% of the mean trip",
        network: "Anaheim",
        clock: Some(Clock {
            dt: 0.5,
            horizon: 180.0,
            until: 30.0,
        }),
        tolerance: Some(0.135),
    },
    City {
        name: "Sioux Falls, static",
        network: "SiouxFalls",
        clock: None,
        tolerance: None,
    },
    City {
        name: "Anaheim, static",
        network: "Anaheim",
        clock: None,
        tolerance: None,
    },
];

impl City {
    fn model(&self, folder: &Path) -> Result<Model> {
        let file = |part: &str| folder.join(format!("{}_{part}.tntp", self.network));
        let mut model = json!({
            "kind": "routing",
            "congestion": "static",
            "tntp": { "net": file("net"), "trips": file("trips") },
        });
        if let Some(clock) = &self.clock {
            model["congestion"] = json!({ "inflow_window": 60 });
            model["dt"] = clock.dt.into();
            model["horizon"] = clock.horizon.into();
            model["tntp"]["until"] = clock.until.into();
        }
        Ok(Model::new(ModelFile::parse(self.network, &model.to_string())?)?)
    }
}

fn discrete_row(bench: &mut Bench, name: &str, model: &Model, tolerance: Option<f64>) -> Result<()> {
    let mut options = by(Method::Auto);
    options.tolerance = tolerance;
    let solution = mfg::solve(model, &options)?;
    let answer = format!(
        "exploitability {}, value {}",
        short(solution.exploitability(), 2),
        short(figure(&solution, "value")?, 4)
    );
    bench.row(&[name, &duration(seconds(&solution)?), &answer]);
    Ok(())
}

fn continuous_row(bench: &mut Bench, name: &str, model: &str, method: Method) -> Result<()> {
    let solution = mfg::solve(&Model::open(model)?, &by(method))?;
    let error = Reference::of(model)?.control_error(&solution)?;
    let answer = format!("control error {}", short(error, 2));
    bench.row(&[name, &duration(seconds(&solution)?), &answer]);
    Ok(())
}

/// The cities are left out unless `tntp` is the folder of their files.
pub(super) fn run(bench: &mut Bench, tntp: Option<&Path>) -> Result<()> {
    bench.section("Whole solves with default settings", &["game", "time", "answer"]);
    for model in DISCRETE {
        let name = format!("`{model}`");
        if bench.wants(&name) {
            discrete_row(bench, &name, &Model::open(model)?, None)?;
        }
    }
    for (name, tolerance) in ROOMS {
        if bench.wants(name) {
            discrete_row(bench, name, &Model::new(rooms(33, 100)?)?, tolerance)?;
        }
    }
    for (model, method) in CONTINUOUS {
        let name = format!("`{model}` by `{method}`");
        if bench.wants(&name) {
            continuous_row(bench, &name, model, method)?;
        }
    }
    let Some(folder) = tntp else {
        bench.say("\nSkipped Sioux Falls and Anaheim: give the folder of their TNTP files with --tntp DIR.");
        return Ok(());
    };
    for city in CITIES {
        if bench.wants(city.name) {
            discrete_row(bench, city.name, &city.model(folder)?, city.tolerance)?;
        }
    }
    bench.say(
        "\nThe road networks are from Transportation Networks for Research \
        (Transportation Networks for Research Core Team).",
    );
    Ok(())
}
