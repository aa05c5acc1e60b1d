//! The games in continuous time.

mod diffusion;
mod electricity;
mod epidemic;
mod ode;
mod project;
mod riccati;
mod trading;
mod volatility;

pub use epidemic::Epidemic;
pub use riccati::Riccati;

use mfg_core::continuous::{ContinuousGame, Problem, State};

use crate::Game;
use crate::file::{Fault, Field, Read};
use crate::model::Kind;

pub(crate) const PROJECT: Kind = Kind {
    name: "project",
    keys: project::KEYS,
    read: |table, _| compile(&project::read(table)?),
};
pub(crate) const ELECTRICITY: Kind = Kind {
    name: "electricity",
    keys: electricity::KEYS,
    read: |table, _| compile(&electricity::read(table)?),
};
pub(crate) const TRADING: Kind = Kind {
    name: "trading",
    keys: trading::KEYS,
    read: |table, _| compile(&trading::read(table)?),
};
pub(crate) const DIFFUSION: Kind = Kind {
    name: "diffusion",
    keys: diffusion::KEYS,
    read: |table, reading| diffusion::read(table, &mut reading.warnings),
};
pub(crate) const EPIDEMIC: Kind = Kind {
    name: "epidemic",
    keys: epidemic::KEYS,
    read: |table, reading| epidemic::read(table, &mut reading.warnings).map(Game::Epidemic),
};

fn compile(game: &dyn ContinuousGame) -> Read<Game> {
    Problem::new(game)
        .map(Game::Continuous)
        .map_err(|error| Fault::new("", error.to_string()))
}

/// The state `name`, from its initial `mean` and `variance`.
fn read_state(name: &str, initial: &Field) -> Read<State> {
    let table = initial.table(&["mean", "variance"])?;
    Ok(State::new(
        name,
        table.need("mean")?.number()?,
        table.need("variance")?.non_negative()?,
    ))
}
