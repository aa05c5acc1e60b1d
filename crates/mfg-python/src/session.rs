//! What one call's threads share with the Python thread that waits for them.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mfg::{Observer, Record, SweepObserver};
use pyo3::prelude::*;
use serde_json::Value;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How far a call has come.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    pub(crate) done: usize,
    /// The most that there may be to do.
    pub(crate) limit: usize,
    /// A solver's exploitability or loss.
    pub(crate) error: Option<f64>,
}

pub(crate) struct Session {
    /// The caller's context variables, which hold such things as NumPy's error state.
    pub(crate) context: Py<PyAny>,
    /// The work is to end soon, with its best answer so far.
    is_cancelled: AtomicBool,
    /// Nobody will read its answer, so the user's functions are called no more.
    is_abandoned: AtomicBool,
    /// The first exception that one of those functions raised.
    exception: Mutex<Option<PyErr>>,
    progress: Mutex<Option<Progress>>,
}

/// Where the threads of one pool find the session that they work for.
pub(crate) type Slot = Arc<Mutex<Option<Arc<Session>>>>;

thread_local! {
    static SLOT: RefCell<Option<Slot>> = const { RefCell::new(None) };
}

impl Session {
    pub(crate) fn new(py: Python<'_>) -> PyResult<Arc<Self>> {
        Ok(Arc::new(Self {
            context: py.import("contextvars")?.call_method0("copy_context")?.unbind(),
            is_cancelled: AtomicBool::new(false),
            is_abandoned: AtomicBool::new(false),
            exception: Mutex::new(None),
            progress: Mutex::new(None),
        }))
    }

    /// Makes this thread work for whatever session is in `slot`.
    pub(crate) fn serve(slot: Slot) {
        SLOT.set(Some(slot));
    }

    /// The session that this thread works for, unless that is abandoned.
    pub(crate) fn current() -> Option<Arc<Self>> {
        let session = SLOT.with_borrow(|slot| lock(slot.as_ref()?).clone())?;
        (!session.is_abandoned.load(Ordering::Relaxed)).then_some(session)
    }

    pub(crate) fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn abandon(&self) {
        self.cancel();
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    /// Ends the work, whose caller is to get `exception`. A solver that took it for a fault of one policy would go on.
    pub(crate) fn fail(&self, exception: PyErr) {
        self.abandon();
        lock(&self.exception).get_or_insert(exception);
    }

    pub(crate) fn take_exception(&self) -> Option<PyErr> {
        lock(&self.exception).take()
    }

    pub(crate) fn progress(&self) -> Option<Progress> {
        *lock(&self.progress)
    }
}

/// A session as the library's observer.
pub(crate) struct Watcher<'a>(pub(crate) &'a Session);

impl Observer for Watcher<'_> {
    fn record(&mut self, record: &Record, limit: usize) {
        *lock(&self.0.progress) = Some(Progress {
            done: record.iteration,
            limit,
            error: Some(record.measure),
        });
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Ordering::Relaxed)
    }
}

impl SweepObserver for Watcher<'_> {
    fn planned(&mut self, runs: usize) {
        lock(&self.0.progress).get_or_insert_default().limit = runs;
    }

    fn finished(&mut self, _run: usize, _summary: &Value) {
        lock(&self.0.progress).get_or_insert_default().done += 1;
    }

    fn is_cancelled(&self) -> bool {
        Observer::is_cancelled(self)
    }
}
