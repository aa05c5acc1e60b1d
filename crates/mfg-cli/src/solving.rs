//! From a model file and a request to an outcome.

use mfg_core::{Observer, StopReason};
use mfg_models::{Model, ModelFile};
use mfg_report::short;

use crate::failure::{Failure, Result};
use crate::outcome::Outcome;
use crate::request::Request;
use crate::{kinds, memory, principal};

/// Solves `model`, which was built from `file`, and hands `finish` the outcome with the model that it belongs to:
/// if there is a principal, the one with the principal's choice made.
pub(crate) fn solve<R>(
    file: &ModelFile,
    model: &Model,
    request: &Request,
    observer: &mut dyn Observer,
    finish: impl FnOnce(&ModelFile, &Model, Outcome) -> Result<R>,
) -> Result<R> {
    let Some(leader) = &model.principal else {
        return finish(file, model, equilibrium(file, model, request, observer)?);
    };
    let started = std::time::Instant::now();
    let search = principal::choose(leader, file, request)?;
    let file = leader.apply(file, &search.0.values)?;
    let model = file.build()?;
    // The solve at the chosen values runs in full even after an interrupt, so that there is an answer to store.
    let was_cancelled = observer.is_cancelled();
    let mut outcome = if was_cancelled {
        equilibrium(&file, &model, request, &mut ())?
    } else {
        equilibrium(&file, &model, request, observer)?
    };
    outcome.run.stop = if was_cancelled { StopReason::Cancelled } else { outcome.run.stop };
    outcome.seconds = started.elapsed().as_secs_f64();
    principal::annotate(&mut outcome, leader, search);
    finish(&file, &model, outcome)
}

/// The players' part alone.
pub(crate) fn equilibrium<'a>(
    file: &ModelFile,
    model: &'a Model,
    request: &Request,
    observer: &mut dyn Observer,
) -> Result<Outcome<'a>> {
    let mut attempt = || {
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
        problem.solve(request, observer)
    };
    attempt().map_err(|failure| failure.about(file.name()))
}

/// The failure, if any, that a finished run amounts to.
pub(crate) fn judge(outcome: &Outcome, request: &Request) -> Result<()> {
    let (what, reached) = outcome.error();
    match (outcome.run.stop, request.stop.tolerance) {
        (StopReason::Cancelled, _) => Err(Failure::interrupted("interrupted; the result is the best so far")),
        (StopReason::Diverged, _) => Err(Failure::failed(format!("the run diverged: {}", outcome.run.notes.join(" ")))),
        (_, Some(tolerance)) if reached.is_nan() || reached > tolerance => Err(Failure::short_of_tolerance(format!(
            "the tolerance of {} was not reached: the best {what} is {}",
            short(tolerance, 6),
            short(reached, 3)
        ))),
        _ => Ok(()),
    }
}
