//! The games that the tasks run, and the short ways to run them.

use mfg::{Method, ModelFile, Options, Solution};
use mfg_core::continuous::Problem;
use mfg_models::Game;

use crate::common::Result;

/// The game inside a model, for what `mfg` does not offer: its geometry, or a single kernel to time.
pub(crate) fn game(model: &str) -> Result<Game> {
    Ok(ModelFile::open(model)?.build()?.game)
}

pub(crate) fn problem(model: &str) -> Result<Problem> {
    match game(model)? {
        Game::Continuous(problem) => Ok(problem),
        _ => Err("not a game of diffusions".into()),
    }
}

/// The four rooms on a map of `size` by `size`: an outer wall, a cross of walls, and four doors.
pub(crate) fn rooms(size: usize, horizon: usize) -> Result<ModelFile> {
    let middle = size / 2;
    let doors = [size / 4, size - 1 - size / 4];
    let is_wall =
        |along: usize, across: usize| along == 0 || along == size - 1 || (along == middle && !doors.contains(&across));
    let mut map = vec![String::new(); size];
    for (row, line) in map.iter_mut().enumerate() {
        for column in 0..size {
            let is_blocked = is_wall(row, column) || is_wall(column, row);
            line.push(if is_blocked { '#' } else { '.' });
        }
    }
    let mut file = ModelFile::open("four-rooms")?;
    file.set("map", &serde_json::to_string(&map)?)?;
    file.set("horizon", &horizon.to_string())?;
    Ok(file)
}

/// OpenSpiel's own four rooms, in which a move into a wall is illegal.
pub(crate) fn openspiel_rooms() -> Result<ModelFile> {
    Ok(ModelFile::open(
        crate::common::root().join("tests/cases/legal-moves.json"),
    )?)
}

/// `method` with its default settings.
pub(crate) fn by(method: Method) -> Options {
    let mut options = Options::default();
    options.method = method;
    options
}

/// Exactly this many `iterations` of `method`.
pub(crate) fn exactly(iterations: usize, method: Method) -> Options {
    let mut options = by(method);
    options.iterations = Some(iterations);
    options
}

/// A number of the summary that must be there.
pub(crate) fn figure(solution: &Solution, name: &str) -> Result<f64> {
    Ok(solution
        .figure(name)
        .ok_or_else(|| format!("the result has no `{name}`"))?)
}

/// The solver's own time, without what `mfg` adds to judge the answer.
pub(crate) fn seconds(solution: &Solution) -> Result<f64> {
    figure(solution, "seconds")
}
