//! A grid of solves that can be resumed, and split over machines.

mod grid;
mod observer;
mod plan;
mod plots;
mod records;
mod report;
mod store;
mod table;
mod workers;

pub use observer::SweepObserver;
pub use plan::Plan;
pub use report::SweepReport;
pub use workers::record_of;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::job::Job;
use grid::Grid;
use records::{Records, is_missing};
use store::Store;
use workers::News;

/// One of several equal shares of a sweep's runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    number: usize,
    count: usize,
}

impl Shard {
    /// Share `number` of `count`, counted from 1; `None` if there is no such share.
    pub fn new(number: usize, count: usize) -> Option<Self> {
        (1..=count).contains(&number).then_some(Self { number, count })
    }
}

/// Solves of one job for every combination of some values, in parallel.
///
/// ```
/// let mut sweep = mfg::Sweep::new(mfg::Job::new(mfg::ModelFile::open("four-rooms")?));
/// sweep.vary("reward.aversion", [1, 2, 4]);
/// let report = sweep.run(&mut ())?;
/// let values: Vec<f64> = report.runs().filter_map(|(_, summary)| summary["value"].as_f64()).collect();
/// assert!(values[0] > values[1] && values[1] > values[2]);
/// # Ok::<(), mfg::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// What all runs share.
    pub job: Job,
    /// Each combination is run with this many seeds, counted from the job's.
    pub seeds: usize,
    /// The share of the runs to do here; by default all.
    pub shard: Option<Shard>,
    /// Where the runs, the table and the plots are written. The sweep goes on from the runs that it finds there.
    pub folder: Option<PathBuf>,
    axes: Vec<(String, Vec<String>)>,
}

impl Sweep {
    /// A sweep that has one run so far.
    pub fn new(job: Job) -> Self {
        Self {
            job,
            seeds: 1,
            shard: None,
            folder: None,
            axes: Vec::new(),
        }
    }

    /// Gives `key`, as [`Job::set`] takes it, each of `values` in turn. The last key to be added varies fastest.
    pub fn vary(&mut self, key: &str, values: impl IntoIterator<Item = impl ToString>) {
        self.axes
            .push((key.into(), values.into_iter().map(|value| value.to_string()).collect()));
    }

    /// Does the runs that are not done yet. One that fails does not stop the others: see [`SweepReport::require_success`].
    pub fn run(&self, observer: &mut dyn SweepObserver) -> Result<SweepReport> {
        let mut plan = self.plan()?;
        let pending = plan.pending();
        observer.planned(pending.len());
        workers::run(plan.grid.clone(), &self.job, pending, observer, |observer, news| {
            match news {
                News::Starting { warnings } => observer.starting(&warnings),
                News::Finished { index, record } => {
                    plan.keep(index, record.clone())?;
                    observer.finished(index, &record);
                }
            }
            Ok(())
        })?;
        plan.finish(observer.is_cancelled())
    }

    /// Opens or starts its folder, for a caller that has the runs done elsewhere.
    #[doc(hidden)]
    pub fn plan(&self) -> Result<Plan> {
        let grid = Grid::new(&self.job, &self.axes, self.seeds)?;
        let folder = self.folder.as_deref();
        let store = folder.map(|folder| Store::create(folder, &grid)).transpose()?;
        let shard = self.shard.unwrap_or(Shard { number: 1, count: 1 });
        let own = (shard.number - 1..grid.size()).step_by(shard.count).collect();
        Ok(Plan::new(grid, store, own))
    }
}

/// Joins the shards in `folders` into the folder `out`, which may be one of them.
pub fn merge(folders: &[impl AsRef<Path>], out: impl AsRef<Path>) -> Result<SweepReport> {
    let Some(first) = folders.first().map(AsRef::as_ref) else {
        return Err(Error::input("a merge takes the folder of one shard or more"));
    };
    let (_, grid) = Store::open(first)?;
    let mut records = Records::new();
    for folder in folders.iter().map(AsRef::as_ref) {
        let (store, own_grid) = Store::open(folder)?;
        if own_grid != grid {
            return Err(Error::input(format!(
                "{} and {} hold different sweeps; merge the shards of one",
                first.display(),
                folder.display()
            )));
        }
        for (index, record) in store.records(&grid) {
            if is_missing(&records, index) {
                records.insert(index, record);
            }
        }
    }
    let target = Store::create(out.as_ref(), &grid)?;
    let present = target.records(&grid);
    for (&index, record) in &records {
        if is_missing(&present, index) {
            target.save(index, record)?;
        }
    }
    let records = target.records(&grid);
    let table = Some(target.summarise(&grid, &records)?);
    Ok(SweepReport {
        grid,
        records,
        table,
        own: Vec::new(),
        was_cancelled: false,
    })
}
