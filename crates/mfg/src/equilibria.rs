//! Several equilibria of one game. Each is a whole result of its own, in a folder inside that of the solution.

use std::time::Instant;

use mfg_core::{Observer, StopReason};
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::figures::{EQUILIBRIA, figures, shown};
use crate::method::Family;
use crate::model::Model;
use crate::outcome::Outcome;
use crate::request::Request;

/// Each one is compared with all the others, and has a report of its own.
pub(crate) const MOST: usize = 100;

/// The key of the folder that holds one.
pub(crate) const FOLDER: &str = "folder";

/// The figures that the list gives for each.
pub(crate) const LISTED: [&str; 2] = ["value", "exploitability"];

/// The folder of the equilibrium at `index` in the list.
pub(crate) fn folder_name(index: usize) -> String {
    format!("equilibrium-{}", index + 1)
}

/// Refuses a `model` whose equilibria cannot be looked for.
pub(crate) fn require(model: &Model) -> Result<()> {
    let families = model.game.families();
    let reason = if model.principal.is_some() {
        "this model has a principal, whose choice changes the game; leave out `--equilibria`, or the `principal`"
    } else if families.contains(&Family::Steps) {
        return Ok(());
    } else {
        "it takes the Nash equilibria of a game with finitely many states in discrete time, without roads; leave it out"
    };
    let error = Error::input(format!("`--equilibria` cannot be used here: {reason}"));
    Err(error.in_field(EQUILIBRIA).about(model.name()))
}

/// Looks for `count` equilibria, and says in the `outcome` of the solve itself how that went.
pub(crate) fn find(
    model: &Model,
    request: &Request,
    count: usize,
    outcome: &mut Outcome,
    observer: &mut dyn Observer,
) -> Result<Vec<Outcome>> {
    let started = Instant::now();
    let found = model.game.equilibria(request, count, observer);
    outcome.work.seconds += started.elapsed().as_secs_f64();
    let mut found = found.map_err(|error| error.about(model.name()))?;
    for one in &mut found {
        one.judge(request.stop.tolerance);
        one.warnings = [model.warnings(), &one.warnings].concat();
    }
    let run = &mut outcome.work.run;
    if found.len() < count && observer.is_cancelled() {
        if std::mem::replace(&mut run.stop, StopReason::Cancelled) != StopReason::Cancelled {
            run.notes.push(format!(
                "The solve itself had ended. Only the search for equilibria was cut short, with {} of {count} found.",
                found.len()
            ));
        }
    } else if found.is_empty() {
        let warning = "No start led to an equilibrium, so the list of equilibria is empty.";
        outcome.warnings.push(warning.into());
    } else if found.len() < count {
        run.notes.push(format!(
            "The search found {} of the {count} equilibria asked for. That does not prove that there are no more.",
            found.len()
        ));
    }
    Ok(found)
}

/// The list for a summary, from those of the equilibria. They have no folders until they are saved.
pub(crate) fn list<'a>(summaries: impl Iterator<Item = &'a Value>) -> Value {
    let entry = |summary: &Value| {
        let mut entry = json!({});
        for name in LISTED {
            entry[name] = summary[name].clone();
        }
        entry[FOLDER] = Value::Null;
        entry
    };
    summaries.map(entry).collect()
}

/// The entries of the list in `summary`; none if it has no list.
pub(crate) fn entries(summary: &Value) -> &[Value] {
    summary[EQUILIBRIA].as_array().map_or(&[], Vec::as_slice)
}

/// The list in `summary` as a table, with its header first. It is empty if the list is.
pub(crate) fn rows(summary: &Value) -> Vec<Vec<String>> {
    let row = |(index, entry): (usize, &Value)| {
        let entry = figures(entry.clone());
        let number = (index + 1).to_string();
        vec![number, shown(&entry, "value", 7), shown(&entry, "exploitability", 3)]
    };
    let mut rows: Vec<Vec<String>> = entries(summary).iter().enumerate().map(row).collect();
    if !rows.is_empty() {
        rows.insert(0, ["equilibrium", "value", "exploitability"].map(String::from).into());
    }
    rows
}
