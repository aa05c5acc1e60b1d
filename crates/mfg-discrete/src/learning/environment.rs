//! All that a learner sees of a game: starts, and sampled steps among a fixed population.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use crate::oversight::Line;

/// This share of the episodes starts away from the population. In a stationary game that is any state, since the policy
/// must be right where no one lives, too.
pub(super) const EXPLORING_STARTS: f64 = 0.25;

/// An episode with an infinite horizon lasts this many times 1 / (1 − γ) steps, and at most `LONGEST_EPISODE`.
const HORIZONS: f64 = 2.0;
const LONGEST_EPISODE: f64 = 200.0;

pub(super) trait Environment {
    /// What a long loop asks whether to go on.
    fn oversight(&self) -> Line<'_>;

    /// The states, the legal actions and the horizon.
    fn rules(&self) -> &Layout;

    fn start(&self, stream: &mut Stream) -> usize;

    /// A reward and the next state.
    fn sample(&mut self, step: usize, state: usize, action: usize, stream: &mut Stream) -> Result<(f64, usize)>;
}

/// A step and a state. It is small, since replay buffers hold millions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    step: u32,
    state: u32,
}

impl Place {
    #[inline]
    pub(super) fn new(step: usize, state: usize) -> Self {
        Self {
            step: step as u32,
            state: state as u32,
        }
    }

    #[inline]
    pub(super) fn step(self) -> usize {
        self.step as usize
    }

    #[inline]
    pub(super) fn state(self) -> usize {
        self.state as usize
    }

    /// Its number among the places of a game with so many `states`, by step and then by state.
    #[inline]
    pub(super) fn index(self, states: usize) -> usize {
        self.step() * states + self.state()
    }
}

/// The steps of an episode. One with an infinite horizon is cut off where learnt values can take over.
pub(super) fn episode_length(layout: &Layout) -> usize {
    if layout.is_stationary() {
        (HORIZONS / (1.0 - layout.discount())).min(LONGEST_EPISODE) as usize
    } else {
        layout.steps()
    }
}

/// Every place, by step and then by state.
pub(super) fn places(layout: &Layout) -> impl Iterator<Item = Place> + use<> {
    let states = layout.states().size();
    (0..layout.steps()).flat_map(move |step| (0..states).map(move |state| Place::new(step, state)))
}

pub(super) fn legal_actions(layout: &Layout, place: Place) -> impl Iterator<Item = usize> + Clone + '_ {
    (0..layout.actions().size()).filter(move |&action| layout.is_legal(place.step(), place.state(), action))
}

/// The first legal action of the highest value.
pub(super) fn best_action<T: PartialOrd>(layout: &Layout, place: Place, values: &[T]) -> usize {
    legal_actions(layout, place)
        .reduce(|best, action| if values[action] > values[best] { action } else { best })
        .unwrap_or(0)
}

/// The highest value of a legal action.
pub(super) fn best_value<T: PartialOrd + Copy>(layout: &Layout, place: Place, values: &[T]) -> T {
    values[best_action(layout, place, values)]
}
