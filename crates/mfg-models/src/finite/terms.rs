//! What the program of formulas reads, and where its slots go.

use std::ops::Range;

/// What one input of the formulas reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Step,
    /// The entry of one of the schedules.
    Scheduled(usize),
    /// The mass in a state.
    Mass(usize),
    /// The mass in a state that takes an action.
    Joint(usize, usize),
}

impl Source {
    pub(super) fn is_crowd(self) -> bool {
        matches!(self, Self::Mass(_) | Self::Joint(..))
    }
}

/// A slot that one rule adds to one number of a table.
#[derive(Debug, Clone, Copy)]
pub(super) struct Term {
    /// The pair, for a reward; the link, for a transition.
    pub(super) place: usize,
    pub(super) slot: usize,
    pub(super) rule: usize,
}

/// The terms, ordered by place, whose place is in `places`.
pub(super) fn terms_at(terms: &[Term], places: Range<usize>) -> &[Term] {
    let start = terms.partition_point(|term| term.place < places.start);
    let end = terms.partition_point(|term| term.place < places.end);
    &terms[start..end]
}
