//! A finished solve of any kind: its summary in words and JSON, and its result folder.

use mfg_core::{Claim, Run, StopReason, Verdict};
use mfg_models::{Model, ModelFile};
use mfg_report::{Cell, Chart, Draft, Page, Series, Tone, short};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::figures::{CERTIFICATE, Figures, GAP, figure_rows, figures};
use crate::judgement::{self, Goal, NO_CERTIFICATE};
use crate::request::Request;
use crate::tables::Table;

pub(crate) const MODEL_FILE: &str = "solved-model.json";
pub(crate) const COMMON_FILES: [&str; 3] = [MODEL_FILE, "history.csv", "report.html"];

/// All that follows from a model and a policy. Each kind builds it in one place, for a solve and for `mfg verify`.
#[derive(Default)]
pub(crate) struct Findings<'a> {
    pub(crate) figures: Figures,
    /// What a principal may read beyond the figures.
    pub(crate) readings: Figures,
    pub(crate) tables: Vec<Table<'a>>,
}

impl Findings<'_> {
    /// Adds what the exploitability claims, if there is one.
    pub(crate) fn add_claim(&mut self, claim: Option<Claim>) {
        self.figures.insert(CERTIFICATE.into(), claim.map_or(NO_CERTIFICATE, Claim::name).into());
    }
}

/// Adds the files of a kind's policy to a result, and its pictures to the report.
pub(crate) type Artefacts<'a> = Box<dyn Fn(&mut Draft, &mut Page) -> Result<()> + 'a>;

pub(crate) struct Outcome<'a> {
    /// The method that ran.
    pub(crate) method: String,
    pub(crate) settings: Value,
    pub(crate) run: Run,
    pub(crate) seconds: f64,
    /// What the history measures: `exploitability` or `loss`.
    pub(crate) measure: &'static str,
    pub(crate) findings: Findings<'a>,
    /// `None` if the run was stopped before its certificate.
    pub(crate) verdict: Option<Verdict>,
    /// What to try if the answer is poor.
    pub(crate) advice: &'static str,
    /// Sentences that follow the verdict's own.
    pub(crate) remarks: Vec<String>,
    /// Reasons not to trust the answer.
    pub(crate) warnings: Vec<String>,
    pub(crate) artefacts: Artefacts<'a>,
}

impl Outcome<'_> {
    pub(crate) fn goal(&self) -> Goal {
        if self.findings.figures.contains_key(GAP) { Goal::Optimum } else { Goal::Equilibrium }
    }

    pub(crate) fn is_partial(&self) -> bool {
        self.run.stop == StopReason::Cancelled
    }

    /// Adds the verdict's claim to the figures, and a warning if the answer is poor.
    pub(crate) fn judged(mut self, tolerance: Option<f64>) -> Self {
        self.findings.add_claim(self.verdict.map(|verdict| verdict.claim));
        let poor = self.verdict.and_then(|verdict| judgement::warning(&verdict, self.goal(), tolerance, self.advice));
        self.warnings.extend(poor);
        self
    }

    /// The certificate in words.
    pub(crate) fn meaning(&self) -> String {
        [&[judgement::meaning(self.verdict.as_ref(), self.goal())], &self.remarks[..]].concat().join(" ")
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
        summary.extend(self.findings.figures.clone());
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

    /// Writes the result, and adds its list of files and their checksums to `summary`.
    pub(crate) fn write(&self, mut draft: Draft, file: &ModelFile, title: &str, summary: &mut Figures) -> Result<()> {
        for (name, text) in file.standalone(MODEL_FILE)? {
            draft.write(&name, |file| file.write_all(text.as_bytes()))?;
        }
        let history = &self.run.history;
        draft.write_table("history.csv", &["iteration", "seconds", self.measure], |table| {
            history.iter().try_for_each(|record| {
                table.row([Cell::Count(record.iteration), Cell::Number(record.seconds), Cell::Number(record.measure)])
            })
        })?;
        self.findings.tables.iter().try_for_each(|table| table.write(&mut draft))?;
        let mut page = Page::new(title);
        page.verdict(
            if self.warnings.is_empty() && !self.is_partial() { Tone::Good } else { Tone::Warning },
            &format!("{} {}", self.ending(), self.meaning()),
        );
        self.warnings.iter().for_each(|warning| page.verdict(Tone::Warning, warning));
        self.run.notes.iter().for_each(|note| page.paragraph(note));
        page.table(&[] as &[&str], figure_rows(&self.findings.figures));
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
