//! A sweep's runs, done side by side.

use serde_json::Value;

use super::grid::Grid;
use super::observer::SweepObserver;
use super::records;
use crate::error::Result;
use crate::job::Job;
use crate::pool::{Poll, Pool, Worker};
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
    grid: &Grid,
    job: &Job,
    pending: Vec<usize>,
    observer: &mut dyn SweepObserver,
    mut listen: impl FnMut(&mut dyn SweepObserver, News) -> Result<()>,
) -> Result<()> {
    let grid = grid.clone();
    let job = job.clone();
    let mut pool = Pool::start(pending, move |index, worker| {
        let record = attempt(&grid.job(&job, index), worker).unwrap_or_else(|error| records::of_error(&error));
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

fn attempt(job: &Job, worker: &mut Worker<News>) -> Result<Value> {
    let (model, options) = job.build()?;
    worker.send(News::Starting {
        warnings: model.warnings().to_vec(),
    });
    Ok(records::of_solution(&solve_observed(&model, &options, worker)?))
}
