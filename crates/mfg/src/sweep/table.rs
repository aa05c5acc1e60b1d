//! A sweep's runs as a table: whole for a CSV file, and rounded for reading.

use mfg_report::{Cell, CsvWriter};
use serde_json::Value;

use super::grid::Grid;
use super::records::Records;
use crate::figures::{CERTIFICATE, shown};

const FIGURES: [&str; 13] = [
    "value",
    "cost",
    "cost_error",
    "travel_time",
    "stranded",
    "exploitability",
    "exploitability_error",
    "worst_state_gap",
    "relative_gap",
    "optimality_gap",
    "price_of_anarchy",
    "iterations",
    "seconds",
];

const BRIEF_DIGITS: usize = 5;

/// The figures that some run has.
pub(super) fn figure_names(records: &Records) -> Vec<&'static str> {
    let is_present = |name: &&str| records.values().any(|record| record[name].is_number());
    FIGURES.into_iter().filter(is_present).collect()
}

fn cell(value: &Value) -> Cell<'_> {
    match (value.as_u64(), value.as_f64()) {
        (Some(count), _) => Cell::Count(count as usize),
        (_, Some(number)) => Cell::Number(number),
        _ => Cell::Text(value.as_str().unwrap_or("")),
    }
}

pub(super) fn csv(grid: &Grid, records: &Records) -> std::io::Result<Vec<u8>> {
    let keys: Vec<&str> = grid.keys().collect();
    let mut outputs = [
        &["status", "method", "stop"],
        &figure_names(records)[..],
        &["message", CERTIFICATE],
    ]
    .concat();
    // A varied key, such as `method`, has its column already.
    outputs.retain(|name| !keys.contains(name));
    let header = [&["run"], &keys[..], &["seed"], &outputs].concat();
    let mut bytes = Vec::new();
    let mut table = CsvWriter::new(&mut bytes, &header)?;
    for (&index, record) in records {
        let mut given = grid.values(index);
        given.push(grid.seed(index).to_string());
        let mut row = vec![Cell::Count(index)];
        row.extend(given.iter().map(|value| Cell::Text(value)));
        row.extend(outputs.iter().map(|name| cell(&record[name])));
        table.row(row)?;
    }
    table.finish()?;
    Ok(bytes)
}

/// A header and a row for each run.
pub(super) fn brief_rows(grid: &Grid, records: &Records) -> Vec<Vec<String>> {
    let names = figure_names(records);
    let header = grid.keys().chain(["seed", "stop"]).chain(names.iter().copied());
    let mut rows = vec![header.map(String::from).collect()];
    for (&index, record) in records {
        let mut row = grid.values(index);
        row.push(grid.seed(index).to_string());
        row.push(record["stop"].as_str().unwrap_or("failed").into());
        if let Some(figures) = record.as_object() {
            row.extend(names.iter().map(|name| shown(figures, name, BRIEF_DIGITS)));
        }
        rows.push(row);
    }
    rows
}
