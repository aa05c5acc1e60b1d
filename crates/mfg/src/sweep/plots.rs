//! A sweep's page: each figure against one key, with a line for each combination of the others.
//! That key is the first whose values are numbers, or else the first.

use std::collections::BTreeMap;

use mfg_report::{Chart, Page, Series, Tone};

use super::grid::Grid;
use super::records::{self, Records};
use super::table;
use crate::judgement;

const MOST_LINES: usize = 7;
const MOST_ROWS: usize = 500;

/// Values that are this many times apart get a logarithmic axis.
const WIDE_RATIO: f64 = 50.0;

/// What runs across the charts.
struct Across<'a> {
    name: &'a str,
    /// The grid's axis; `None` for the seeds.
    axis: Option<usize>,
    values: Vec<f64>,
    /// What the values stand for, if they are no numbers.
    names: &'a [String],
}

impl<'a> Across<'a> {
    fn new(grid: &'a Grid) -> Self {
        let number = |text: &String| text.parse().ok().filter(|number: &f64| number.is_finite());
        for (axis, (name, texts)) in grid.axes.iter().enumerate() {
            if let Some(values) = texts.iter().map(number).collect() {
                return Self {
                    name,
                    axis: Some(axis),
                    values,
                    names: &[],
                };
            }
        }
        if let Some((name, names)) = grid.axes.first() {
            return Self {
                name,
                axis: Some(0),
                values: (0..names.len()).map(|place| place as f64).collect(),
                names,
            };
        }
        let values = (0..grid.seeds).map(|place| grid.seed(place) as f64).collect();
        Self {
            name: "seed",
            axis: None,
            names: &[],
            values,
        }
    }

    fn spans_decades(&self) -> bool {
        let (low, high) = range(&self.values);
        self.axis.is_some() && low > 0.0 && high >= WIDE_RATIO * low
    }
}

fn range(numbers: &[f64]) -> (f64, f64) {
    let low = numbers.iter().copied().fold(f64::INFINITY, f64::min);
    let high = numbers.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    (low, high)
}

struct Line {
    label: String,
    /// By place across, the figure for each seed.
    samples: BTreeMap<usize, Vec<f64>>,
}

impl Line {
    fn series(self, across: &Across) -> Series {
        let mut points: Vec<(f64, Vec<f64>)> = self
            .samples
            .into_iter()
            .map(|(place, found)| (across.values[place], found))
            .collect();
        points.sort_by(|left, right| left.0.total_cmp(&right.0));
        let means = points
            .iter()
            .map(|(x, found)| (*x, found.iter().sum::<f64>() / found.len() as f64));
        let band = points.iter().map(|(_, found)| range(found));
        let label = if self.label.is_empty() {
            "mean over seeds".into()
        } else {
            self.label
        };
        let series = Series::new(label, means).with_band(band).marked();
        // Nothing lies between two names.
        if across.names.is_empty() {
            series
        } else {
            series.scattered()
        }
    }
}

/// The lines of `figure`, by their positions along the other axes.
fn lines(grid: &Grid, records: &Records, across: &Across, figure: &str) -> BTreeMap<Vec<usize>, Line> {
    let mut lines = BTreeMap::new();
    for (&index, record) in records {
        let Some(number) = record[figure].as_f64() else {
            continue;
        };
        let mut positions = grid.positions(index);
        let settings = grid.keys().zip(grid.values(index));
        let mut labels: Vec<String> = settings.map(|(key, value)| format!("{key} = {value}")).collect();
        let place = match across.axis {
            Some(axis) => {
                labels.remove(axis);
                positions.remove(axis)
            }
            None => index % grid.seeds,
        };
        let line = lines.entry(positions).or_insert(Line {
            label: labels.join(", "),
            samples: BTreeMap::new(),
        });
        line.samples.entry(place).or_default().push(number);
    }
    lines
}

fn chart(grid: &Grid, records: &Records, figure: &str) -> Chart {
    let across = Across::new(grid);
    let title = figure.replace('_', " ");
    let mut chart = Chart::new(format!("The {title} against {}", across.name), across.name, &title);
    chart = chart.with_x_names(across.names.to_vec());
    for line in lines(grid, records, &across, figure).into_values().take(MOST_LINES) {
        chart = chart.with(line.series(&across));
    }
    if across.spans_decades() {
        chart = chart.log_x();
    }
    if figure.contains("exploitability") || figure.contains("gap") {
        chart = chart.log_y();
    }
    chart
}

pub(super) fn page(grid: &Grid, records: &Records) -> Page {
    let mut page = Page::new(&format!("{}: a sweep", grid.title));
    let good = records.values().filter(|record| records::ended_well(record)).count();
    let counts = format!(
        "{good} of {} runs finished, {} failed or missed their tolerance, and {} are not done.",
        grid.size(),
        records.len() - good,
        grid.size() - records.len()
    );
    page.verdict(if good == grid.size() { Tone::Good } else { Tone::Warning }, &counts);
    let poor = records.values().filter_map(judgement::stored_warning).count();
    if poor > 0 {
        page.verdict(
            Tone::Warning,
            &format!("{poor} of the runs gave a poor answer; their messages are below."),
        );
    }
    page.paragraph(&format!(
        "A line is the mean over seeds, and its band their range. At most {MOST_LINES} lines and {MOST_ROWS} rows are shown; sweep.csv holds all."
    ));
    for figure in table::figure_names(records) {
        if grid.keys().all(|key| key != figure) {
            page.chart(&chart(grid, records, figure));
        }
    }
    page.heading("Runs");
    let mut rows = table::brief_rows(grid, records);
    let mut header = rows.remove(0);
    header.push("message".into());
    for (row, record) in rows.iter_mut().zip(records.values()) {
        row.push(records::message(record).into());
    }
    page.table(&header, rows.into_iter().take(MOST_ROWS));
    page
}
