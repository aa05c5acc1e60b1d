//! What the homotopy costs on a game of a given size, and so which games it takes.

use mfg_core::discrete::Layout;

/// A factorisation of more multiplications would take seconds, and a path takes hundreds of them.
const MOST_WORK: f64 = 2e10;

/// With more in a factorisation, an attempt that fails would take minutes.
const MOST_QUICK_WORK: f64 = 3e8;

/// This many numbers are too few to count in a game's need of memory.
const MOST_QUICK_NUMBERS: f64 = 5e6;

/// An attempt may take about this many multiplications, within these numbers of factorisations.
const ATTEMPT_WORK: f64 = 6e10;
const FEWEST_FACTORISATIONS: f64 = 300.0;
const MOST_FACTORISATIONS: f64 = 2500.0;

/// About how many multiplications a factorisation takes, if no choice can be eliminated before it.
fn work(layout: &Layout) -> f64 {
    let states = layout.states().size() as f64;
    let unknowns = layout.pairs() as f64 + 2.0 * states;
    layout.steps() as f64 * unknowns * unknowns * 2.0 * states
}

/// The numbers that an attempt holds.
pub(super) fn numbers(layout: &Layout) -> f64 {
    let width = layout.pairs() as f64 + 4.0 * layout.states().size() as f64;
    (layout.steps() + 1) as f64 * width * width
}

/// Whether a user who asks for the homotopy would wait for it.
pub(super) fn is_within_reach(layout: &Layout) -> bool {
    work(layout) <= MOST_WORK
}

/// Whether it is cheap enough to try unasked.
pub(crate) fn is_quick(layout: &Layout) -> bool {
    work(layout) <= MOST_QUICK_WORK && numbers(layout) <= MOST_QUICK_NUMBERS
}

/// The factorisations that an attempt is worth.
pub(super) fn allowance(layout: &Layout) -> usize {
    (ATTEMPT_WORK / work(layout)).clamp(FEWEST_FACTORISATIONS, MOST_FACTORISATIONS) as usize
}
