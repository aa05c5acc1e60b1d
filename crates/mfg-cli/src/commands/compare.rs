//! `mfg compare`.

use std::path::Path;

use mfg_report::{Chart, Page, Series, StoredResult, Tone, short};
use serde_json::{Value, json};

use super::{open_result, stored_file};
use crate::arguments::Compare;
use crate::failure::{Failure, Result};
use crate::figures::{CERTIFICATE, shown};
use crate::terminal::{print, print_columns, warn};
use crate::{judgement, kinds};

/// The figures that are set side by side, each with its most digits.
const COLUMNS: [(&str, usize); 8] = [
    ("method", 0),
    ("value", 7),
    ("cost", 7),
    ("cost_error", 2),
    ("exploitability", 3),
    ("exploitability_error", 2),
    (CERTIFICATE, 0),
    ("seconds", 3),
];

/// The Euclidean distance, over the larger of the two lengths.
fn distance(left: &[f64], right: &[f64]) -> f64 {
    let length = |numbers: &mut dyn Iterator<Item = f64>| numbers.map(|number| number * number).sum::<f64>().sqrt();
    length(&mut left.iter().zip(right).map(|(left, right)| left - right))
        / length(&mut left.iter().copied()).max(length(&mut right.iter().copied())).max(f64::MIN_POSITIVE)
}

fn cell(stored: &StoredResult, column: &str, digits: usize) -> String {
    stored.summary().as_object().map_or(String::new(), |summary| shown(summary, column, digits))
}

/// A warning for each result that is poor.
fn warnings(results: &[(String, StoredResult)]) -> impl Iterator<Item = String> {
    results
        .iter()
        .filter_map(|(name, stored)| Some(format!("{name}: {}", judgement::stored_warning(stored.summary())?)))
}

pub(super) fn run(arguments: &Compare) -> Result<()> {
    let (first, model) = open_result(&arguments.dirs[0])?;
    let (problem, original) = (kinds::problem(&model)?, stored_file(&first)?);
    let (mut results, mut profiles) = (Vec::new(), Vec::new());
    for folder in &arguments.dirs {
        let stored = StoredResult::open(folder)?;
        if !original.is_same_game(&stored_file(&stored)?)? {
            return Err(Failure::bad_input(format!(
                "{} and {} solve different models; compare results of one model",
                arguments.dirs[0].display(),
                folder.display()
            )));
        }
        profiles.push(problem.profile(&stored, &first)?);
        results.push((folder.display().to_string(), stored));
    }
    let is_stored = |name: &str| results.iter().any(|(_, stored)| !stored.summary()[name].is_null());
    let columns: Vec<_> = COLUMNS.into_iter().filter(|(name, _)| is_stored(name)).collect();
    warnings(&results).for_each(|warning| warn("warning", &warning));
    let pairs = (0..results.len()).flat_map(|left| (left + 1..results.len()).map(move |right| (left, right)));
    let distances: Vec<(&str, &str, [f64; 2])> = pairs
        .map(|(left, right)| {
            (
                &*results[left].0,
                &*results[right].0,
                [0, 1].map(|part| distance(&profiles[left][part], &profiles[right][part])),
            )
        })
        .collect();

    let header =
        ["result".to_string()].into_iter().chain(columns.iter().map(|(name, _)| name.replace('_', " "))).collect();
    let rows = results.iter().map(|(name, stored)| {
        [name.clone()].into_iter().chain(columns.iter().map(|&(column, digits)| cell(stored, column, digits))).collect()
    });
    let gaps = distances.iter().map(|(left, right, [population, policy])| {
        vec![left.to_string(), right.to_string(), short(*population, 3), short(*policy, 3)]
    });
    let tables: [Vec<Vec<String>>; 2] = [
        [header].into_iter().chain(rows).collect(),
        [["between", "and", "population", "policy"].map(String::from).to_vec()].into_iter().chain(gaps).collect(),
    ];
    if let Some(path) = &arguments.out {
        write_page(path, &model.title, &tables, &results)?;
    }
    if !arguments.json {
        print(&model.title)?;
        print_columns(&tables[0])?;
        print("Relative distances:")?;
        return print_columns(&tables[1]);
    }
    let describe = |(name, stored): &(String, StoredResult)| {
        Value::Object(
            [("result".into(), json!(name))]
                .into_iter()
                .chain(columns.iter().map(|(column, _)| (column.to_string(), stored.summary()[column].clone())))
                .collect(),
        )
    };
    let distances: Vec<Value> = distances.iter().map(|(left, right, [population, policy])| json!({ "between": [left, right], "population": population, "policy": policy })).collect();
    print(&json!({ "results": results.iter().map(describe).collect::<Vec<_>>(), "distances": distances }).to_string())
}

fn write_page(
    path: &Path,
    title: &str,
    tables: &[Vec<Vec<String>>; 2],
    results: &[(String, StoredResult)],
) -> Result<()> {
    let mut page = Page::new(&format!("{title}: a comparison"));
    warnings(results).for_each(|warning| page.verdict(Tone::Warning, &warning));
    page.table(&tables[0][0], tables[0][1..].to_vec());
    page.heading("Distances");
    page.paragraph("Each is the Euclidean distance over the larger length. Policies are compared where the first result's players are.");
    page.table(&tables[1][0], tables[1][1..].to_vec());
    page.heading("Convergence");
    let mut chart = Chart::new("Each method's own measure", "seconds", "exploitability or loss").log_x().log_y();
    for (name, stored) in results {
        let history = stored.read("history.csv")?;
        let point = |line: &str| {
            line.split_once(',')
                .and_then(|(_, rest)| rest.split_once(','))
                .and_then(|(seconds, measure)| seconds.parse().ok().zip(measure.trim().parse().ok()))
        };
        let points: Vec<(f64, f64)> = String::from_utf8_lossy(&history).lines().filter_map(point).collect();
        chart = if points.is_empty() { chart } else { chart.with(Series::new(name, points)) };
    }
    page.chart(&chart);
    let is_page = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("html"));
    Ok(page.write(&if is_page { path.into() } else { path.join("compare.html") })?)
}
