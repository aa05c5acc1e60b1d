//! From a model file and a request to an outcome.

use mfg_core::{Observer, StopReason};
use mfg_models::{Model, ModelFile};

use crate::failure::{Failure, Result};
use crate::outcome::Outcome;
use crate::request::Request;
use crate::{judgement, kinds, memory, principal};

/// A model, and the file that it was built from.
pub(crate) struct Posed {
    pub(crate) file: ModelFile,
    pub(crate) model: Model,
}

self_cell::self_cell!(
    /// An outcome, with the model that it borrows from.
    pub(crate) struct Answer {
        owner: Posed,
        #[not_covariant]
        dependent: Outcome,
    }
);

impl Answer {
    /// Solves the players' part alone.
    pub(crate) fn find(file: ModelFile, model: Model, request: &Request, observer: &mut dyn Observer) -> Result<Self> {
        Self::try_new(Posed { file, model }, |Posed { file, model }| {
            equilibrium(model, request, observer).map_err(|failure| failure.about(file.name()))
        })
    }
}

/// Solves `model`, which was built from `file`. If it has a principal, the answer's model has the principal's choice made.
pub(crate) fn solve(file: ModelFile, model: Model, request: &Request, observer: &mut dyn Observer) -> Result<Answer> {
    let found = match &model.principal {
        Some(leader) => principal::choose(leader, &file, request, observer),
        None => Answer::find(file, model, request, observer),
    };
    // A solver that is stopped before it has any answer ends with an error.
    let mut answer = found.map_err(|failure| {
        if observer.is_cancelled() {
            Failure::interrupted(&format!("interrupted: {}", failure.message))
        } else {
            failure
        }
    })?;
    // They come last, since they say nothing of how well a principal's trials were solved.
    answer.with_dependent_mut(|posed, outcome| {
        outcome.warnings = [&posed.model.warnings[..], &outcome.warnings].concat();
    });
    Ok(answer)
}

fn equilibrium<'a>(model: &'a Model, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>> {
    let problem = kinds::problem(model)?;
    if let Some(reason) = problem.why_not(&request.method) {
        return Err(Failure::bad_input(format!(
            "`{}` cannot take this model: {reason}; these can: {}",
            request.method,
            problem.methods().join(", ")
        )));
    }
    request.require_method(model.kind, &problem.methods())?;
    memory::require(problem.memory(&request.method))?;
    Ok(problem.solve(request, observer)?.judged(request.stop.tolerance))
}

/// The failure, if any, that a finished run amounts to.
pub(crate) fn judge(outcome: &Outcome, request: &Request) -> Result<()> {
    match (outcome.run.stop, &outcome.verdict, request.stop.tolerance) {
        (StopReason::Cancelled, ..) | (_, None, _) => {
            Err(Failure::interrupted("interrupted; the result is the best so far"))
        }
        (StopReason::Diverged, ..) => {
            Err(Failure::failed(format!("the run diverged: {}", outcome.run.notes.join(" "))))
        }
        (_, Some(verdict), Some(tolerance)) => judgement::require_tolerance(verdict, outcome.goal(), tolerance),
        _ => Ok(()),
    }
}
