//! The threads that do a sweep's runs.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::{Value, json};

use super::Grid;
use crate::arguments::Job;
use crate::failure::{Failure, Result};
use crate::interrupts::{POLL, is_interrupted};
use crate::terminal::Progress;
use crate::{request, solving};

/// What a worker has to tell.
pub(super) enum News {
    /// The warnings of a model that is about to be solved.
    Starting { warnings: Vec<String> },
    /// A run's summary with its `status`.
    Finished { index: usize, record: Value },
}

/// Does the runs numbered `pending`, and hands their news to `listen`.
/// An interrupt ends it at once: the runs under way would be thrown away, so they are not waited for.
pub(super) fn run(
    grid: &Grid,
    shared: &Job,
    pending: Vec<usize>,
    mut listen: impl FnMut(News) -> Result<()>,
) -> Result<()> {
    let count = rayon::current_num_threads().min(pending.len());
    let queue = Arc::new(Mutex::new(pending.into_iter()));
    let (sender, receiver) = mpsc::channel();
    let mut workers = Vec::new();
    for _ in 0..count {
        // Each run has one thread to itself, so that its time is its own.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .map_err(|error| Failure::failed(format!("a thread could not start: {error}")))?;
        let worker =
            Worker { grid: grid.clone(), shared: shared.clone(), queue: queue.clone(), sender: sender.clone() };
        workers.push(thread::spawn(move || pool.install(|| worker.work())));
    }
    drop(sender);
    while !is_interrupted() {
        match receiver.recv_timeout(POLL) {
            Ok(news) => listen(news)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return workers
                    .into_iter()
                    .try_for_each(|worker| worker.join().map_err(|_| Failure::failed("a run ended unexpectedly")));
            }
        }
    }
    receiver.try_iter().try_for_each(listen)
}

struct Worker {
    grid: Grid,
    shared: Job,
    queue: Arc<Mutex<std::vec::IntoIter<usize>>>,
    sender: Sender<News>,
}

impl Worker {
    fn next(&self) -> Option<usize> {
        self.queue.lock().ok()?.next()
    }

    fn work(&self) {
        while let Some(index) = self.next() {
            let record = self
                .attempt(&self.grid.job(&self.shared, index))
                .unwrap_or_else(|failure| json!({ "status": failure.code, "message": failure.message }));
            // A partial run must not be stored, or a resumed sweep would take it for done.
            if is_interrupted() || self.sender.send(News::Finished { index, record }).is_err() {
                return;
            }
        }
    }

    fn attempt(&self, job: &Job) -> Result<Value> {
        let (file, request) = request::open(job)?;
        let model = file.build()?;
        // With no one left to listen, the sweep is over.
        let _ = self.sender.send(News::Starting { warnings: model.warnings.clone() });
        let answer = solving::solve(file, model, &request, &mut Progress::hidden())?;
        Ok(answer.with_dependent(|posed, outcome| {
            let mut record = outcome.summary(&posed.model, &request);
            let failure = solving::judge(outcome, &request).err();
            record.insert("status".into(), failure.as_ref().map_or(0, |failure| failure.code).into());
            record.insert(
                "message".into(),
                failure.map_or_else(|| outcome.warnings.join(" "), |failure| failure.message).into(),
            );
            record.into()
        }))
    }
}
