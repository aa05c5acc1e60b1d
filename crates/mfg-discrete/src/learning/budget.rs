//! How many iterations a run takes if the caller does not say.
//!
//! Fictitious play's error falls only as their inverse, so a small game gets more. Work is counted in samples and
//! never by the clock, which would make a result depend on the machine.

use mfg_core::discrete::Layout;

use super::environment::episode_length;

const FEWEST_ITERATIONS: usize = 100;
pub(super) const MOST_ITERATIONS: usize = 1000;

/// The work of a run: ten or twenty seconds on one core.
const WORK: f64 = 6e8;

/// A round passes several times over every step, state and action, and each costs as much as so many samples.
const WORK_PER_ENTRY: f64 = 8.0;

/// A place in a network's gradient step costs as much as so many samples.
const WORK_PER_EXAMPLE: f64 = 40.0;

/// The work of one round of so many `episodes`.
pub(super) fn round_work(layout: &Layout, episodes: usize) -> f64 {
    episode_length(layout) as f64 * (episodes as f64 + WORK_PER_ENTRY * layout.pairs() as f64)
}

/// The work of so many gradient steps, each on `batch` places.
pub(super) fn training_work(updates: usize, batch: usize) -> f64 {
    WORK_PER_EXAMPLE * updates as f64 * batch as f64
}

/// As many iterations of this `work` as a run can afford.
pub(super) fn affordable_iterations(work: f64) -> usize {
    ((WORK / work) as usize).clamp(FEWEST_ITERATIONS, MOST_ITERATIONS)
}
