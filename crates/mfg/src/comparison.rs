//! Solutions of one model, side by side.

use std::borrow::Borrow;
use std::path::Path;

use mfg_report::{Chart, Page, Series, Tone, short};
use serde_json::{Map, Value, json};

use crate::error::{Error, Result};
use crate::figures::{CERTIFICATE, figures, shown};
use crate::judgement;
use crate::solution::Solution;

/// A figure that is set side by side.
#[derive(Debug, Clone, Copy)]
struct Column {
    key: &'static str,
    most_digits: usize,
}

const COLUMNS: [Column; 8] = [
    Column {
        key: "method",
        most_digits: 0,
    },
    Column {
        key: "value",
        most_digits: 7,
    },
    Column {
        key: "cost",
        most_digits: 7,
    },
    Column {
        key: "cost_error",
        most_digits: 2,
    },
    Column {
        key: "exploitability",
        most_digits: 3,
    },
    Column {
        key: "exploitability_error",
        most_digits: 2,
    },
    Column {
        key: CERTIFICATE,
        most_digits: 0,
    },
    Column {
        key: "seconds",
        most_digits: 3,
    },
];

/// How far two solutions are apart: each number is a Euclidean distance, over the larger of the two lengths.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Distance {
    /// The places of the two among the solutions.
    pub between: [usize; 2],
    /// Between their populations.
    pub population: f64,
    /// Between their policies, where the first solution's players are.
    pub policy: f64,
}

/// What [`compare`] finds.
#[derive(Debug)]
#[non_exhaustive]
pub struct Comparison<'a> {
    /// One for each pair.
    pub distances: Vec<Distance>,
    solutions: Vec<&'a Solution>,
    /// Each solution's folder, or else its place and method.
    names: Vec<String>,
}

/// The distances between two or more solutions of one model.
pub fn compare(solutions: &[impl Borrow<Solution>]) -> Result<Comparison<'_>> {
    let solutions: Vec<&Solution> = solutions.iter().map(Borrow::borrow).collect();
    let [first, _, ..] = solutions[..] else {
        return Err(Error::input("a comparison takes two or more solutions"));
    };
    let names: Vec<String> = solutions
        .iter()
        .enumerate()
        .map(|(place, solution)| name(place, solution))
        .collect();
    for (solution, name) in solutions.iter().zip(&names).skip(1) {
        if !first.model()?.is_same_game(solution.model()?)? {
            let message = format!(
                "{} and {name} solve different models; compare results of one model",
                names[0]
            );
            return Err(Error::input(message));
        }
    }
    let places = first.strategy()?.places()?;
    let mut profiles = Vec::new();
    for solution in &solutions {
        profiles.push(solution.strategy()?.profile(&places)?);
    }
    let mut distances = Vec::new();
    for (left, own) in profiles.iter().enumerate() {
        for (right, other) in profiles.iter().enumerate().skip(left + 1) {
            distances.push(Distance {
                between: [left, right],
                population: relative_distance(&own.population, &other.population),
                policy: relative_distance(&own.policy, &other.policy),
            });
        }
    }
    Ok(Comparison {
        distances,
        solutions,
        names,
    })
}

fn name(place: usize, solution: &Solution) -> String {
    match solution.folder() {
        Some(folder) => folder.display().to_string(),
        None => format!(
            "{} ({})",
            place + 1,
            solution.summary()["method"].as_str().unwrap_or("")
        ),
    }
}

fn length(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.map(|number| number * number).sum::<f64>().sqrt()
}

fn relative_distance(left: &[f64], right: &[f64]) -> f64 {
    let distance = length(left.iter().zip(right).map(|(left, right)| left - right));
    let larger = length(left.iter().copied()).max(length(right.iter().copied()));
    distance / larger.max(f64::MIN_POSITIVE)
}

impl Comparison<'_> {
    /// The model's title.
    pub fn title(&self) -> &str {
        self.solutions[0].title()
    }

    fn named_solutions(&self) -> impl Iterator<Item = (&String, &Solution)> {
        self.names.iter().zip(self.solutions.iter().copied())
    }

    /// The columns that some solution has.
    fn columns(&self) -> Vec<Column> {
        let is_stored = |column: &Column| self.solutions.iter().any(|one| !one.summary()[column.key].is_null());
        COLUMNS.into_iter().filter(is_stored).collect()
    }

    /// A sentence for each solution that is poor.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |(name, solution): (&String, &Solution)| {
            Some(format!("{name}: {}", judgement::stored_warning(solution.summary())?))
        };
        self.named_solutions().filter_map(warning).collect()
    }

    /// A header, then each solution's figures with the digits that hold.
    pub fn figure_rows(&self) -> Vec<Vec<String>> {
        let columns = self.columns();
        let mut header = vec!["result".to_string()];
        header.extend(columns.iter().map(|column| column.key.replace('_', " ")));
        let mut rows = vec![header];
        for (name, solution) in self.named_solutions() {
            let own = figures(solution.summary().clone());
            let mut row = vec![name.clone()];
            row.extend(columns.iter().map(|column| shown(&own, column.key, column.most_digits)));
            rows.push(row);
        }
        rows
    }

    /// A header, then the distances.
    pub fn distance_rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![["between", "and", "population", "policy"].map(String::from).to_vec()];
        for distance in &self.distances {
            let [left, right] = distance.between.map(|place| self.names[place].clone());
            rows.push(vec![
                left,
                right,
                short(distance.population, 3),
                short(distance.policy, 3),
            ]);
        }
        rows
    }

    /// The figures and the distances with all their digits.
    pub fn summary(&self) -> Value {
        let columns = self.columns();
        let result = |(name, solution): (&String, &Solution)| {
            let mut entry = Map::from_iter([("result".into(), json!(name))]);
            for column in &columns {
                entry.insert(column.key.into(), solution.summary()[column.key].clone());
            }
            entry
        };
        let distance = |distance: &Distance| {
            json!({
                "between": distance.between.map(|place| &self.names[place]),
                "population": distance.population,
                "policy": distance.policy,
            })
        };
        json!({
            "results": self.named_solutions().map(result).collect::<Vec<_>>(),
            "distances": self.distances.iter().map(distance).collect::<Vec<_>>(),
        })
    }

    /// Writes a page: to `path` if that ends in `.html`, or else to `compare.html` in that folder.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let is_page = path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("html"));
        let file = if is_page {
            path.into()
        } else {
            path.join("compare.html")
        };
        Ok(self.page()?.write(&file)?)
    }

    fn page(&self) -> Result<Page> {
        let add_table = |page: &mut Page, mut rows: Vec<Vec<String>>| {
            let header = rows.remove(0);
            page.table(&header, rows);
        };
        let mut page = Page::new(&format!("{}: a comparison", self.title()));
        for warning in self.warnings() {
            page.verdict(Tone::Warning, &warning);
        }
        add_table(&mut page, self.figure_rows());
        page.heading("Distances");
        page.paragraph(
            "Each is the Euclidean distance over the larger length. Policies are compared where the first result's players are.",
        );
        add_table(&mut page, self.distance_rows());
        let mut chart = Chart::new("How fast each method converges", "seconds", "exploitability or loss")
            .log_x()
            .log_y()
            .with_note("Each curve is its method's own measure, so a loss and an exploitability cannot be compared.");
        for (name, solution) in self.named_solutions() {
            let history = solution.history()?;
            if !history.is_empty() {
                chart = chart.with(Series::new(name, history.iter().map(|at| (at.seconds, at.measure))));
            }
        }
        if !chart.series().is_empty() {
            page.heading("Convergence");
            page.chart(&chart);
        }
        Ok(page)
    }
}
