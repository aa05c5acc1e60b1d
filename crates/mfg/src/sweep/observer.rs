//! Watching a sweep.

use serde_json::Value;

/// Watches a sweep and may cancel it. `()` does neither. It is called on the thread that runs the sweep.
pub trait SweepObserver {
    /// Called once, with the number of runs that are to be done.
    fn planned(&mut self, _runs: usize) {}

    /// Called before each run, with its model's warnings.
    fn starting(&mut self, _warnings: &[String]) {}

    /// Called after each run, with its number and its summary.
    fn finished(&mut self, _run: usize, _summary: &Value) {}

    /// Asked many times a second. The runs under way are then thrown away.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl SweepObserver for () {}
