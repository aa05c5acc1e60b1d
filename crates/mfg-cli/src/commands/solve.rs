//! `mfg solve`.

use std::path::{Path, PathBuf};

use mfg_models::Model;
use mfg_report::Draft;
use serde_json::Value;

use crate::arguments::Solve;
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::figures::{Figures, figure_rows};
use crate::outcome::{COMMON_FILES, Outcome};
use crate::solving::Posed;
use crate::terminal::{self, Progress, print, print_columns};
use crate::{interrupts, kinds, request, solving};

pub(super) fn run(arguments: &Solve) -> Result<()> {
    let (file, request) = request::open(&arguments.job)?;
    let model = file.build()?;
    if let Some(out) = &arguments.out {
        Draft::check(out, &files(&model)?)?;
    }
    // A long solve of the wrong game can then be stopped at once.
    let shown = model.warnings.clone();
    shown.iter().for_each(|warning| terminal::warn("warning", warning));
    interrupts::catch();
    let answer = solving::solve(file, model, &request, &mut Progress::new())?;
    answer.with_dependent(|posed, outcome| {
        let mut summary = outcome.summary(&posed.model, &request);
        let written = arguments.out.as_ref().map(|out| store(out, posed, outcome, &mut summary));
        // The answer is worth printing even if it could not be stored.
        report(outcome, &posed.model.title, arguments.json.then_some(summary))?;
        outcome
            .warnings
            .iter()
            .filter(|warning| !shown.contains(warning))
            .for_each(|warning| terminal::warn("warning", warning));
        let folder = written.transpose().map_err(|failure| Failure {
            message: format!("the result was not written: {}", failure.message),
            ..failure
        })?;
        if let Some(folder) = folder.filter(|_| !arguments.json) {
            print(&format!("The report is {}", folder.join("report.html").display()))?;
        }
        solving::judge(outcome, &request)
    })
}

fn files(model: &Model) -> Result<Vec<&'static str>> {
    Ok([&COMMON_FILES, kinds::problem(model)?.files()].concat())
}

/// Writes the result, and returns its folder.
fn store(out: &Path, posed: &Posed, outcome: &Outcome, summary: &mut Figures) -> Result<PathBuf> {
    let Destination { folder, draft } = if outcome.is_partial() {
        Destination::for_partial(out, &files(&posed.model)?)?
    } else {
        Destination::for_finished(out)?
    };
    outcome.write(draft, &posed.file, &posed.model.title, summary)?;
    if folder != out {
        terminal::warn(
            "note",
            &format!("the finished result in {} was kept; the partial one is in {}", out.display(), folder.display()),
        );
    }
    Ok(folder)
}

fn report(outcome: &Outcome, title: &str, json: Option<Figures>) -> Result<()> {
    if let Some(summary) = json {
        return print(&Value::Object(summary).to_string());
    }
    print(&format!("{title}\n{}", outcome.ending()))?;
    print_columns(&figure_rows(&outcome.findings.figures))?;
    print(&outcome.meaning())?;
    outcome.run.notes.iter().try_for_each(|note| print(note))
}
