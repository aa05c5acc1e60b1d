//! One call of the library. It runs on other threads, while the caller's waits without the GIL, shows the progress
//! and looks for Ctrl-C. No panic gets past it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

use crate::errors;
use crate::pools::Pool;
use crate::session::{Progress, Session, Watcher, lock};

/// How often the caller's thread looks for a signal.
const POLL: Duration = Duration::from_millis(50);

/// After Ctrl-C the work has this long to give its best answer. It is then left to stop by itself.
const GRACE: Duration = Duration::from_millis(600);

/// How to run the work.
#[derive(Default, FromPyObject)]
pub(crate) struct Call {
    /// `None` for one on each core.
    threads: Option<usize>,
    /// It is called with the fields of a [`Progress`].
    progress: Option<Py<PyAny>>,
}

/// The answer of work that has one even if it is interrupted, and the exception that interrupted it.
pub(crate) type Ended<T> = (T, Option<PyErr>);

type Outcome<T> = thread::Result<mfg::Result<T>>;

impl Call {
    /// Does `work`. An interrupt is an error.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Watcher) -> mfg::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        match self.run_until_interrupted(py, work)? {
            (answer, None) => Ok(answer),
            (_, Some(interrupt)) => Err(interrupt),
        }
    }

    /// Does `work`. An interrupt is an error only if the work has no answer by the end of the grace.
    pub(crate) fn run_until_interrupted<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Watcher) -> mfg::Result<T> + Send + 'static,
    ) -> PyResult<Ended<T>> {
        let refused =
            |error| errors::failed_run(py, &format!("the threads could not start ({error}); try `threads=1`"));
        let pool = Pool::take(py, self.threads).map_err(refused)?;
        let session = Session::new(py)?;
        *lock(&pool.slot) = Some(session.clone());
        let (sender, mut receiver) = mpsc::channel();
        let shared = session.clone();
        pool.threads.spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut Watcher(&shared))));
            // The caller may have stopped waiting.
            let _ = sender.send(outcome);
        });

        let (outcome, interrupt) = match self.wait(py, &session, &mut receiver) {
            Ok(outcome) => (outcome, None),
            Err(interrupt) => {
                session.cancel();
                let Some(outcome) = receive(py, &mut receiver, GRACE) else {
                    session.abandon();
                    return Err(interrupt);
                };
                (outcome, Some(interrupt))
            }
        };
        pool.give_back(py);
        match (outcome, session.take_exception(), interrupt) {
            (Ok(Ok(answer)), None, interrupt) => Ok((answer, interrupt)),
            (_, _, Some(exception)) | (_, Some(exception), None) => Err(exception),
            (Ok(Err(error)), None, None) => Err(errors::of_error(py, error)),
            (Err(panic), None, None) => Err(errors::of_panic(py, panic.as_ref())),
        }
    }

    /// Waits for the outcome, unless a signal's handler or the display of progress raises an exception.
    fn wait<T: Send>(
        &self,
        py: Python<'_>,
        session: &Session,
        receiver: &mut Receiver<Outcome<T>>,
    ) -> PyResult<Outcome<T>> {
        loop {
            if let Some(outcome) = receive(py, receiver, POLL) {
                return Ok(outcome);
            }
            py.check_signals()?;
            if let (Some(show), Some(Progress { done, limit, error })) = (&self.progress, session.progress()) {
                show.call1(py, (done, limit, error))?;
            }
        }
    }
}

fn receive<T: Send>(py: Python<'_>, receiver: &mut Receiver<T>, patience: Duration) -> Option<T> {
    py.detach(move || receiver.recv_timeout(patience).ok())
}

/// Does `work` with a Python thread state at hand if `model` calls Python. Each call would otherwise make its own.
pub(crate) fn ready_for<T: Send>(model: &mfg::Model, work: impl FnOnce() -> T + Send) -> T {
    if mfg::internal::is_code(model) {
        Python::attach(|py| py.detach(work))
    } else {
        work()
    }
}
