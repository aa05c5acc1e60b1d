//! What is kept of a run: its summary, with a `status` and a `message`. A run that failed has only those two.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::error::{Error, ErrorKind};
use crate::solution::Solution;

/// Finished runs, by their number in the grid.
pub(super) type Records = BTreeMap<usize, Value>;

/// The stored numbers of `status`.
const ENDED_WELL: u64 = 0;
const FAILED: u64 = 1;
const REFUSED: u64 = 2;
const SHORT_OF_TOLERANCE: u64 = 3;

pub(super) fn of_error(error: &Error) -> Value {
    let status = match error.kind() {
        ErrorKind::Model | ErrorKind::Input => REFUSED,
        ErrorKind::Tolerance => SHORT_OF_TOLERANCE,
        _ => FAILED,
    };
    json!({ "status": status, "message": error.to_string() })
}

pub(super) fn of_solution(solution: &Solution) -> Value {
    let ending = match solution.require_success() {
        Ok(()) => json!({ "status": ENDED_WELL, "message": solution.warnings().join(" ") }),
        Err(error) => of_error(&error),
    };
    let mut record = solution.summary().clone();
    for key in ["status", "message"] {
        record[key] = ending[key].clone();
    }
    record
}

pub(super) fn is_record(record: &Value) -> bool {
    record["status"].is_u64() && record["message"].is_string()
}

pub(super) fn ended_well(record: &Value) -> bool {
    record["status"] == ENDED_WELL
}

pub(super) fn was_refused(record: &Value) -> bool {
    record["status"] == REFUSED
}

/// Whether a run gave no answer, so that a resumed sweep tries it again.
pub(super) fn has_failed(record: &Value) -> bool {
    !record["exploitability"].is_number()
}

/// Whether the run numbered `index` is still to be done, or to be tried again.
pub(super) fn is_missing(records: &Records, index: usize) -> bool {
    records.get(&index).is_none_or(has_failed)
}

pub(super) fn message(record: &Value) -> &str {
    record["message"].as_str().unwrap_or("")
}
