//! The progress bar, which also passes an interrupt on to the solver.

use indicatif::{ProgressBar, ProgressStyle};
use mfg::{Observer, Record, short};

use crate::interrupts::is_interrupted;

/// A bar on standard error, which shows only on a terminal.
pub(crate) struct Progress(pub(crate) ProgressBar);

impl Progress {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len}  {elapsed}  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(1).with_style(style))
    }

    pub(crate) fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }
}

impl Observer for Progress {
    fn record(&mut self, record: &Record, limit: usize) {
        if !self.0.is_hidden() {
            self.0.set_length(limit as u64);
            self.0.set_position(record.iteration as u64);
            self.0.set_message(format!("error {}", short(record.measure, 2)));
        }
    }

    fn is_cancelled(&self) -> bool {
        is_interrupted()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
