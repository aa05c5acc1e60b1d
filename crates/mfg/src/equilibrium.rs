//! The players' part of a solve: refuse what cannot be done, solve and certify, then judge.

use mfg_core::Observer;

use crate::error::Result;
use crate::memory;
use crate::model::Model;
use crate::outcome::Outcome;
use crate::request::Request;

/// Solves `model` with its numbers as they stand, whether or not it has a principal.
pub(crate) fn find(model: &Model, request: &Request, observer: &mut dyn Observer) -> Result<Outcome> {
    let found = model
        .require(request.method)
        .and_then(|()| memory::require(model.game.memory(request.method)))
        .and_then(|()| model.game.solve(request, observer));
    let mut outcome = found.map_err(|error| error.about(model.name()))?;
    outcome.judge(request.stop.tolerance);
    Ok(outcome)
}
