//! The page of one solution: its verdict, its figures, its kind's pictures, its convergence, and its model.

use mfg_core::Observer;
use mfg_report::{Chart, Page, Series, Tone};
use serde_json::Value;

use super::listing;
use crate::figures::{AUTO_TAKES, Figures, POPULATIONS, figure_rows};
use crate::judgement::Goal;
use crate::model::Model;
use crate::outcome::Outcome;
use crate::{equilibria, summary};

pub(crate) const REPORT: &str = "report.html";

/// More of these would bury the pictures.
const MOST_WARNINGS: usize = 30;
const MOST_POPULATIONS: usize = 12;

/// Only this much of a model's file is shown.
const MOST_LINES: usize = 400;
const MOST_LETTERS: usize = 50_000;

/// A short run's measurements are each marked.
const MOST_MARKED: usize = 30;

/// What a report is made from.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) model: &'a Model,
    /// The model's JSON as the folder holds it; `None` for a game in Rust.
    pub(crate) model_text: Option<&'a str>,
    pub(crate) outcome: &'a Outcome,
    pub(crate) summary: &'a Value,
}

pub(crate) fn page(subject: Subject, observer: &mut dyn Observer) -> Page {
    let Subject { outcome, summary, .. } = subject;
    let mut page = Page::new(summary["title"].as_str().unwrap_or(""));
    let is_good = outcome.warnings.is_empty() && !outcome.is_partial();
    let tone = if is_good { Tone::Good } else { Tone::Warning };
    page.verdict(tone, &format!("{} {}", summary::ending(summary), outcome.meaning()));
    warnings(&mut page, &outcome.warnings);
    for note in &outcome.work.run.notes {
        page.paragraph(note);
    }
    figures(&mut page, outcome.findings.figures.clone());
    for draw in &outcome.drawings {
        draw(&mut page, observer);
    }
    list_equilibria(&mut page, summary);
    convergence(&mut page, outcome);
    model(&mut page, subject);
    page
}

/// Of too many, the last are kept: the model's own come first, and those on the answer matter more.
fn warnings(page: &mut Page, warnings: &[String]) {
    let (unshown, shown) = warnings.split_at(warnings.len().saturating_sub(MOST_WARNINGS));
    for warning in shown {
        page.verdict(Tone::Warning, warning);
    }
    if !unshown.is_empty() {
        page.verdict(
            Tone::Warning,
            &format!("result.json has {} more warnings.", unshown.len()),
        );
    }
}

/// Those of each population make a table.
fn figures(page: &mut Page, mut figures: Figures) {
    let populations = figures.shift_remove(POPULATIONS);
    page.facts(figure_rows(&figures).iter().map(|row| (&row[0], &row[1])));
    let mut header = vec!["population".to_string()];
    let mut rows = Vec::new();
    for (name, own) in populations.iter().filter_map(Value::as_object).flatten() {
        let own = own.as_object().map(figure_rows).unwrap_or_default();
        header.splice(1.., own.iter().map(|row| row[0].clone()));
        rows.push(
            [name]
                .into_iter()
                .chain(own.iter().map(|row| &row[1]))
                .cloned()
                .collect(),
        );
    }
    if (1..=MOST_POPULATIONS).contains(&rows.len()) {
        page.table(&header, rows);
    }
}

/// A table of them, and a link to the report of each.
fn list_equilibria(page: &mut Page, summary: &Value) {
    let rows = equilibria::rows(summary);
    let Some((header, rows)) = rows.split_first() else {
        return;
    };
    page.heading("Equilibria");
    page.table(header, rows.to_vec());
    for index in 0..rows.len() {
        let file = format!("{}/{REPORT}", equilibria::folder_name(index));
        page.link(&format!("The report of equilibrium {}", index + 1), &file);
    }
}

fn convergence(page: &mut Page, outcome: &Outcome) {
    let history = &outcome.work.run.history;
    if history.is_empty() {
        return;
    }
    let (measure, note) = match outcome.work.measure {
        _ if outcome.goal() == Goal::Optimum => ("optimality gap", "At a social optimum this gap is 0."),
        "loss" => (
            "loss",
            "The loss is the method's own measure. The certificate does not rest on it.",
        ),
        other => (other, "At an equilibrium the exploitability is 0."),
    };
    let mut curve = Series::new(measure, history.iter().map(|at| (at.iteration as f64, at.measure)));
    if history.len() <= MOST_MARKED {
        curve = curve.marked();
    }
    let mut chart = Chart::new(format!("The {measure} by iteration"), "iteration", measure);
    if history.iter().any(|at| at.measure > 0.0) {
        chart = chart.log_y();
    }
    page.heading("Convergence");
    page.chart(&chart.with(curve).with_note(note));
}

fn model(page: &mut Page, Subject { model, model_text, .. }: Subject) {
    page.heading("The model");
    let sizes = model.game.sizes().into_iter().filter(|(name, _)| *name != AUTO_TAKES);
    page.facts([("kind", model.kind().to_string())].into_iter().chain(sizes));
    let Some(text) = model_text else {
        return page.paragraph(
            "The game was given as code. To check this answer again from the stored files, pass the game in, \
             with `mfg.load(folder, game)` in Python or `with_model` in Rust.",
        );
    };
    let whole = serde_json::from_str(text).map_or_else(|_| text.into(), |content| listing::compact(&content));
    let lines: Vec<&str> = whole.lines().take(MOST_LINES).collect();
    let shown: String = lines.join("\n").chars().take(MOST_LETTERS).collect();
    page.listing(&shown);
    if shown.len() < whole.len() {
        page.paragraph("That is only the start of the model; solved-model.json holds all of it.");
    }
    page.paragraph("To check this answer again from the stored files, run mfg verify on this folder.");
}
