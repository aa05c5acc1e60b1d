//! What a network is asked to learn.

use std::ops::Range;

use mfg_core::discrete::Layout;

use crate::learning::environment::{Place, legal_actions};

/// Places, each with a target and a weight for every action.
#[derive(Default)]
pub(super) struct Examples {
    pub(super) places: Vec<Place>,
    /// By place and then by action.
    pub(super) targets: Vec<f32>,
    /// The same. An action of weight 0 takes no part in the loss.
    pub(super) weights: Vec<f32>,
}

/// One gradient step.
pub(super) struct Update {
    pub(super) examples: Examples,
    pub(super) rate: f64,
}

/// The targets and weights at one place, or at several in a row.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) targets: &'a [f32],
    pub(super) weights: &'a [f32],
}

impl Examples {
    pub(super) fn push(&mut self, place: Place, row: Row) {
        self.places.push(place);
        self.targets.extend_from_slice(row.targets);
        self.weights.extend_from_slice(row.weights);
    }

    /// Adds `place`, with the target and the weight that `ask` gives for each legal action.
    pub(super) fn push_legal(&mut self, layout: &Layout, place: Place, ask: impl Fn(usize) -> (f32, f32)) {
        let first = self.targets.len();
        self.places.push(place);
        self.targets.resize(first + layout.actions().size(), 0.0);
        self.weights.resize(self.targets.len(), 0.0);
        for action in legal_actions(layout, place) {
            (self.targets[first + action], self.weights[first + action]) = ask(action);
        }
    }

    pub(super) fn row(&self, index: usize) -> Row<'_> {
        self.rows(index..index + 1)
    }

    pub(super) fn rows(&self, indices: Range<usize>) -> Row<'_> {
        let actions = self.targets.len() / self.places.len();
        let entries = indices.start * actions..indices.end * actions;
        Row {
            targets: &self.targets[entries.clone()],
            weights: &self.weights[entries],
        }
    }
}
