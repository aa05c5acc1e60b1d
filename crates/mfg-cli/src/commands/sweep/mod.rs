//! `mfg sweep` and `mfg merge`: a grid of solves that can be resumed, and split over machines.

mod grid;
mod store;
mod summary;
mod workers;

use std::collections::{BTreeMap, BTreeSet};

use mfg_report::FORMAT_VERSION;
use serde_json::Value;

use crate::arguments::{Merge, Sweep};
use crate::failure::{Failure, Result};
use crate::terminal::{self, Progress, print, print_columns};
use crate::{interrupts, judgement};
use grid::Grid;
use store::Store;
use workers::News;

/// Finished runs, by their number in the grid.
type Records = BTreeMap<usize, Value>;

/// A warning that holds a varied number differs in every run, so only this many are shown.
const MOST_WARNINGS: usize = 30;

/// Shows a model's warning, unless it is among those `shown`.
fn warn_once(shown: &mut BTreeSet<String>, warning: String) {
    if shown.len() > MOST_WARNINGS || !shown.insert(warning.clone()) {
        return;
    }
    if shown.len() > MOST_WARNINGS {
        terminal::warn("note", "the models have more warnings; with `--out`, each run's are in its `message`");
    } else {
        terminal::warn("warning", &warning);
    }
}

/// Whether a run gave no answer, so that a resumed sweep tries it again.
fn has_failed(record: &Value) -> bool {
    !record["exploitability"].is_number()
}

pub(super) fn run(arguments: &Sweep) -> Result<()> {
    let grid = Grid::new(arguments)?;
    let store = arguments.out.as_deref().map(|folder| Store::create(folder, &grid)).transpose()?;
    let mut records = store.as_ref().map_or(Records::new(), |store| store.records(&grid));
    let (shard, shards) = arguments.shard.unwrap_or((1, 1));
    let own: Vec<usize> = (shard - 1..grid.size()).step_by(shards).collect();
    let pending: Vec<usize> = own.iter().copied().filter(|index| records.get(index).is_none_or(has_failed)).collect();
    let progress = Progress::new();
    progress.0.set_length(pending.len() as u64);
    let mut shown = BTreeSet::new();
    interrupts::catch();
    workers::run(&grid, &arguments.job, pending, |news| {
        match news {
            News::Starting { warnings } => {
                progress.0.suspend(|| warnings.into_iter().for_each(|warning| warn_once(&mut shown, warning)));
            }
            News::Finished { index, record } => {
                store.iter().try_for_each(|store| store.save(index, &record))?;
                records.insert(index, record);
                progress.0.inc(1);
            }
        }
        Ok(())
    })?;
    drop(progress);
    // Other shards may share the folder.
    let records = store.as_ref().map_or(records, |store| store.records(&grid));
    conclude(&grid, &records, store.as_ref())?;
    if interrupts::is_interrupted() {
        return Err(Failure::interrupted("interrupted; run the same command again to go on"));
    }
    match own
        .iter()
        .map(|index| records.get(index).filter(|record| has_failed(record)))
        .collect::<Option<Vec<_>>>()
        .as_deref()
    {
        Some([first, ..]) => {
            let message = format!("every run failed; the first with: {}", first["message"].as_str().unwrap_or(""));
            Err(if first["status"] == 2 { Failure::bad_input(message) } else { Failure::failed(message) })
        }
        _ => Ok(()),
    }
}

pub(super) fn merge(arguments: &Merge) -> Result<()> {
    let grid = Store::open(&arguments.dirs[0])?.1;
    let mut records = Records::new();
    for folder in &arguments.dirs {
        let (store, own) = Store::open(folder)?;
        if own != grid {
            return Err(Failure::bad_input(format!(
                "{} and {} hold different sweeps; merge the shards of one",
                arguments.dirs[0].display(),
                folder.display()
            )));
        }
        for (index, record) in store.records(&grid) {
            if records.get(&index).is_none_or(has_failed) {
                records.insert(index, record);
            }
        }
    }
    let target = Store::create(arguments.out.as_ref().unwrap_or(&arguments.dirs[0]), &grid)?;
    let present = target.records(&grid);
    records
        .iter()
        .filter(|(index, _)| present.get(index).is_none_or(has_failed))
        .try_for_each(|(&index, record)| target.save(index, record))?;
    conclude(&grid, &target.records(&grid), Some(&target))
}

fn conclude(grid: &Grid, records: &Records, store: Option<&Store>) -> Result<()> {
    let (failed, missing) =
        (records.values().filter(|record| record["status"] != 0).count(), grid.size() - records.len());
    match store {
        Some(store) => {
            store.summarise(grid, records)?;
            print(&format!(
                "{} of {} runs are done. The table is {}, and the plots are beside it.",
                records.len(),
                grid.size(),
                store.table_path().display()
            ))?;
        }
        None => print_columns(&summary::brief_rows(grid, records))?,
    }
    if let Some(first) = records.values().find(|record| record["status"] != 0) {
        terminal::warn(
            "warning",
            &format!("{failed} of the runs did not end well; the first: {}", first["message"].as_str().unwrap_or("")),
        );
    }
    let poor: Vec<&str> = records.values().filter_map(judgement::stored_warning).collect();
    if let Some(first) = poor.first() {
        terminal::warn("warning", &format!("{} of the runs gave a poor answer; the first: {first}", poor.len()));
    }
    let older =
        records.values().filter(|record| record["format_version"].as_u64().is_some_and(|own| own < FORMAT_VERSION));
    if let count @ 1.. = older.count() {
        terminal::warn(
            "note",
            &format!(
                "{count} of the runs were solved under the rules of format 1, and have no `certificate`; to solve them again, sweep into a new folder"
            ),
        );
    }
    if missing > 0 {
        terminal::warn(
            "note",
            &format!("{missing} runs are not done yet; run the other shards and `mfg merge`, or this command again"),
        );
    }
    Ok(())
}
