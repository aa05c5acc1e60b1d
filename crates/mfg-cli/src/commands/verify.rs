//! `mfg verify`.

use mfg_report::StoredResult;
use serde_json::{Value, json};

use super::stored_model;
use crate::arguments::Verify;
use crate::audit::{self, Audit};
use crate::failure::{Failure, Result};
use crate::figures::{figure_rows, figures};
use crate::terminal::{print, print_columns};

pub(super) fn run(arguments: &Verify) -> Result<()> {
    let Audit { figures: fresh, disagreements, notes } = examine(&StoredResult::open(&arguments.dir)?)?;
    if arguments.json {
        let mut object =
            figures(json!({ "verified": disagreements.is_empty(), "disagreements": disagreements, "notes": notes }));
        object.extend(fresh);
        print(&Value::Object(object).to_string())?;
    } else {
        print_columns(&figure_rows(&fresh))?;
        notes.iter().try_for_each(|note| print(note))?;
    }
    if !disagreements.is_empty() {
        return Err(Failure::failed(format!(
            "{}: the result does not hold: {}",
            arguments.dir.display(),
            disagreements.join("; ")
        )));
    }
    if arguments.json {
        Ok(())
    } else {
        print("Verified: the stored figures and tables are those of the stored model and policy.")
    }
}

fn examine(stored: &StoredResult) -> Result<Audit> {
    let changes = stored.changes();
    let mut audit = match stored_model(stored).and_then(|(file, model)| audit::recompute(stored, &file, &model)) {
        Ok(audit) => audit,
        Err(failure) if changes.is_empty() => return Err(failure),
        // A changed file may be why nothing could be worked out.
        Err(failure) => Audit { disagreements: vec![failure.message], ..Audit::default() },
    };
    audit.disagreements.extend(changes);
    Ok(audit)
}
