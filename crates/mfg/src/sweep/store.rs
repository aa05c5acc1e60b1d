//! A sweep's folder. Each run is one file, written whole, so any interruption loses only the runs under way.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use mfg_report::{FORMAT_VERSION, read_json, write_whole};
use serde_json::{Value, json};

use super::grid::Grid;
use super::records::{Records, has_failed, is_record};
use super::{plots, table};
use crate::error::{Error, Result};

const DEFINITION: &str = "sweep.json";
const TABLE: &str = "sweep.csv";
const PAGE: &str = "sweep.html";
const RUNS: &str = "runs";

pub(super) struct Store(PathBuf);

/// How the header of our table begins.
const TABLE_START: &[u8; 4] = b"run,";

fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn not_ours(path: &Path) -> Error {
    Error::input(format!(
        "{}: mfg did not write this and will not replace it; move it, or choose another folder",
        path.display()
    ))
}

impl Store {
    pub(super) fn open(folder: &Path) -> Result<(Self, Grid)> {
        let path = folder.join(DEFINITION);
        let refuse = |fault: String| Error::input(format!("{}: {fault}", path.display()));
        let definition = read_json(&path).map_err(|_| {
            refuse("this is not a sweep's definition; give a folder written by `mfg sweep --out`".into())
        })?;
        if !definition["format_version"].is_u64() {
            return Err(not_ours(&path));
        }
        if let Some(version) = definition["format_version"]
            .as_u64()
            .filter(|&version| version > FORMAT_VERSION)
        {
            return Err(refuse(format!(
                "`format_version` is {version}, but this mfg reads up to {FORMAT_VERSION}; install a newer mfg"
            )));
        }
        let grid: Grid = serde_json::from_value(definition["grid"].clone()).map_err(|error| {
            refuse(format!(
                "this is not a sweep's definition ({error}); choose another folder"
            ))
        })?;
        grid.check()?;
        Ok((Self(folder.into()), grid))
    }

    /// The folder for `grid`. One that holds another sweep is taken over only if none of its runs gave an answer.
    pub(super) fn create(folder: &Path, grid: &Grid) -> Result<Self> {
        let store = Self(folder.into());
        // Looked for first: a shard that starts at the same moment writes them only after the definition.
        let foreign = [TABLE, PAGE, RUNS]
            .map(|name| folder.join(name))
            .into_iter()
            .find(|path| is_taken(path));
        if is_taken(&folder.join(DEFINITION)) {
            let earlier = Self::open(folder)?.1;
            store.refuse_foreign(grid)?;
            if earlier == *grid {
                return Ok(store);
            }
            let records = store.records(&earlier);
            if !records.values().all(has_failed) {
                return Err(Error::input(format!(
                    "{} holds another sweep, with other flags or another model; choose another folder",
                    folder.display()
                )));
            }
            records
                .keys()
                .try_for_each(|&index| std::fs::remove_file(store.run_path(index)))
                .map_err(|error| Error::storage(format!("{}: {error}", folder.display())))?;
        } else if let Some(path) = foreign {
            return Err(not_ours(&path));
        }
        write_whole(
            &folder.join(DEFINITION),
            format!("{:#}\n", json!({ "format_version": FORMAT_VERSION, "grid": grid })).as_bytes(),
        )?;
        Ok(store)
    }

    /// Refuses a sweep's folder where another's file has taken a name that `grid` needs.
    /// A run's file that is not JSON is a damaged one of ours.
    fn refuse_foreign(&self, grid: &Grid) -> Result<()> {
        let table = self.table_path();
        let mut start = [0; TABLE_START.len()];
        // Looked for first: another shard may write the table at any moment.
        if is_taken(&table)
            && (File::open(&table)
                .and_then(|mut file| file.read_exact(&mut start))
                .is_err()
                || start != *TABLE_START)
        {
            return Err(not_ours(&table));
        }
        let mut runs = (0..grid.size()).map(|index| self.run_path(index));
        runs.find(|path| read_json(path).is_ok_and(|found| !is_record(&found)))
            .map_or(Ok(()), |path| Err(not_ours(&path)))
    }

    fn run_path(&self, index: usize) -> PathBuf {
        self.0.join(RUNS).join(format!("{index:05}.json"))
    }

    fn table_path(&self) -> PathBuf {
        self.0.join(TABLE)
    }

    /// A run whose file cannot be read counts as not done.
    pub(super) fn records(&self, grid: &Grid) -> Records {
        (0..grid.size())
            .filter_map(|index| Some((index, read_json(&self.run_path(index)).ok().filter(is_record)?)))
            .collect()
    }

    pub(super) fn save(&self, index: usize, record: &Value) -> Result<()> {
        Ok(write_whole(&self.run_path(index), format!("{record}\n").as_bytes())?)
    }

    /// Writes the table and the page, and returns the path of the table.
    pub(super) fn summarise(&self, grid: &Grid, records: &Records) -> Result<PathBuf> {
        let table = table::csv(grid, records).map_err(|error| Error::storage(format!("{TABLE}: {error}")))?;
        write_whole(&self.table_path(), &table)?;
        plots::page(grid, records).write(&self.0.join(PAGE))?;
        Ok(self.table_path())
    }
}
