//! The time to a given exploitability: our default against each peer's mirror descent at its best rate.
//!
//! The peers' iterates equal ours, as the cases under `tests/` check. So the best rate and its
//! iterations are found with our solver, and multiplied by the peer's own time for an iteration.

use mfg_core::discrete::Stepwise;
use mfg_core::{StopReason, StopRule};
use mfg_discrete::{Auto, MirrorDescent};
use mfg_report::short;

use super::Bench;
use super::steps::{JAX_MEDIUM, JAX_SMALL, MFGLIB_SMALL, OPENSPIEL, legal_moves};
use crate::Result;
use crate::games::{rooms, timed};

/// The rate, from a grid a factor √2 apart, that reaches `stop` soonest; and the last iteration known to fall short.
fn best_rate(game: &dyn Stepwise, stop: StopRule, lowest: f64, limit: usize) -> Result<(f64, usize)> {
    let mut best: Option<(f64, usize)> = None;
    for rate in (0..8).rev().map(|step| lowest * 2_f64.powf(f64::from(step) / 2.0)) {
        let run = MirrorDescent::with_rate(rate)
            .solve(
                game,
                stop.with_iterations(best.map_or(limit, |(_, count)| count)),
                &mut (),
            )?
            .run;
        if run.stop == StopReason::Converged {
            best = Some((rate, run.history[run.history.len().saturating_sub(2)].iteration));
        }
    }
    Ok(best.ok_or("mirror descent reached the tolerance at no rate")?)
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    bench.section(
        "Time to an exploitability",
        &[
            "game and exploitability",
            "mfg, no settings",
            "peer at its best rate",
            "peer's time",
            "ratio",
        ],
    );
    for (name, game, tolerance, lowest, limit, peers) in [
        (
            "9×9 rooms to 1e-5",
            rooms(9, 15)?,
            1e-5,
            1.0,
            30_000,
            &[JAX_SMALL, MFGLIB_SMALL][..],
        ),
        ("33×33 rooms to 1e-2", rooms(33, 100)?, 1e-2, 1.0, 1000, &[JAX_MEDIUM]),
        (
            "OpenSpiel's rooms to 1e-2",
            legal_moves()?,
            1e-2,
            0.03,
            5000,
            &[OPENSPIEL],
        ),
    ] {
        if !bench.wants(name) {
            continue;
        }
        let stop = StopRule::default().with_tolerance(tolerance);
        let ours = bench.median_of(|| {
            let (solution, seconds) = timed(|| Auto::default().solve(game.as_ref(), stop, &mut ()))?;
            if solution.run.stop == StopReason::Converged {
                Ok(seconds)
            } else {
                Err(format!("auto did not solve {name}").into())
            }
        })?;
        let (rate, iterations) = best_rate(game.as_ref(), stop, lowest, limit)?;
        for &peer in peers {
            let theirs = bench.peers.median(peer).map(|seconds| seconds * iterations as f64);
            bench.contest(
                name,
                ours,
                &format!("{}, {iterations} iterations at {}", peer.0, short(rate, 2)),
                theirs,
            );
        }
    }
    Ok(())
}
