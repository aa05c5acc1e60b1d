//! A finished solve of any kind: its summary in words and JSON, and its result folder.

use std::path::Path;

use mfg_core::{Run, StopReason};
use mfg_models::{Model, ModelFile};
use mfg_report::{Cell, Chart, Draft, Page, Series, Tone, short};
use serde_json::{Map, Value, json};

use crate::failure::Result;
use crate::request::Request;

pub(crate) const MODEL_FILE: &str = "solved-model.json";
pub(crate) const COMMON_FILES: [&str; 3] = [MODEL_FILE, "history.csv", "report.html"];

/// Named numbers of a result, such as `value` and `exploitability`.
pub(crate) type Figures = Map<String, Value>;

pub(crate) fn figures(object: Value) -> Figures {
    if let Value::Object(map) = object { map } else { Map::new() }
}

/// The figures that are plain numbers, as rows of a table.
pub(crate) fn figure_rows(figures: &Figures) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (name, value) in figures {
        if let Some(number) = value.as_f64() {
            let digits =
                if name.contains("exploitability") || name.contains("gap") || name.contains("error") { 3 } else { 7 };
            rows.push(vec![name.replace('_', " "), short(number, digits)]);
        } else if let Some(members) = value.as_object().filter(|members| members.len() <= 12) {
            let prefix = if name == "populations" { String::new() } else { format!("{}: ", name.replace('_', " ")) };
            rows.extend(
                figure_rows(members).into_iter().map(|row| vec![format!("{prefix}{}", row[0]), row[1].clone()]),
            );
        }
    }
    rows
}

/// Adds a kind's own files to a result, and its pictures to the report.
pub(crate) type Artefacts<'a> = Box<dyn Fn(&mut Draft, &mut Page) -> Result<()> + 'a>;

pub(crate) struct Outcome<'a> {
    /// The method that ran.
    pub(crate) method: String,
    pub(crate) settings: Value,
    pub(crate) run: Run,
    pub(crate) seconds: f64,
    /// What the history measures: `exploitability` or `loss`.
    pub(crate) measure: &'static str,
    pub(crate) figures: Figures,
    /// What a principal may read beyond the figures.
    pub(crate) readings: Figures,
    /// The certificate in words.
    pub(crate) meaning: String,
    /// Reasons not to trust the answer.
    pub(crate) warnings: Vec<String>,
    pub(crate) artefacts: Artefacts<'a>,
}

impl Outcome<'_> {
    /// The name and size of what a tolerance bounds.
    pub(crate) fn error(&self) -> (String, f64) {
        let name = if self.figures.contains_key(crate::kinds::GAP) { crate::kinds::GAP } else { "exploitability" };
        (name.replace('_', " "), self.figures.get(name).and_then(Value::as_f64).unwrap_or(f64::NAN))
    }

    pub(crate) fn ending(&self) -> String {
        let (count, time) = (self.run.iterations, short(self.seconds, 2));
        let work = format!("{count} iteration{} of {}, in {time} s", if count == 1 { "" } else { "s" }, self.method);
        match self.run.stop {
            StopReason::Converged if self.run.history.is_empty() => format!("Solved by {} in {time} s.", self.method),
            StopReason::Converged => format!("Converged after {work}."),
            StopReason::Stalled => format!("Stopped gaining after {work}."),
            StopReason::Cancelled => format!("Interrupted after {work}; this is the best answer so far."),
            StopReason::Diverged => format!("Diverged after {work}; this is the best answer before that."),
            _ => format!("Ran the full {work}."),
        }
    }

    pub(crate) fn summary(&self, model: &Model, request: &Request) -> Figures {
        let Self { method, run, seconds, .. } = self;
        let mut summary = figures(
            json!({ "method": method, "iterations": run.iterations, "stop": run.stop.name(), "seconds": seconds }),
        );
        summary.extend(self.figures.clone());
        summary.extend(figures(json!({
            "title": model.title,
            "kind": model.kind,
            "seed": request.seed,
            "tolerance": request.stop.tolerance,
            "settings": self.settings,
            "notes": run.notes,
            "warnings": self.warnings,
            "mfg_version": env!("CARGO_PKG_VERSION"),
            "format_version": mfg_report::FORMAT_VERSION,
        })));
        summary
    }

    /// Writes the result folder, and adds its list of files to `summary`.
    pub(crate) fn write(&self, folder: &Path, file: &ModelFile, title: &str, summary: &mut Figures) -> Result<()> {
        let mut draft = Draft::new(folder)?;
        for (name, text) in file.standalone(MODEL_FILE)? {
            draft.write(&name, |file| file.write_all(text.as_bytes()))?;
        }
        let history = &self.run.history;
        draft.write_table("history.csv", &["iteration", "seconds", self.measure], |table| {
            history.iter().try_for_each(|record| {
                table.row([Cell::Count(record.iteration), Cell::Number(record.seconds), Cell::Number(record.measure)])
            })
        })?;
        let mut page = Page::new(title);
        page.verdict(
            if self.warnings.is_empty() { Tone::Good } else { Tone::Warning },
            &format!("{} {}", self.ending(), self.meaning),
        );
        self.warnings.iter().for_each(|warning| page.verdict(Tone::Warning, warning));
        self.run.notes.iter().for_each(|note| page.paragraph(note));
        page.table(&[] as &[&str], figure_rows(&self.figures));
        (self.artefacts)(&mut draft, &mut page)?;
        if !history.is_empty() {
            page.heading("Convergence");
            let curve =
                Series::new(self.measure, history.iter().map(|record| (record.iteration as f64, record.measure)));
            page.chart(
                &Chart::new(format!("The run of {}", self.method), "iteration", self.measure).log_y().with(curve),
            );
        }
        page.paragraph("To check this answer again from the stored files, run mfg verify on this folder.");
        draft.write("report.html", |file| file.write_all(page.html().as_bytes()))?;
        Ok(draft.commit(summary)?)
    }
}
