//! The page of one solution: its verdict, its figures, its kind's pictures, and its convergence.

use mfg_core::Observer;
use mfg_report::{Chart, Page, Series, Tone};
use serde_json::Value;

use crate::figures::figure_rows;
use crate::outcome::{Outcome, Work};
use crate::summary;

pub(crate) fn page(outcome: &Outcome, summary: &Value, observer: &mut dyn Observer) -> Page {
    let mut page = Page::new(summary["title"].as_str().unwrap_or(""));
    let is_good = outcome.warnings.is_empty() && !outcome.is_partial();
    let tone = if is_good { Tone::Good } else { Tone::Warning };
    page.verdict(tone, &format!("{} {}", summary::ending(summary), outcome.meaning()));
    for warning in &outcome.warnings {
        page.verdict(Tone::Warning, warning);
    }
    for note in &outcome.work.run.notes {
        page.paragraph(note);
    }
    let no_header: &[&str] = &[];
    page.table(no_header, figure_rows(&outcome.findings.figures));
    for draw in &outcome.drawings {
        draw(&mut page, observer);
    }
    convergence(&mut page, &outcome.work);
    page.paragraph(if summary::is_of_code(summary) {
        "To check this answer again from the stored files, open this folder in Rust and pass the game to with_model."
    } else {
        "To check this answer again from the stored files, run mfg verify on this folder."
    });
    page
}

fn convergence(page: &mut Page, work: &Work) {
    if work.run.history.is_empty() {
        return;
    }
    let points = work
        .run
        .history
        .iter()
        .map(|record| (record.iteration as f64, record.measure));
    let chart = Chart::new(format!("The run of {}", work.method), "iteration", work.measure).log_y();
    page.heading("Convergence");
    page.chart(&chart.with(Series::new(work.measure, points)));
}
