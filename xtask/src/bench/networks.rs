//! One training step of each method with networks: on both engines, beside the peers and the machine's peak.

use std::time::Instant;

use mfg::short;
use mfg_core::discrete::{DiscreteGame, Policy};
use mfg_core::{Run, StopRule};
use mfg_discrete::learning::{DeepFictitiousPlay, Source};
use mfg_models::Game;
use mfg_nn::{Engine, Optimiser};
use mfg_pde::Dgm;
use mfg_sde::{Scheme, Simultaneous};

use super::peak;
use super::peers::Peer;
use super::session::Bench;
use super::times::{duration, median};
use crate::common::Result;
use crate::games::{game, problem};

struct Contest {
    name: &'static str,
    /// Measures our seconds for one step.
    ours: fn(Engine) -> Result<f64>,
    /// Those in the matrix products of the forward pass on a batch. The backward pass has twice as many.
    forward_multiply_adds: usize,
    peers: &'static [Peer],
}

const CONTESTS: [Contest; 3] = [
    Contest {
        name: "DQN update",
        ours: dqn_update,
        forward_multiply_adds: 128 * (2 * 128 * 128 + 128 * 5),
        peers: &[
            Peer::new("PyTorch", "dqn.py torch 600"),
            Peer::new("JAX", "dqn.py jax 1000"),
            Peer::new("JAX, tuned", "dqn.py jax_tuned 1000"),
        ],
    },
    Contest {
        name: "FBSDE training step",
        ours: fbsde_step,
        forward_multiply_adds: 512 * 50 * (2 * 32 + 32 * 32 + 32),
        peers: &[
            Peer::new("JAX", "fbsde.py jax 120"),
            Peer::new("JAX, tuned", "fbsde.py jax_tuned 120"),
        ],
    },
    Contest {
        name: "DGM training step",
        ours: dgm_step,
        // Seven channels of the two networks at each inner point, and one at each point of the two edges.
        forward_multiply_adds: (7 * 1024 + 2 * 64) * (12 * 42 * 40 + 3 * 40),
        peers: &[
            Peer::new("PyTorch", "dgm.py torch 20"),
            Peer::new("PyTorch, tuned", "dgm.py torch_tuned 40"),
            Peer::new("JAX, tuned", "dgm.py jax 20"),
        ],
    },
];

/// Of these many steps for the fused engine, as many as the slower one needs to be timed.
fn steps_on(engine: Engine, fused: usize) -> usize {
    if engine == Engine::Fused { fused } else { fused / 16 }
}

/// One best response that learns from a replay buffer at every step of every episode, over its updates.
fn dqn_update(engine: Engine) -> Result<f64> {
    let Game::Crowd(game) = game("four-rooms")? else {
        return Err("not a crowd".into());
    };
    let mut method = DeepFictitiousPlay::default();
    method.engine = engine;
    method.dqn.hidden = vec![128; 3];
    method.dqn.batch = 128;
    method.dqn.episodes = steps_on(engine, 256);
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

fn fbsde_step(engine: Engine) -> Result<f64> {
    let mut method = Simultaneous::default();
    method.shooting.engine = engine;
    method.shooting.steps = 50;
    method.shooting.scheme = Scheme::Euler;
    method.shooting.optimiser = Optimiser::Adam;
    let stop = StopRule::default().with_iterations(steps_on(engine, 480));
    Ok(per_iteration(&method.solve(&problem("project")?, stop, &mut ())?.run))
}

fn dgm_step(engine: Engine) -> Result<f64> {
    let mut method = Dgm::default();
    method.engine = engine;
    method.optimiser = Optimiser::Adam;
    let stop = StopRule::default().with_iterations(steps_on(engine, 128));
    Ok(per_iteration(
        &method.solve(&problem("trading-sell")?, stop, &mut ())?.run,
    ))
}

/// Writes the rows against the peers, and returns our seconds on the fused engine.
/// A shared machine is seldom at its `peak`, so that is measured in every round, and the best is kept.
fn race(bench: &mut Bench, contest: &Contest, peak: &mut f64) -> Result<f64> {
    bench.race(contest.name, contest.peers, || {
        *peak = peak.max(peak::multiply_adds_per_second());
        (contest.ours)(Engine::Fused)
    })
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let wanted: Vec<&Contest> = CONTESTS.iter().filter(|contest| bench.wants(contest.name)).collect();
    if wanted.is_empty() {
        return Ok(());
    }
    bench.section("One step of training", &["work", "mfg", "peer", "peer's time", "ratio"]);
    let mut peak = 0.0;
    let times: Result<Vec<f64>> = wanted.iter().map(|contest| race(bench, contest, &mut peak)).collect();

    bench.section("The two engines", &["work", "`fused`", "share of the peak", "`candle`"]);
    for (contest, fused) in wanted.into_iter().zip(times?) {
        let share = 3.0 * contest.forward_multiply_adds as f64 / fused / peak;
        let candle: Result<Vec<f64>> = (0..bench.rounds).map(|_| (contest.ours)(Engine::Candle)).collect();
        let share = format!("{:.0}%", 100.0 * share);
        bench.row(&[contest.name, &duration(fused), &share, &duration(median(&candle?))]);
    }
    bench.say(&format!(
        "\nThe peak is {} billion multiply-adds in a second.",
        short(peak / 1e9, 2)
    ));
    Ok(())
}
