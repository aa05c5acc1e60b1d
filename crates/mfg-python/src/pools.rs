//! The threads that calls run on. Each call has a pool to itself, so that no call waits for another.
//!
//! rayon's global pool is never used: after a fork, as under `multiprocessing`, its threads are gone and it would hang.

use std::sync::Mutex;

use pyo3::Python;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::session::{Session, Slot, lock};

/// As much as a main thread has, since the user's functions run on it.
const STACK_BYTES: usize = 8 << 20;

/// Starting threads takes as long as solving a small game, so this many pools wait for the next call.
const MOST_IDLE: usize = 4;

/// It is locked only under the GIL, so a fork never finds it locked.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

pub(crate) struct Pool {
    pub(crate) threads: ThreadPool,
    pub(crate) slot: Slot,
    /// As asked for; `None` for one on each core.
    count: Option<usize>,
    process: u32,
}

impl Pool {
    /// An idle pool of `count` threads, or else a new one.
    pub(crate) fn take(_py: Python<'_>, count: Option<usize>) -> Result<Self, ThreadPoolBuildError> {
        let process = std::process::id();
        let mut idle = lock(&IDLE);
        // Those of a parent process have no threads here, so they cannot even be told to end.
        idle.extract_if(.., |pool| pool.process != process)
            .for_each(std::mem::forget);
        if let Some(place) = idle.iter().position(|pool| pool.count == count) {
            return Ok(idle.remove(place));
        }
        let slot = Slot::default();
        let shared = slot.clone();
        let threads = ThreadPoolBuilder::new()
            .num_threads(count.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .start_handler(move |_| Session::serve(shared.clone()))
            .build()?;
        Ok(Self {
            threads,
            slot,
            count,
            process,
        })
    }

    /// Keeps a pool whose work is done for a later call.
    pub(crate) fn give_back(self, _py: Python<'_>) {
        *lock(&self.slot) = None;
        let mut idle = lock(&IDLE);
        if idle.len() == MOST_IDLE {
            idle.remove(0);
        }
        idle.push(self);
    }
}
