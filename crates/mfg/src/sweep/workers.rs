//! A sweep's runs, done side by side.

use mfg_core::Observer;
use serde_json::Value;

use super::grid::Grid;
use super::observer::SweepObserver;
use super::records;
use crate::error::Result;
use crate::job::Job;
use crate::pool::{Poll, Pool};
use crate::solving::solve_observed;

/// What a worker has to tell.
pub(super) enum News {
    /// The warnings of a model that is about to be solved.
    Starting {
        warnings: Vec<String>,
    },
    Finished {
        index: usize,
        record: Value,
    },
}

/// Does the runs numbered `pending`, and hands their news to `listen`.
/// A cancel ends it at once. The runs under way are never heard of, or a resumed sweep would take them for done.
pub(super) fn run(
    grid: Grid,
    job: &Job,
    pending: Vec<usize>,
    observer: &mut dyn SweepObserver,
    mut listen: impl FnMut(&mut dyn SweepObserver, News) -> Result<()>,
) -> Result<()> {
    let job = job.clone();
    let mut pool = Pool::start(pending, move |index, worker| {
        let mut job = job.clone();
        job.changes.extend(grid.changes(index));
        let record = record_of(&job, worker, |worker, warnings| {
            worker.send(News::Starting {
                warnings: warnings.to_vec(),
            });
        });
        worker.send(News::Finished { index, record });
    })?;
    while !observer.is_cancelled() {
        match pool.poll()? {
            Poll::Message(news) => listen(observer, news)?,
            Poll::Busy => {}
            Poll::Done => return Ok(()),
        }
    }
    for news in pool.cancel() {
        listen(observer, news)?;
    }
    Ok(())
}

/// Does one run. `starting` is first shown its model's warnings. A failure is a record too.
pub fn record_of<O: Observer>(job: &Job, observer: &mut O, starting: impl FnOnce(&O, &[String])) -> Value {
    let solved = job.build().and_then(|(model, options)| {
        starting(observer, model.warnings());
        solve_observed(&model, &options, observer)
    });
    match solved {
        Ok(solution) => records::of_solution(&solution),
        Err(error) => records::of_error(&error),
    }
}
