//! What a sweep or a merge has come to.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use mfg_report::FORMAT_VERSION;
use serde_json::{Map, Value};

use super::grid::Grid;
use super::records::{self, Records};
use super::table;
use crate::error::{Error, ErrorKind, Result};
use crate::{judgement, summary};

/// A warning that holds a varied number differs in every run, so only this many are listed.
const MOST_WARNINGS: usize = 10;

/// The runs of a sweep that are done, by this call or by earlier ones.
#[derive(Debug, Clone)]
pub struct SweepReport {
    pub(super) grid: Grid,
    pub(super) records: Records,
    pub(super) table: Option<PathBuf>,
    /// The numbers of the runs that this call was to do.
    pub(super) own: Vec<usize>,
    pub(super) was_cancelled: bool,
}

impl SweepReport {
    /// The number of runs in the whole sweep.
    pub fn size(&self) -> usize {
        self.grid.size()
    }

    /// Each run that is done, with its number. Its summary has a `status`, which is 0 if it ended well, and a `message`.
    pub fn runs(&self) -> impl ExactSizeIterator<Item = (usize, &Value)> {
        self.records.iter().map(|(&index, record)| (index, record))
    }

    /// The same summaries, each with its `run`, the value of each varied key, and its `seed` in front.
    #[doc(hidden)]
    pub fn labelled_runs(&self) -> Vec<Value> {
        let labelled = |(run, record): (usize, &Value)| {
            let mut row = Map::from_iter([("run".into(), run.into())]);
            for (key, text) in self.grid.keys().zip(self.grid.values(run)) {
                row.insert(key.into(), serde_json::from_str(&text).unwrap_or(text.into()));
            }
            row.insert("seed".into(), self.grid.seed(run).into());
            for (key, value) in record.as_object().into_iter().flatten() {
                row.entry(key).or_insert_with(|| value.clone());
            }
            Value::from(row)
        };
        self.runs().map(labelled).collect()
    }

    /// The file `sweep.csv`, if the sweep has a folder. The plots are beside it.
    pub fn table(&self) -> Option<&Path> {
        self.table.as_deref()
    }

    /// A header and a row for each run, rounded for reading.
    pub fn rows(&self) -> Vec<Vec<String>> {
        table::brief_rows(&self.grid, &self.records)
    }

    /// Sentences on the runs that did not end well, and on those whose answers are poor.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let troubled: Vec<&Value> = self
            .records
            .values()
            .filter(|record| !records::ended_well(record))
            .collect();
        if let Some(first) = troubled.first() {
            let count = troubled.len();
            warnings.push(format!(
                "{count} of the runs did not end well; the first: {}",
                records::message(first)
            ));
        }
        let poor: Vec<&str> = self.records.values().filter_map(judgement::stored_warning).collect();
        if let Some(first) = poor.first() {
            warnings.push(format!(
                "{} of the runs gave a poor answer; the first: {first}",
                poor.len()
            ));
        }
        warnings
    }

    /// Each different warning of the runs, but for those that are `known` and those that [`warnings`](Self::warnings) counts.
    #[doc(hidden)]
    pub fn other_warnings(&self, known: &[String]) -> Vec<String> {
        let mut told: BTreeSet<&str> = known.iter().map(String::as_str).collect();
        let mut others = Vec::new();
        for (run, record) in self.runs() {
            told.extend(judgement::stored_warning(record));
            let untold = summary::sentences(record, "warnings")
                .into_iter()
                .filter(|sentence| told.insert(sentence));
            others.extend(untold.map(|sentence| format!("in run {run}: {sentence}")));
        }
        if others.len() > MOST_WARNINGS {
            others.truncate(MOST_WARNINGS);
            others.push("the runs have more warnings; each one's are in its `warnings`".into());
        }
        others
    }

    /// Sentences on the runs that are from an older release, and on those that are not done.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let is_older = |record: &&Value| {
            record["format_version"]
                .as_u64()
                .is_some_and(|own| own < FORMAT_VERSION)
        };
        let older = self.records.values().filter(is_older).count();
        if older > 0 {
            notes.push(format!(
                "{older} of the runs were solved under the rules of format 1, and have no `certificate`; to solve them again, sweep into a new folder"
            ));
        }
        let missing = self.size() - self.records.len();
        if missing > 0 {
            notes.push(format!(
                "{missing} runs are not done yet; run the other shards and `mfg merge`, or this command again"
            ));
        }
        notes
    }

    /// Fails if the sweep was cancelled, or if every run that it was to do failed.
    pub fn require_success(&self) -> Result<()> {
        if self.was_cancelled {
            return Err(Error::new(
                ErrorKind::Cancelled,
                "interrupted; run the same command again to go on",
            ));
        }
        let failure = |index: &usize| self.records.get(index).filter(|record| records::has_failed(record));
        let failures: Option<Vec<&Value>> = self.own.iter().map(failure).collect();
        let Some([first, ..]) = failures.as_deref() else {
            return Ok(());
        };
        let kind = if records::was_refused(first) {
            ErrorKind::Input
        } else {
            ErrorKind::Diverged
        };
        Err(Error::new(
            kind,
            format!("every run failed; the first with: {}", records::message(first)),
        ))
    }
}
