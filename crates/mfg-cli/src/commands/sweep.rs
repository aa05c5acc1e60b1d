//! `mfg sweep` and `mfg merge`.

use std::collections::BTreeSet;

use mfg::{Sweep, SweepObserver, SweepReport};
use serde_json::Value;

use crate::failure::Result;
use crate::progress::Progress;
use crate::terminal::{print, print_columns, warn, warn_of_each};
use crate::{arguments, interrupts};

/// A warning that holds a varied number differs in every run, so only this many are shown.
const MOST_WARNINGS: usize = 30;

/// Shows a sweep's progress, and each of its models' warnings once.
struct Watcher {
    progress: Progress,
    shown: BTreeSet<String>,
}

impl SweepObserver for Watcher {
    fn planned(&mut self, runs: usize) {
        self.progress.0.set_length(runs as u64);
    }

    fn starting(&mut self, warnings: &[String]) {
        for warning in warnings {
            if self.shown.len() > MOST_WARNINGS || !self.shown.insert(warning.clone()) {
                continue;
            }
            self.progress.0.suspend(|| {
                if self.shown.len() > MOST_WARNINGS {
                    warn(
                        "note",
                        "the models have more warnings; with `--out`, each run's are in its `message`",
                    );
                } else {
                    warn("warning", warning);
                }
            });
        }
    }

    fn finished(&mut self, _run: usize, _summary: &Value) {
        self.progress.0.inc(1);
    }

    fn is_cancelled(&self) -> bool {
        interrupts::is_interrupted()
    }
}

/// `text` cut at the commas that are outside brackets.
fn split_values(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_cut = move |letter: char| {
        depth += i32::from("[{(".contains(letter)) - i32::from("]})".contains(letter));
        letter == ',' && depth == 0
    };
    text.split(is_cut).map(str::trim)
}

pub(super) fn run(arguments: &arguments::Sweep) -> Result<()> {
    let mut sweep = Sweep::new(arguments.job.open()?);
    for (key, values) in &arguments.vary {
        sweep.vary(key, split_values(values));
    }
    sweep.seeds = arguments.seeds;
    sweep.shard = arguments.shard;
    sweep.folder = arguments.out.clone();
    interrupts::catch();
    let report = sweep.run(&mut Watcher {
        progress: Progress::new(),
        shown: BTreeSet::new(),
    })?;
    conclude(&report)
}

pub(super) fn merge(arguments: &arguments::Merge) -> Result<()> {
    let out = arguments.out.as_ref().unwrap_or(&arguments.dirs[0]);
    conclude(&mfg::merge(&arguments.dirs, out)?)
}

fn conclude(report: &SweepReport) -> Result<()> {
    match report.table() {
        Some(table) => print(&format!(
            "{} of {} runs are done. The table is {}, and the plots are beside it.",
            report.runs().len(),
            report.size(),
            table.display()
        ))?,
        None => print_columns(&report.rows())?,
    }
    warn_of_each(&report.warnings());
    for note in report.notes() {
        warn("note", &note);
    }
    Ok(report.require_success()?)
}
