//! `mfg solve`.

use mfg_core::{Observer, StopReason};
use mfg_models::{Model, ModelFile};
use mfg_report::{Draft, short};
use serde_json::Value;

use crate::arguments::Solve;
use crate::failure::{Failure, Result};
use crate::outcome::{COMMON_FILES, Figures, Outcome, figure_rows};
use crate::request::{self, Request};
use crate::terminal::{self, Progress, print, print_columns};
use crate::{kinds, memory};

pub(super) fn run(arguments: &Solve) -> Result<()> {
    let (file, request) = request::open(&arguments.job)?;
    let model = file.build()?;
    if let Some(folder) = &arguments.out {
        Draft::check(folder, &[&COMMON_FILES, kinds::problem(&model)?.files()].concat())?;
    }
    terminal::catch_interrupts();
    let outcome = solve(&file, &model, &request, &mut Progress::new())?;
    let mut summary = outcome.summary(&model, &request);
    let written = arguments.out.as_ref().map(|folder| outcome.write(folder, &file, &model.title, &mut summary));
    // The answer is worth printing even if it could not be stored.
    report(&outcome, &model.title, arguments.json.then_some(summary))?;
    written.transpose().map_err(|failure| Failure {
        message: format!("{}; any earlier result there is unchanged", failure.message),
        ..failure
    })?;
    if let Some(folder) = arguments.out.as_ref().filter(|_| !arguments.json) {
        print(&format!("The report is {}", folder.join("report.html").display()))?;
    }
    judge(&outcome, &request)
}

pub(super) fn solve<'a>(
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

fn report(outcome: &Outcome, title: &str, json: Option<Figures>) -> Result<()> {
    if let Some(summary) = json {
        print(&Value::Object(summary).to_string())?;
    } else {
        print(&format!("{title}\n{}", outcome.ending()))?;
        print_columns(&figure_rows(&outcome.figures))?;
        print(&outcome.meaning)?;
        outcome.run.notes.iter().try_for_each(|note| print(note))?;
    }
    outcome.warnings.iter().for_each(|warning| terminal::warn("warning", warning));
    Ok(())
}

/// The failure, if any, that a finished run amounts to.
pub(super) fn judge(outcome: &Outcome, request: &Request) -> Result<()> {
    let reached = outcome.exploitability();
    match (outcome.run.stop, request.stop.tolerance) {
        (StopReason::Cancelled, _) => Err(Failure::interrupted("interrupted; the result is the best so far")),
        (StopReason::Diverged, _) => Err(Failure::failed(format!("the run diverged: {}", outcome.run.notes.join(" ")))),
        (_, Some(tolerance)) if reached.is_nan() || reached > tolerance => Err(Failure::short_of_tolerance(format!(
            "the tolerance of {} was not reached: the best exploitability is {}",
            short(tolerance, 6),
            short(reached, 3)
        ))),
        _ => Ok(()),
    }
}
