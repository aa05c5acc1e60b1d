//! `mfg verify`.

use serde_json::{Value, json};

use super::open_result;
use crate::arguments::Verify;
use crate::failure::{Failure, Result};
use crate::kinds;
use crate::outcome::{figure_rows, figures};
use crate::terminal::{print, print_columns};

pub(super) fn run(arguments: &Verify) -> Result<()> {
    let (stored, model) = open_result(&arguments.dir)?;
    let mut found = kinds::problem(&model)?.verify(&stored)?;
    if let Some(principal) = &model.principal {
        let chosen = |lever: &mfg_models::Lever| {
            stored.summary()["principal"]["choice"][&lever.name].as_f64().unwrap_or(f64::NAN)
        };
        let values: Vec<f64> = principal.levers().iter().map(chosen).collect();
        let objective = crate::principal::objective(principal, &values, &found.figures, &found.readings);
        found.figures.insert("principal".into(), json!({ "objective": objective }));
    }
    let size = |name: &str| found.figures.get(name).and_then(Value::as_f64).map_or(0.0, f64::abs);
    let slack = found.precision * (size("value") + size("cost") + size("exploitability"));
    for (name, fresh) in &found.figures {
        let claimed = &stored.summary()[name];
        if !agree(claimed, fresh, slack, found.precision) {
            found.disagreements.push(format!("`{name}` is stored as {claimed} but comes out as {fresh}"));
        }
    }
    if arguments.json {
        let mut object =
            figures(json!({ "verified": found.disagreements.is_empty(), "disagreements": found.disagreements }));
        object.extend(found.figures);
        print(&Value::Object(object).to_string())?;
    } else {
        print_columns(&figure_rows(&found.figures))?;
    }
    if !found.disagreements.is_empty() {
        return Err(Failure::failed(format!(
            "{}: the result does not hold: {}",
            arguments.dir.display(),
            found.disagreements.join("; ")
        )));
    }
    if arguments.json {
        Ok(())
    } else {
        print("Verified: the stored certificate is that of the stored model and policy.")
    }
}

fn agree(claimed: &Value, fresh: &Value, slack: f64, precision: f64) -> bool {
    match (claimed.as_f64(), fresh.as_f64(), fresh.as_object()) {
        (Some(claimed), Some(fresh), _) => (claimed - fresh).abs() <= slack + precision * fresh.abs() + 1e-14,
        (_, _, Some(members)) => members.iter().all(|(name, fresh)| agree(&claimed[name], fresh, slack, precision)),
        _ => claimed == fresh,
    }
}
