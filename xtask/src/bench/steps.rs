//! One step of mirror descent, beside the same step in a peer. These time kernels, so they call the solvers' own crates.

use std::time::Instant;

use mfg::ModelFile;
use mfg_core::StopRule;
use mfg_core::discrete::Stepwise;
use mfg_discrete::MirrorDescent;
use mfg_models::Game;

use super::peers::{JAX_MEDIUM, JAX_SMALL, MFGLIB_SMALL, OPENSPIEL, Peer};
use super::session::Bench;
use crate::common::Result;
use crate::games::{openspiel_rooms, rooms};

struct Contest {
    name: &'static str,
    /// Measures our seconds for one step.
    ours: fn() -> Result<f64>,
    peers: &'static [Peer],
}

const CONTESTS: [Contest; 5] = [
    Contest {
        name: "Mirror descent, 9×9 rooms, 15 steps",
        ours: || descent_step(&rooms(9, 15)?, 1.0, 20_000),
        peers: &[JAX_SMALL, MFGLIB_SMALL],
    },
    Contest {
        name: "Mirror descent, 33×33 rooms, 100 steps",
        ours: || descent_step(&rooms(33, 100)?, 1.0, 200),
        peers: &[JAX_MEDIUM],
    },
    Contest {
        name: "Mirror descent, 101×101 rooms, 200 steps",
        ours: || descent_step(&rooms(101, 200)?, 1.0, 50),
        peers: &[Peer::new("JAX", "omd.py jax 101 200 6")],
    },
    Contest {
        name: "Mirror descent, SIS as rules",
        ours: || descent_step(&ModelFile::open("sis")?, 0.5, 10_000),
        peers: &[Peer::new("MFGLib", "sis.py mfglib 40")],
    },
    Contest {
        name: "Mirror descent, OpenSpiel's rooms as rules",
        ours: || descent_step(&openspiel_rooms()?, 0.05, 3000),
        peers: &[OPENSPIEL],
    },
];

/// The whole solve, with its set-up, history and final tables, over its iterations.
pub(super) fn descent_step(file: &ModelFile, rate: f64, iterations: usize) -> Result<f64> {
    let game: Box<dyn Stepwise> = match file.build()?.game {
        Game::Crowd(game) => Box::new(game),
        Game::Finite(game) => Box::new(game),
        Game::Variables(game) => Box::new(game),
        _ => return Err("not a crowd or a finite game".into()),
    };
    let stop = StopRule::default().with_iterations(iterations);
    let started = Instant::now();
    let _solution = MirrorDescent::with_rate(rate).solve(game.as_ref(), stop, &mut ())?;
    Ok(started.elapsed().as_secs_f64() / iterations as f64)
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    bench.section("One step", &["work", "mfg", "peer", "peer's time", "ratio"]);
    for Contest { name, ours, peers } in CONTESTS {
        if bench.wants(name) {
            bench.race(name, peers, ours)?;
        }
    }
    Ok(())
}
