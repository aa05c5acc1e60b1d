//! Numbered tasks, done side by side. Each has one thread to itself, so that its time is its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use mfg_core::Observer;

use crate::error::{Error, ErrorKind, Result};

/// The longest that [`Pool::poll`] waits, so that its caller soon notices a cancel.
const PATIENCE: Duration = Duration::from_millis(50);

/// The tasks that all workers draw from.
struct Queue {
    tasks: Vec<usize>,
    taken: AtomicUsize,
    is_closed: AtomicBool,
}

impl Queue {
    fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    fn next(&self) -> Option<usize> {
        if self.is_closed() {
            return None;
        }
        self.tasks.get(self.taken.fetch_add(1, Ordering::Relaxed)).copied()
    }
}

/// A task's way to send messages of type `M`. As an observer, it cancels once the pool is dropped.
pub struct Worker<M> {
    queue: Arc<Queue>,
    sender: Sender<M>,
}

impl<M> Worker<M> {
    /// Hands `message` to the pool, if that is still there.
    pub fn send(&self, message: M) {
        let _ = self.sender.send(message);
    }
}

impl<M> Observer for Worker<M> {
    fn is_cancelled(&self) -> bool {
        self.queue.is_closed()
    }
}

/// What a short wait for the workers brings.
pub enum Poll<M> {
    /// One of them sent this.
    Message(M),
    /// They are still at work.
    Busy,
    /// Every task is done, and every message has been read.
    Done,
}

/// One worker for each of rayon's threads.
///
/// Dropping it does not wait: the tasks under way are cancelled and left to stop by themselves.
/// So nothing that a cancelled task sends is ever read.
pub struct Pool<M> {
    queue: Arc<Queue>,
    receiver: Receiver<M>,
    threads: Vec<JoinHandle<()>>,
}

impl<M: Send + 'static> Pool<M> {
    /// Starts to do `work` for each of `tasks`, which are taken in order.
    pub fn start(tasks: Vec<usize>, work: impl Fn(usize, &mut Worker<M>) + Send + Sync + 'static) -> Result<Self> {
        let count = rayon::current_num_threads().min(tasks.len());
        let (sender, receiver) = mpsc::channel();
        let mut pool = Self {
            queue: Arc::new(Queue {
                tasks,
                taken: AtomicUsize::new(0),
                is_closed: AtomicBool::new(false),
            }),
            receiver,
            threads: Vec::new(),
        };
        let work = Arc::new(work);
        for _ in 0..count {
            let work = work.clone();
            let mut worker = Worker {
                queue: pool.queue.clone(),
                sender: sender.clone(),
            };
            pool.threads.push(spawn_alone(move || {
                while let Some(task) = worker.queue.next() {
                    work(task, &mut worker);
                }
            })?);
        }
        Ok(pool)
    }

    /// Waits briefly for a message. If a task panicked, it ends with an error in place of [`Poll::Done`].
    pub fn poll(&mut self) -> Result<Poll<M>> {
        match self.receiver.recv_timeout(PATIENCE) {
            Ok(message) => Ok(Poll::Message(message)),
            Err(RecvTimeoutError::Timeout) => Ok(Poll::Busy),
            Err(RecvTimeoutError::Disconnected) => {
                let panicked = |_| Error::new(ErrorKind::System, "a run ended unexpectedly");
                for thread in self.threads.drain(..) {
                    thread.join().map_err(panicked)?;
                }
                Ok(Poll::Done)
            }
        }
    }

    /// Drops the pool, and returns the messages that were still unread.
    pub fn cancel(self) -> Vec<M> {
        self.receiver.try_iter().collect()
    }
}

impl<M> Drop for Pool<M> {
    fn drop(&mut self) {
        self.queue.is_closed.store(true, Ordering::Relaxed);
    }
}

/// Starts `work` on a thread that its parallel parts cannot leave.
fn spawn_alone(work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    let refused = |error| Error::new(ErrorKind::System, format!("a thread could not start: {error}"));
    let single = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .map_err(refused)?;
    Ok(thread::spawn(move || single.install(work)))
}
