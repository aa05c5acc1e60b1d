//! `mfg eval`.

use mfg_report::short;
use serde_json::Value;

use super::open_result;
use crate::arguments::Eval;
use crate::failure::Result;
use crate::kinds;
use crate::terminal::{print, print_columns};

pub(super) fn run(arguments: &Eval) -> Result<()> {
    let (stored, model) = open_result(&arguments.dir)?;
    let found = kinds::problem(&model)?.evaluate(&stored, &arguments.at)?;
    if arguments.json {
        return print(&Value::Object(found).to_string());
    }
    print_columns(
        &found
            .into_iter()
            .map(|(name, value)| vec![name, short(value.as_f64().unwrap_or(f64::NAN), 7)])
            .collect::<Vec<_>>(),
    )
}
