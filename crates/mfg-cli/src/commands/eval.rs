//! `mfg eval`.

use mfg::{Solution, short};
use serde_json::Value;

use crate::arguments::Eval;
use crate::failure::Result;
use crate::terminal::{print, print_columns, warn};

pub(super) fn run(arguments: &Eval) -> Result<()> {
    let at: Vec<(&str, f64)> = arguments
        .at
        .iter()
        .map(|(name, value)| (name.as_str(), *value))
        .collect();
    let found = Solution::open(&arguments.dir)?.evaluate(&at)?;
    if found.is_extrapolated {
        warn(
            "warning",
            "this point lies outside the region that the solver saw, so the numbers are extrapolated",
        );
    }
    if arguments.json {
        return print(&Value::from_iter(found.numbers).to_string());
    }
    let rows: Vec<_> = found
        .numbers
        .into_iter()
        .map(|(name, number)| vec![name, short(number, 7)])
        .collect();
    print_columns(&rows)
}
