//! A sweep's table and plots.

use std::collections::BTreeMap;

use mfg_report::{Cell, Chart, CsvWriter, Page, Series, Tone};
use serde_json::Value;

use super::{Grid, Records};
use crate::figures::{CERTIFICATE, shown};
use crate::judgement;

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
const MOST_LINES: usize = 7;
const MOST_ROWS: usize = 500;

/// The figures that some run has.
fn figures(records: &Records) -> Vec<&'static str> {
    FIGURES.into_iter().filter(|name| records.values().any(|record| record[name].is_number())).collect()
}

fn text<'a>(record: &'a Value, name: &str) -> &'a str {
    record[name].as_str().unwrap_or("")
}

pub(super) fn table(grid: &Grid, records: &Records) -> std::io::Result<Vec<u8>> {
    let keys: Vec<&str> = grid.axes.iter().map(|(key, _)| key.as_str()).collect();
    // A varied key, such as `method`, has its column already.
    let outputs: Vec<&str> = [&["status", "method", "stop"], &figures(records)[..], &["message", CERTIFICATE]]
        .concat()
        .into_iter()
        .filter(|name| !keys.contains(name))
        .collect();
    let mut bytes = Vec::new();
    let mut table = CsvWriter::new(&mut bytes, &[&["run"], &keys[..], &["seed"], &outputs].concat())?;
    for (&index, record) in records {
        let given = [grid.values(index), vec![grid.seed(index).to_string()]].concat();
        let output = |name: &&str| match (record[name].as_u64(), record[name].as_f64()) {
            (Some(count), _) => Cell::Count(count as usize),
            (_, Some(number)) => Cell::Number(number),
            _ => Cell::Text(text(record, name)),
        };
        table.row(
            [Cell::Count(index)]
                .into_iter()
                .chain(given.iter().map(|value| Cell::Text(value)))
                .chain(outputs.iter().map(output)),
        )?;
    }
    table.finish()?;
    Ok(bytes)
}

/// A header and a row for each run, rounded for reading.
pub(super) fn brief_rows(grid: &Grid, records: &Records) -> Vec<Vec<String>> {
    let figures = figures(records);
    let header = grid
        .axes
        .iter()
        .map(|(key, _)| key.clone())
        .chain(["seed", "stop"].iter().chain(&figures).map(|name| name.to_string()))
        .collect();
    let row = |(&index, record): (&usize, &Value)| {
        let stop = record["stop"].as_str().unwrap_or("failed");
        let numbers = figures.iter().map(|name| record.as_object().map_or(String::new(), |own| shown(own, name, 5)));
        grid.values(index).into_iter().chain([grid.seed(index).to_string(), stop.into()]).chain(numbers).collect()
    };
    [header].into_iter().chain(records.iter().map(row)).collect()
}

/// `figure` against the first key whose values are numbers, with a line for each combination of the others.
fn chart(grid: &Grid, records: &Records, figure: &str) -> Chart {
    let numbers = |values: &[String]| {
        values
            .iter()
            .map(|value| value.parse().ok().filter(|number: &f64| number.is_finite()))
            .collect::<Option<Vec<f64>>>()
    };
    let across = grid.axes.iter().enumerate().find_map(|(axis, (_, values))| Some((axis, numbers(values)?)));
    // By the other keys' positions, and then the position across, the figure for each seed.
    let mut lines = BTreeMap::<Vec<usize>, (String, BTreeMap<usize, Vec<f64>>)>::new();
    for (&index, number) in records.iter().filter_map(|(index, record)| Some((index, record[figure].as_f64()?))) {
        let (mut positions, mut labels): (_, Vec<_>) = (
            grid.positions(index),
            grid.axes.iter().zip(grid.values(index)).map(|((key, _), value)| format!("{key} = {value}")).collect(),
        );
        let place =
            across.as_ref().map_or(index % grid.seeds, |&(axis, _)| (positions.remove(axis), labels.remove(axis)).0);
        lines.entry(positions).or_insert((labels.join(", "), BTreeMap::new())).1.entry(place).or_default().push(number);
    }
    let mut chart = Chart::new(
        figure.replace('_', " "),
        across.as_ref().map_or("seed", |&(axis, _)| &grid.axes[axis].0),
        figure.replace('_', " "),
    );
    for (label, places) in lines.into_values().take(MOST_LINES) {
        let x = |place: usize| across.as_ref().map_or(grid.seed(place) as f64, |(_, values)| values[place]);
        let mut points: Vec<(f64, &Vec<f64>)> = places.iter().map(|(&place, found)| (x(place), found)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let range = |found: &[f64]| {
            found
                .iter()
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &number| (low.min(number), high.max(number)))
        };
        let means = points.iter().map(|(x, found)| (*x, found.iter().sum::<f64>() / found.len() as f64));
        chart = chart.with(
            Series::new(if label.is_empty() { "mean over seeds".into() } else { label }, means)
                .with_band(points.iter().map(|(_, found)| range(found)))
                .marked(),
        );
    }
    let spans_decades = across.is_some_and(|(_, values)| {
        values.iter().all(|&value| value > 0.0)
            && values.iter().any(|high| values.iter().any(|low| *high >= 50.0 * low))
    });
    let chart = if spans_decades { chart.log_x() } else { chart };
    if figure.contains("exploitability") || figure.contains("gap") { chart.log_y() } else { chart }
}

pub(super) fn page(grid: &Grid, records: &Records) -> Page {
    let (mut page, good) = (
        Page::new(&format!("{}: a sweep", grid.title)),
        records.values().filter(|record| record["status"] == 0).count(),
    );
    let counts = format!(
        "{good} of {} runs ended well, {} did not, and {} are not done.",
        grid.size(),
        records.len() - good,
        grid.size() - records.len()
    );
    page.verdict(if good == grid.size() { Tone::Good } else { Tone::Warning }, &counts);
    if let poor @ 1.. = records.values().filter_map(judgement::stored_warning).count() {
        page.verdict(Tone::Warning, &format!("{poor} of the runs gave a poor answer; their messages are below."));
    }
    page.paragraph(&format!("A line is the mean over seeds, and its band their range. At most {MOST_LINES} lines and {MOST_ROWS} rows are shown; sweep.csv holds all."));
    figures(records).into_iter().for_each(|figure| page.chart(&chart(grid, records, figure)));
    page.heading("Runs");
    let mut rows = brief_rows(grid, records);
    rows.iter_mut()
        .zip(["message"].into_iter().chain(records.values().map(|record| text(record, "message"))))
        .for_each(|(row, message)| row.push(message.into()));
    page.table(&rows.remove(0), rows.into_iter().take(MOST_ROWS));
    page
}
