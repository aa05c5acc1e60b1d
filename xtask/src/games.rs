//! The games that the tasks run.

use std::time::Instant;

use mfg_core::StopRule;
use mfg_core::continuous::{Feedback, Problem};
use mfg_core::discrete::Stepwise;
use mfg_models::{Game, ModelFile, Riccati};

use crate::Result;

pub(crate) fn open(model: &str) -> Result<Game> {
    Ok(ModelFile::open(model)?.build()?.game)
}

pub(crate) fn stepwise(game: Game) -> Result<Box<dyn Stepwise>> {
    Ok(match game {
        Game::Crowd(game) => Box::new(game),
        Game::Finite(game) => Box::new(game),
        Game::Routing(game) => Box::new(game),
        _ => return Err("not a game in discrete time".into()),
    })
}

pub(crate) fn continuous(model: &str) -> Result<Problem> {
    if let Game::Continuous(problem) = open(model)? {
        Ok(problem)
    } else {
        Err("not a game of diffusions".into())
    }
}

/// The four rooms on a map of `size` by `size`: an outer wall, a cross of walls, and four doors.
pub(crate) fn rooms(size: usize, horizon: usize) -> Result<Box<dyn Stepwise>> {
    let (middle, doors) = (size / 2, [size / 4, size - 1 - size / 4]);
    let is_wall =
        |along: usize, across: usize| along == 0 || along == size - 1 || (along == middle && !doors.contains(&across));
    let map: Vec<String> = (0..size)
        .map(|row| {
            (0..size)
                .map(|column| {
                    if is_wall(row, column) || is_wall(column, row) {
                        '#'
                    } else {
                        '.'
                    }
                })
                .collect()
        })
        .collect();
    let mut file = ModelFile::open("four-rooms")?;
    file.set("map", &serde_json::to_string(&map)?)?;
    file.set("horizon", &horizon.to_string())?;
    stepwise(file.build()?.game)
}

pub(crate) fn exactly(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

/// What `work` gives, and the seconds that it took.
pub(crate) fn timed<T>(work: impl FnOnce() -> mfg_core::Result<T>) -> Result<(T, f64)> {
    let started = Instant::now();
    Ok((work()?, started.elapsed().as_secs_f64()))
}

/// The relative distance of a one-state game's control from the reference, weighted by the reference's density.
pub(crate) fn control_error(problem: &Problem, found: &dyn Feedback) -> Result<f64> {
    let (reference, mut sums) = (Riccati::solve(problem)?, [0.0; 2]);
    let (exact, scores): (_, Vec<f64>) = (
        reference.solution(),
        (-30..=30).map(|tenth| f64::from(tenth) / 10.0).collect(),
    );
    for at in (0..=20).map(|step| reference.moments(problem.setup().duration * f64::from(step) / 20.0)) {
        let states: Vec<f64> = scores
            .iter()
            .map(|score| at.means[0] + score * at.variances[0].sqrt())
            .collect();
        for ((found, exact), score) in found
            .controls(at.time, &states)
            .into_iter()
            .zip(exact.controls(at.time, &states))
            .zip(&scores)
        {
            let weight = (-score * score / 2.0).exp();
            sums = [
                sums[0] + weight * (found - exact).powi(2),
                sums[1] + weight * exact * exact,
            ];
        }
    }
    Ok((sums[0] / sums[1]).sqrt())
}
