//! `mfg sweep` and `mfg merge`: a grid of solves that can be resumed, and split over machines.

mod grid;
mod store;
mod summary;

use std::collections::BTreeMap;
use std::sync::Mutex;

use mfg_core::StopReason;
use serde_json::{Value, json};

use crate::arguments::{Job, Merge, Sweep};
use crate::failure::{Failure, Result};
use crate::terminal::{self, Progress, print, print_columns};
use crate::{request, solving};
use grid::Grid;
use store::Store;

/// Finished runs, by their number in the grid.
type Records = BTreeMap<usize, Value>;

/// A run's summary with its `status`, or `None` if it was interrupted.
fn attempt(job: &Job) -> Option<Value> {
    let solve = || {
        let (file, request) = request::open(job)?;
        solving::solve(&file, &file.build()?, &request, &mut Progress::hidden(), |_, model, outcome| {
            let mut record = outcome.summary(model, &request);
            let failure = solving::judge(&outcome, &request).err();
            record.insert("status".into(), failure.as_ref().map_or(0, |failure| failure.code).into());
            record.insert(
                "message".into(),
                failure.map_or_else(|| outcome.warnings.join(" "), |failure| failure.message).into(),
            );
            Ok((outcome.run.stop != StopReason::Cancelled).then_some(record.into()))
        })
    };
    solve().unwrap_or_else(|failure| {
        (!terminal::is_interrupted()).then(|| json!({ "status": failure.code, "message": failure.message }))
    })
}

/// Whether a run gave no answer, so that a resumed sweep tries it again.
fn has_failed(record: &Value) -> bool {
    !record["exploitability"].is_number()
}

pub(super) fn run(arguments: &Sweep) -> Result<()> {
    let grid = Grid::new(arguments)?;
    let store = arguments.out.as_deref().map(|folder| Store::create(folder, &grid)).transpose()?;
    let records = store.as_ref().map_or(Records::new(), |store| store.records(&grid));
    let (shard, shards) = arguments.shard.unwrap_or((1, 1));
    let own: Vec<usize> = (shard - 1..grid.size()).step_by(shards).collect();
    let pending: Vec<usize> = own.iter().copied().filter(|index| records.get(index).is_none_or(has_failed)).collect();
    let progress = Progress::new();
    progress.0.set_length(pending.len() as u64);
    terminal::catch_interrupts();
    let (queue, records) = (Mutex::new(pending.iter()), Mutex::new(records));
    // Each run has one thread to itself, so that its time is its own.
    let work = || -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .map_err(|error| Failure::failed(format!("a thread could not start: {error}")))?;
        while let Some(&index) =
            queue.lock().ok().and_then(|mut queue| queue.next()).filter(|_| !terminal::is_interrupted())
        {
            let Some(record) = pool.install(|| attempt(&grid.job(&arguments.job, index))) else { break };
            store.iter().try_for_each(|store| store.save(index, &record))?;
            records.lock().into_iter().for_each(|mut records| drop(records.insert(index, record.clone())));
            progress.0.inc(1);
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..rayon::current_num_threads().min(pending.len())).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().unwrap_or_else(|_| Err(Failure::failed("a run ended unexpectedly"))))
    })?;
    drop(progress);
    // Other shards may share the folder.
    let records = store.as_ref().map_or_else(|| records.into_inner().unwrap_or_default(), |store| store.records(&grid));
    conclude(&grid, &records, store.as_ref())?;
    if terminal::is_interrupted() {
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
    if missing > 0 {
        terminal::warn(
            "note",
            &format!("{missing} runs are not done yet; run the other shards and `mfg merge`, or this command again"),
        );
    }
    Ok(())
}
