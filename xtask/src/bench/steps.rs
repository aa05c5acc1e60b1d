//! One step of each method, beside the same step in a peer.

use mfg_core::Run;
use mfg_core::discrete::{DiscreteGame, Policy, Stepwise};
use mfg_discrete::MirrorDescent;
use mfg_discrete::learning::{DeepFictitiousPlay, Source};
use mfg_models::Game;
use mfg_nn::Optimiser;
use mfg_pde::Dgm;
use mfg_sde::{Scheme, Simultaneous};

use super::peers::Peer;
use super::{Bench, median};
use crate::Result;
use crate::games::{continuous, exactly, open, rooms, stepwise, timed};

pub(super) const JAX_SMALL: Peer = ("JAX", "omd.py jax_dense 9 15 2000");
pub(super) const JAX_MEDIUM: Peer = ("JAX", "omd.py jax 33 100 50");
pub(super) const MFGLIB_SMALL: Peer = ("MFGLib", "omd.py mfglib 9 15 50");
pub(super) const OPENSPIEL: Peer = ("OpenSpiel", "omd.py openspiel 9 15 5");

/// OpenSpiel's own four rooms, in which a move into a wall is illegal.
pub(super) fn legal_moves() -> Result<Box<dyn Stepwise>> {
    stepwise(open(
        &crate::root().join("tests/cases/legal-moves.json").to_string_lossy(),
    )?)
}

/// The whole solve, with its set-up, history and final tables, over its iterations.
fn descent(game: Result<Box<dyn Stepwise>>, rate: f64, iterations: usize) -> Result<f64> {
    let game = game?;
    Ok(
        timed(|| MirrorDescent::with_rate(rate).solve(game.as_ref(), exactly(iterations), &mut ()))?.1
            / iterations as f64,
    )
}

fn dqn_update() -> Result<f64> {
    let Game::Crowd(game) = open("four-rooms")? else {
        return Err("not a crowd".into());
    };
    let mut method = DeepFictitiousPlay::default();
    (
        method.dqn.hidden,
        method.dqn.batch,
        method.dqn.episodes,
        method.dqn.learn_every,
        method.dqn.target_every,
    ) = (vec![128; 3], 128, 128, 1, 10);
    Ok(
        timed(|| method.best_response(Source::model(&game), &Policy::uniform(&game.layout())))?.1
            / (128 * game.layout().steps()) as f64,
    )
}

fn per_iteration(run: &Run) -> f64 {
    run.history
        .last()
        .map_or(f64::NAN, |last| last.seconds / last.iteration as f64)
}

fn fbsde_step() -> Result<f64> {
    let mut method = Simultaneous::default();
    (method.shooting.steps, method.shooting.scheme, method.shooting.optimiser) = (50, Scheme::Euler, Optimiser::Adam);
    Ok(per_iteration(
        &method.solve(&continuous("project")?, exactly(400), &mut ())?.run,
    ))
}

fn dgm_step() -> Result<f64> {
    let mut method = Dgm::default();
    method.optimiser = Optimiser::Adam;
    Ok(per_iteration(
        &method.solve(&continuous("trading-sell")?, exactly(80), &mut ())?.run,
    ))
}

type Contest = (&'static str, fn() -> Result<f64>, &'static [Peer]);

const CONTESTS: [Contest; 8] = [
    (
        "Mirror descent, 9×9 rooms, 15 steps",
        || descent(rooms(9, 15), 1.0, 20_000),
        &[JAX_SMALL, MFGLIB_SMALL],
    ),
    (
        "Mirror descent, 33×33 rooms, 100 steps",
        || descent(rooms(33, 100), 1.0, 200),
        &[JAX_MEDIUM],
    ),
    (
        "Mirror descent, 101×101 rooms, 200 steps",
        || descent(rooms(101, 200), 1.0, 50),
        &[("JAX", "omd.py jax 101 200 6")],
    ),
    (
        "Mirror descent, SIS as rules",
        || descent(stepwise(open("sis")?), 0.5, 10_000),
        &[("MFGLib", "sis.py mfglib 40")],
    ),
    (
        "Mirror descent, OpenSpiel's rooms as rules",
        || descent(legal_moves(), 0.05, 3000),
        &[OPENSPIEL],
    ),
    (
        "DQN update",
        dqn_update,
        &[("PyTorch", "dqn.py torch 600"), ("JAX", "dqn.py jax 1000")],
    ),
    ("FBSDE training step", fbsde_step, &[("JAX", "fbsde.py jax 120")]),
    (
        "DGM training step",
        dgm_step,
        &[("PyTorch", "dgm.py torch 20"), ("JAX", "dgm.py jax 15")],
    ),
];

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    bench.section("One step", &["work", "mfg", "peer", "peer's time", "ratio"]);
    for (name, ours, peers) in CONTESTS {
        if !bench.wants(name) {
            continue;
        }
        let mut times = Vec::new();
        for _ in 0..bench.options.rounds {
            times.push(ours()?);
            peers.iter().for_each(|&peer| bench.peers.time(peer));
        }
        for &peer in peers {
            let theirs = bench.peers.median(peer);
            bench.contest(name, median(times.clone()), peer.0, theirs);
        }
    }
    Ok(())
}
