//! What stands between a solver and its observer, so that a run can be cancelled in the middle of an iteration.
//!
//! Long loops ask a [`Line`] whether to go on, and unwind with an error if not. [`Oversight::drive`] turns that
//! into a run that ends as cancelled, on its best iterate.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use mfg_core::{Error, Iteration, Observer, Pacing, Record, Result, Run, StopReason, StopRule, drive};

/// The work that an answer needs may go on this long after a cancel, which leaves time to end within a second.
const GRACE: Duration = Duration::from_millis(300);

pub(crate) struct Oversight<'o> {
    observer: RefCell<&'o mut dyn Observer>,
    /// When a cancel was first seen.
    noticed: Cell<Option<Instant>>,
    /// What the next record shows in place of the measure that steers the run.
    exploitability: Cell<Option<f64>>,
}

/// Hides the observer's lifetime from a [`Line`].
trait Overseer {
    fn since_cancel(&self) -> Option<Duration>;

    fn report(&self, exploitability: f64);
}

impl Overseer for Oversight<'_> {
    fn since_cancel(&self) -> Option<Duration> {
        if self.noticed.get().is_none() && self.observer.borrow().is_cancelled() {
            self.noticed.set(Some(Instant::now()));
        }
        self.noticed.get().map(|noticed| noticed.elapsed())
    }

    fn report(&self, exploitability: f64) {
        self.exploitability.set(Some(exploitability));
    }
}

impl<'o> Oversight<'o> {
    pub(crate) fn new(observer: &'o mut dyn Observer) -> Self {
        Self {
            observer: RefCell::new(observer),
            noticed: Cell::new(None),
            exploitability: Cell::new(None),
        }
    }

    pub(crate) fn line(&self) -> Line<'_> {
        Line(Some(self))
    }

    /// [`drive`], for a `method` that holds a [`Line`].
    pub(crate) fn drive(&self, method: &mut dyn Iteration, pacing: Pacing, stop: StopRule) -> Result<Run> {
        let mut relay = Relay {
            oversight: self,
            history: Vec::new(),
        };
        let mut run = drive(method, pacing, stop, &mut relay)?;
        run.history = relay.history;
        if self.noticed.get().is_some() && matches!(run.stop, StopReason::Diverged | StopReason::Stalled) {
            run.stop = StopReason::Cancelled;
            run.notes.retain(|note| note != CUT_SHORT);
        }
        Ok(run)
    }
}

/// Passes records on to the observer, with the exploitability as their measure, and keeps them.
struct Relay<'a, 'o> {
    oversight: &'a Oversight<'o>,
    history: Vec<Record>,
}

impl Observer for Relay<'_, '_> {
    fn record(&mut self, record: &Record, limit: usize) {
        let mut shown = *record;
        shown.measure = self.oversight.exploitability.get().unwrap_or(record.measure);
        self.oversight.observer.borrow_mut().record(&shown, limit);
        self.history.push(shown);
    }

    fn is_cancelled(&self) -> bool {
        self.oversight.line().is_cancelled()
    }
}

/// A user reads this only if there is no answer to fall back on.
const CUT_SHORT: &str = "the run was cancelled before its first policy had been judged, so there is no result";

/// A solver's line to its [`Oversight`]. The default has none, and never cancels.
#[derive(Clone, Copy, Default)]
pub(crate) struct Line<'a>(Option<&'a dyn Overseer>);

impl Line<'_> {
    pub(crate) fn is_cancelled(self) -> bool {
        self.0.and_then(Overseer::since_cancel).is_some()
    }

    /// Fails once the run is cancelled. It is for work toward a better answer.
    pub(crate) fn check(self) -> Result<()> {
        unwind_if(self.is_cancelled())
    }

    /// Fails a moment after the run is cancelled. It is for work that judges an answer, which a small game then finishes.
    pub(crate) fn check_with_grace(self) -> Result<()> {
        let since_cancel = self.0.and_then(Overseer::since_cancel);
        unwind_if(since_cancel.is_some_and(|since| since > GRACE))
    }

    /// Has the history show this `exploitability`, whatever measure steers the run.
    pub(crate) fn report(self, exploitability: f64) {
        if let Some(overseer) = self.0 {
            overseer.report(exploitability);
        }
    }
}

/// After a divergence, [`drive`] goes back to the best iterate, which is what a cancel needs too.
fn unwind_if(is_cancelled: bool) -> Result<()> {
    if is_cancelled {
        Err(Error::Diverged(CUT_SHORT.into()))
    } else {
        Ok(())
    }
}
