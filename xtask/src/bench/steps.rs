//! One step of each method, beside the same step in a peer. These time kernels, so they call the solvers' own crates.

use std::time::Instant;

use mfg::ModelFile;
use mfg_core::discrete::{DiscreteGame, Policy, Stepwise};
use mfg_core::{Run, StopRule};
use mfg_discrete::MirrorDescent;
use mfg_discrete::learning::{DeepFictitiousPlay, Source};
use mfg_models::Game;
use mfg_nn::Optimiser;
use mfg_pde::Dgm;
use mfg_sde::{Scheme, Simultaneous};

use super::peers::{JAX_MEDIUM, JAX_SMALL, MFGLIB_SMALL, OPENSPIEL, Peer};
use super::session::Bench;
use super::times::median;
use crate::common::Result;
use crate::games::{game, openspiel_rooms, problem, rooms};

struct Contest {
    name: &'static str,
    /// Measures our seconds for one step.
    ours: fn() -> Result<f64>,
    peers: &'static [Peer],
}

const CONTESTS: [Contest; 8] = [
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
    Contest {
        name: "DQN update",
        ours: dqn_update,
        peers: &[
            Peer::new("PyTorch", "dqn.py torch 600"),
            Peer::new("JAX", "dqn.py jax 1000"),
        ],
    },
    Contest {
        name: "FBSDE training step",
        ours: fbsde_step,
        peers: &[Peer::new("JAX", "fbsde.py jax 120")],
    },
    Contest {
        name: "DGM training step",
        ours: dgm_step,
        peers: &[
            Peer::new("PyTorch", "dgm.py torch 20"),
            Peer::new("JAX", "dgm.py jax 15"),
        ],
    },
];

fn stop_after(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

/// The whole solve, with its set-up, history and final tables, over its iterations.
fn descent_step(file: &ModelFile, rate: f64, iterations: usize) -> Result<f64> {
    let game: Box<dyn Stepwise> = match file.build()?.game {
        Game::Crowd(game) => Box::new(game),
        Game::Finite(game) => Box::new(game),
        _ => return Err("not a crowd or a finite game".into()),
    };
    let started = Instant::now();
    let _solution = MirrorDescent::with_rate(rate).solve(game.as_ref(), stop_after(iterations), &mut ())?;
    Ok(started.elapsed().as_secs_f64() / iterations as f64)
}

/// One best response that learns at every step of every episode, over its updates.
fn dqn_update() -> Result<f64> {
    let Game::Crowd(game) = game("four-rooms")? else {
        return Err("not a crowd".into());
    };
    let mut method = DeepFictitiousPlay::default();
    method.dqn.hidden = vec![128; 3];
    method.dqn.batch = 128;
    method.dqn.episodes = 128;
    method.dqn.learn_every = 1;
    method.dqn.target_every = 10;
    let updates = method.dqn.episodes * game.layout().steps();
    let started = Instant::now();
    let _response = method.best_response(Source::model(&game), &Policy::uniform(&game.layout()))?;
    Ok(started.elapsed().as_secs_f64() / updates as f64)
}

fn per_iteration(run: &Run) -> f64 {
    run.history
        .last()
        .map_or(f64::NAN, |last| last.seconds / last.iteration as f64)
}

fn fbsde_step() -> Result<f64> {
    let mut method = Simultaneous::default();
    method.shooting.steps = 50;
    method.shooting.scheme = Scheme::Euler;
    method.shooting.optimiser = Optimiser::Adam;
    let solution = method.solve(&problem("project")?, stop_after(400), &mut ())?;
    Ok(per_iteration(&solution.run))
}

fn dgm_step() -> Result<f64> {
    let mut method = Dgm::default();
    method.optimiser = Optimiser::Adam;
    let solution = method.solve(&problem("trading-sell")?, stop_after(80), &mut ())?;
    Ok(per_iteration(&solution.run))
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    bench.section("One step", &["work", "mfg", "peer", "peer's time", "ratio"]);
    for Contest { name, ours, peers } in CONTESTS {
        if !bench.wants(name) {
            continue;
        }
        // In turns, so that a busy spell of the machine slows both sides.
        let mut times = Vec::new();
        for _ in 0..bench.rounds {
            times.push(ours()?);
            for &peer in peers {
                bench.peers.time(peer);
            }
        }
        for &peer in peers {
            let theirs = bench.peers.median(peer);
            bench.contest(name, median(&times), peer.name, theirs);
        }
    }
    Ok(())
}
