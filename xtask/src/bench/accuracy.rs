//! The time to a given exploitability: our default against each peer's mirror descent at its best rate.
//!
//! The peers' iterates equal ours, as the cases under `tests/` check. So the best rate and its
//! iterations are found with our solver, and multiplied by the peer's own time for an iteration.

use mfg::{Method, Model, ModelFile, StopReason, short};

use super::peers::{JAX_MEDIUM, JAX_SMALL, MFGLIB_SMALL, OPENSPIEL, Peer};
use super::session::Bench;
use super::times::median;
use crate::common::Result;
use crate::games::{by, openspiel_rooms, rooms, seconds};

/// How many rates are tried, a factor √2 apart.
const RATES: u32 = 8;

struct Race {
    name: &'static str,
    file: fn() -> Result<ModelFile>,
    tolerance: f64,
    lowest_rate: f64,
    most_iterations: usize,
    peers: &'static [Peer],
}

const RACES: [Race; 3] = [
    Race {
        name: "9×9 rooms to 1e-5",
        file: || rooms(9, 15),
        tolerance: 1e-5,
        lowest_rate: 1.0,
        most_iterations: 30_000,
        peers: &[JAX_SMALL, MFGLIB_SMALL],
    },
    Race {
        name: "33×33 rooms to 1e-2",
        file: || rooms(33, 100),
        tolerance: 1e-2,
        lowest_rate: 1.0,
        most_iterations: 1000,
        peers: &[JAX_MEDIUM],
    },
    Race {
        name: "OpenSpiel's rooms to 1e-2",
        file: openspiel_rooms,
        tolerance: 1e-2,
        lowest_rate: 0.03,
        most_iterations: 5000,
        peers: &[OPENSPIEL],
    },
];

/// A run of mirror descent that reaches the tolerance.
#[derive(Clone, Copy)]
struct Descent {
    rate: f64,
    /// The last that is known to fall short, which favours the peer.
    iterations: usize,
}

impl Race {
    /// The seconds that `auto` takes.
    fn our_time(&self, model: &Model) -> Result<f64> {
        let mut options = by(Method::Auto);
        options.tolerance = Some(self.tolerance);
        let solution = mfg::solve(model, &options)?;
        if solution.stop() != Some(StopReason::Converged) {
            return Err(format!("auto did not solve {}", self.name).into());
        }
        seconds(&solution)
    }

    fn quickest_descent(&self, model: &Model) -> Result<Descent> {
        let mut options = by(Method::MirrorDescent);
        options.tolerance = Some(self.tolerance);
        let mut best: Option<Descent> = None;
        for step in (0..RATES).rev() {
            let rate = self.lowest_rate * 2_f64.powf(f64::from(step) / 2.0);
            options.rate = Some(rate);
            options.iterations = Some(best.map_or(self.most_iterations, |best| best.iterations));
            let solution = mfg::solve(model, &options)?;
            if solution.stop() == Some(StopReason::Converged) {
                let history = solution.history()?;
                let iterations = history[history.len().saturating_sub(2)].iteration;
                best = Some(Descent { rate, iterations });
            }
        }
        Ok(best.ok_or("mirror descent reached the tolerance at no rate")?)
    }
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let header = [
        "game and exploitability",
        "mfg, no settings",
        "peer at its best rate",
        "peer's time",
        "ratio",
    ];
    bench.section("Time to an exploitability", &header);
    for race in RACES {
        if !bench.wants(race.name) {
            continue;
        }
        let model = Model::new((race.file)()?)?;
        let times: Result<Vec<f64>> = (0..bench.rounds).map(|_| race.our_time(&model)).collect();
        let ours = median(&times?);
        let Descent { rate, iterations } = race.quickest_descent(&model)?;
        for &peer in race.peers {
            let theirs = bench.peers.median(peer).map(|seconds| seconds * iterations as f64);
            let label = format!("{}, {iterations} iterations at {}", peer.name, short(rate, 2));
            bench.contest(race.name, ours, &label, theirs);
        }
    }
    Ok(())
}
