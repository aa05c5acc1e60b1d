//! The threads that do a sweep's runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use mfg_core::Observer;
use serde_json::Value;

use super::grid::Grid;
use super::observer::SweepObserver;
use super::records;
use crate::error::{Error, ErrorKind, Result};
use crate::job::Job;
use crate::solving::solve_observed;

/// How often the sweep's observer is asked whether to stop.
const POLL: Duration = Duration::from_millis(50);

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

/// What all workers read.
struct Queue {
    grid: Grid,
    job: Job,
    pending: Vec<usize>,
    taken: AtomicUsize,
    is_closed: AtomicBool,
}

impl Queue {
    fn next(&self) -> Option<usize> {
        self.pending.get(self.taken.fetch_add(1, Ordering::Relaxed)).copied()
    }
}

/// Does the runs numbered `pending`, and hands their news to `listen`.
/// A cancel ends it at once. The runs under way would be thrown away, so they are left to stop by themselves.
pub(super) fn run(
    grid: &Grid,
    job: &Job,
    pending: Vec<usize>,
    observer: &mut dyn SweepObserver,
    listen: impl FnMut(&mut dyn SweepObserver, News) -> Result<()>,
) -> Result<()> {
    let count = rayon::current_num_threads().min(pending.len());
    let queue = Arc::new(Queue {
        grid: grid.clone(),
        job: job.clone(),
        pending,
        taken: AtomicUsize::new(0),
        is_closed: AtomicBool::new(false),
    });
    let (sender, receiver) = mpsc::channel();
    let started: Result<Vec<_>> = (0..count)
        .map(|_| {
            Worker {
                queue: queue.clone(),
                sender: sender.clone(),
            }
            .start()
        })
        .collect();
    drop(sender);
    let outcome = started.and_then(|workers| attend(workers, &receiver, observer, listen));
    queue.is_closed.store(true, Ordering::Relaxed);
    outcome
}

fn attend(
    workers: Vec<JoinHandle<()>>,
    receiver: &Receiver<News>,
    observer: &mut dyn SweepObserver,
    mut listen: impl FnMut(&mut dyn SweepObserver, News) -> Result<()>,
) -> Result<()> {
    while !observer.is_cancelled() {
        match receiver.recv_timeout(POLL) {
            Ok(news) => listen(observer, news)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                let panicked = |_| Error::new(ErrorKind::System, "a run ended unexpectedly");
                return workers
                    .into_iter()
                    .try_for_each(|worker| worker.join().map_err(panicked));
            }
        }
    }
    // Taken at one go, since quick runs could keep the channel full for ever.
    let waiting: Vec<News> = receiver.try_iter().collect();
    waiting.into_iter().try_for_each(|news| listen(observer, news))
}

struct Worker {
    queue: Arc<Queue>,
    sender: Sender<News>,
}

impl Observer for Worker {
    fn is_cancelled(&self) -> bool {
        self.queue.is_closed.load(Ordering::Relaxed)
    }
}

impl Worker {
    fn start(mut self) -> Result<JoinHandle<()>> {
        // Each run has one thread to itself, so that its time is its own.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let pool = pool.map_err(|error| Error::new(ErrorKind::System, format!("a thread could not start: {error}")))?;
        Ok(thread::spawn(move || pool.install(|| self.work())))
    }

    fn work(&mut self) {
        while let Some(index) = self.queue.next() {
            let record = self.attempt(index).unwrap_or_else(|error| records::of_error(&error));
            // A partial run must not be stored, or a resumed sweep would take it for done.
            if self.is_cancelled() || self.sender.send(News::Finished { index, record }).is_err() {
                return;
            }
        }
    }

    fn attempt(&mut self, index: usize) -> Result<Value> {
        let (model, options) = self.queue.grid.job(&self.queue.job, index).build()?;
        // With no one left to listen, the sweep is over.
        let _ = self.sender.send(News::Starting {
            warnings: model.warnings().to_vec(),
        });
        Ok(records::of_solution(&solve_observed(&model, &options, self)?))
    }
}
