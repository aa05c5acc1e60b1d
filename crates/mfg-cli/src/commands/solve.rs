//! `mfg solve`.

use mfg_report::Draft;
use serde_json::Value;

use crate::arguments::Solve;
use crate::failure::{Failure, Result};
use crate::outcome::{COMMON_FILES, Figures, Outcome, figure_rows};
use crate::terminal::{self, Progress, print, print_columns};
use crate::{kinds, request, solving};

pub(super) fn run(arguments: &Solve) -> Result<()> {
    let (file, request) = request::open(&arguments.job)?;
    let model = file.build()?;
    if let Some(folder) = &arguments.out {
        Draft::check(folder, &[&COMMON_FILES, kinds::problem(&model)?.files()].concat())?;
    }
    terminal::catch_interrupts();
    let mut progress = Progress::new();
    let bar = progress.0.clone();
    solving::solve(&file, &model, &request, &mut progress, |file, model, outcome| {
        bar.finish_and_clear();
        let mut summary = outcome.summary(model, &request);
        let written = arguments.out.as_ref().map(|folder| outcome.write(folder, file, &model.title, &mut summary));
        // The answer is worth printing even if it could not be stored.
        report(&outcome, &model.title, arguments.json.then_some(summary))?;
        written.transpose().map_err(|failure| Failure {
            message: format!("the result was not written: {}", failure.message),
            ..failure
        })?;
        if let Some(folder) = arguments.out.as_ref().filter(|_| !arguments.json) {
            print(&format!("The report is {}", folder.join("report.html").display()))?;
        }
        solving::judge(&outcome, &request)
    })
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
