//! A sweep under way: the runs that are left, and the records of the others. It does not know where the runs are done.

use serde_json::Value;

use super::grid::Grid;
use super::records::{self, Records, is_missing};
use super::report::SweepReport;
use super::store::Store;
use crate::error::{Error, ErrorKind, Result};

/// The runs of a sweep that are this process's to do, or to hand out.
pub struct Plan {
    pub(super) grid: Grid,
    store: Option<Store>,
    records: Records,
    own: Vec<usize>,
}

impl Plan {
    pub(super) fn new(grid: Grid, store: Option<Store>, own: Vec<usize>) -> Self {
        Self {
            records: store.as_ref().map_or(Records::new(), |store| store.records(&grid)),
            grid,
            store,
            own,
        }
    }

    /// The numbers of the runs that are still to be done.
    pub fn pending(&self) -> Vec<usize> {
        let own = self.own.iter().copied();
        own.filter(|&run| is_missing(&self.records, run)).collect()
    }

    /// What the job of `run` changes beyond the sweep's own, as [`Job::set`](crate::Job::set) takes it.
    pub fn changes(&self, run: usize) -> Vec<(String, String)> {
        self.grid.changes(run)
    }

    /// Keeps the `record` that [`record_of`](super::record_of) gave for `run`.
    pub fn keep(&mut self, run: usize, record: Value) -> Result<()> {
        if let Some(store) = &self.store {
            store.save(run, &record)?;
        }
        self.records.insert(run, record);
        Ok(())
    }

    /// Notes that `run` never came back, so that a later sweep tries it again.
    pub fn lose(&mut self, run: usize, reason: &str) -> Result<()> {
        self.keep(run, records::of_error(&Error::new(ErrorKind::System, reason)))
    }

    /// Writes the table and the plots, if there is a folder.
    pub fn finish(&self, was_cancelled: bool) -> Result<SweepReport> {
        let grid = self.grid.clone();
        let store = self.store.as_ref();
        // Other shards may share the folder.
        let records = store.map_or_else(|| self.records.clone(), |store| store.records(&grid));
        let table = store.map(|store| store.summarise(&grid, &records)).transpose()?;
        Ok(SweepReport {
            grid,
            records,
            table,
            own: self.own.clone(),
            was_cancelled,
        })
    }
}
