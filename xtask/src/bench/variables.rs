//! The four rooms written with variables, beside the same game as a `crowd`.

use mfg::{ModelFile, short};

use super::session::Bench;
use super::steps::descent_step;
use super::times::{duration, median};
use crate::common::{Result, root};
use crate::games::rooms;

/// A map's side, its horizon, and the iterations that are timed. The last two have about 10,000 and 100,000 states.
const SIZES: [(usize, usize, usize); 5] = [
    (9, 15, 20_000),
    (33, 100, 400),
    (101, 200, 100),
    (103, 100, 100),
    (319, 100, 100),
];

fn with_variables(size: usize, horizon: usize) -> Result<ModelFile> {
    let mut file = ModelFile::open(root().join("tests/cases/rooms-as-variables.json"))?;
    file.set("size", &size.to_string())?;
    file.set("horizon", &horizon.to_string())?;
    Ok(file)
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    bench.section(
        "Variables against the `crowd` kind",
        &[
            "an iteration of mirror descent",
            "with variables",
            "as a `crowd`",
            "times as long",
        ],
    );
    for (size, horizon, iterations) in SIZES {
        let name = format!("{size}×{size} rooms with variables, {horizon} steps");
        if !bench.wants(&name) {
            continue;
        }
        let mut variables = Vec::new();
        let mut crowd = Vec::new();
        for _ in 0..bench.rounds {
            variables.push(descent_step(&with_variables(size, horizon)?, 1.0, iterations)?);
            crowd.push(descent_step(&rooms(size, horizon)?, 1.0, iterations)?);
        }
        let [variables, crowd] = [median(&variables), median(&crowd)];
        bench.row(&[
            &name,
            &duration(variables),
            &duration(crowd),
            &short(variables / crowd, 2),
        ]);
    }
    Ok(())
}
