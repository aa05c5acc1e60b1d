//! A number for each step, state and action.

use std::ops::{Index, IndexMut};

use mfg_core::discrete::{Layout, Policy};

use super::environment::Place;
use crate::rows;

/// Indexed by a place, it gives that place's row of actions.
#[derive(Debug, Clone)]
pub(super) struct Table {
    states: usize,
    actions: usize,
    entries: Vec<f32>,
}

impl Table {
    pub(super) fn zeros(layout: &Layout) -> Self {
        Self {
            states: layout.states().size(),
            actions: layout.actions().size(),
            entries: vec![0.0; layout.steps() * layout.pairs()],
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    /// Fills `policy`. `convert` turns each row into weights, which are then normalised.
    pub(super) fn write_policy(&self, policy: &mut Policy, convert: impl Fn(Place, &[f32], &mut [f32])) {
        let mut weights = vec![0.0; self.actions];
        for step in 0..self.entries.len() / (self.states * self.actions) {
            for state in 0..self.states {
                let place = Place::new(step, state);
                weights.fill(0.0);
                convert(place, &self[place], &mut weights);
                let chances = policy.at_mut(step)[state..].iter_mut().step_by(self.states);
                for (chance, &weight) in chances.zip(&weights) {
                    *chance = weight.into();
                }
            }
            rows::normalise(policy.at_mut(step), self.states);
        }
    }
}

impl Index<Place> for Table {
    type Output = [f32];

    #[inline]
    fn index(&self, place: Place) -> &[f32] {
        &self.entries[place.index(self.states) * self.actions..][..self.actions]
    }
}

impl IndexMut<Place> for Table {
    #[inline]
    fn index_mut(&mut self, place: Place) -> &mut [f32] {
        &mut self.entries[place.index(self.states) * self.actions..][..self.actions]
    }
}
