//! What the readers of all games of diffusions share.

use mfg_core::continuous::{ContinuousGame, Problem, State};

use crate::file::{Fault, Field, Key, Read, Shape};

const GAUSSIAN: &[Key] = &[
    Key::required("mean", Shape::Number, ""),
    Key::required("variance", Shape::NonNegative, ""),
];

/// The key `name`, which says how a state starts.
pub(super) const fn gaussian(name: &'static str) -> Key {
    Key::required(name, Shape::Object(GAUSSIAN), "")
}

/// The state `name`, from its initial `mean` and `variance`.
pub(super) fn read_state(name: &str, initial: &Field) -> Read<State> {
    let table = initial.table(GAUSSIAN)?;
    let mean = table.need("mean")?.number()?;
    let variance = table.need("variance")?.non_negative()?;
    Ok(State::new(name, mean, variance))
}

pub(super) fn compile(game: &dyn ContinuousGame) -> Read<Problem> {
    Problem::new(game).map_err(|error| Fault::new("", error.to_string()))
}
