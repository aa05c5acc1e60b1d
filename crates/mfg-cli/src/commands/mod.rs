//! One module for each command.

mod check;
mod listings;
mod solve;
mod verify;

use std::path::Path;

use mfg_models::{Model, ModelFile};
use mfg_report::StoredResult;

use crate::arguments::Command;
use crate::failure::{Failure, Result};
use crate::outcome::MODEL_FILE;

pub(crate) fn run(command: &Command) -> Result<()> {
    match command {
        Command::Solve(arguments) => solve::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Models { name } => listings::models(name.as_deref()),
        Command::Completions { shell } => listings::completions(*shell),
    }
}

/// A result folder and the model that it solves.
fn open_result(folder: &Path) -> Result<(StoredResult, Model)> {
    let stored = StoredResult::open(folder)?;
    let model = ModelFile::open(stored.path(MODEL_FILE)).and_then(|file| file.build());
    Ok((stored, model.map_err(|error| Failure::failed(format!("the result's model is damaged: {error}")))?))
}
