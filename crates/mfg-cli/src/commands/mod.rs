//! One module for each command.

mod check;
mod compare;
mod eval;
mod listings;
mod players;
mod solve;
mod sweep;
mod verify;

use std::path::Path;

use mfg_models::{Model, ModelError, ModelFile};
use mfg_report::StoredResult;

use crate::arguments::{Command, Source};
use crate::failure::{Failure, Result};
use crate::outcome::MODEL_FILE;

pub(crate) fn run(command: &Command) -> Result<()> {
    match command {
        Command::Solve(arguments) => solve::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Eval(arguments) => eval::run(arguments),
        Command::Simulate(arguments) => players::simulate(arguments),
        Command::Cfr(arguments) => players::cfr(arguments),
        Command::Compare(arguments) => compare::run(arguments),
        Command::Sweep(arguments) => sweep::run(arguments),
        Command::Merge(arguments) => sweep::merge(arguments),
        Command::Schema => crate::terminal::print(mfg_models::SCHEMA.trim_end()),
        Command::Models { name } => listings::models(name.as_deref()),
        Command::Completions { shell } => listings::completions(*shell),
    }
}

fn open_model(source: &Source) -> Result<(ModelFile, Model)> {
    let mut file = ModelFile::open(&source.model)?;
    source.changes.iter().try_for_each(|(key, value)| file.set(key, value))?;
    let model = file.build()?;
    Ok((file, model))
}

/// A result folder and the model that it solves.
fn open_result(folder: &Path) -> Result<(StoredResult, Model)> {
    let stored = StoredResult::open(folder)?;
    let (_, model) = stored_model(&stored)?;
    Ok((stored, model))
}

/// A result's model, under the rules that it was solved by.
fn stored_file(stored: &StoredResult) -> std::result::Result<ModelFile, ModelError> {
    Ok(ModelFile::open(stored.path(MODEL_FILE))?.in_format(stored.format_version()))
}

fn stored_model(stored: &StoredResult) -> Result<(ModelFile, Model)> {
    let damaged = |error| Failure::failed(format!("the result's model is damaged: {error}"));
    let file = stored_file(stored).map_err(damaged)?;
    let model = file.build().map_err(damaged)?;
    Ok((file, model))
}
