//! Which landing each of some neighbouring states leads to, by one action.
//!
//! On a grid, most lead to the landing at one shift from their own number. That part vectorises,
//! and the few at walls and edges are patched.

use std::ops::Range;

/// The states of one hop. Over more, fewer would share a shift.
pub(super) const HOP: usize = 256;

/// A state, counted from the hop's first, and its landing.
#[derive(Debug, Clone, Copy)]
struct Patch {
    state: u32,
    landing: u32,
}

#[derive(Debug)]
pub(super) struct Hop {
    /// Most states lead to the landing of their own number plus this.
    shift: isize,
    /// By state, whether it is one of those.
    is_shifted: Vec<bool>,
    /// The others that have a landing. The rest are where the action is never legal.
    patches: Vec<Patch>,
}

impl Hop {
    /// From each state's landing, if it has one.
    pub(super) fn new(landings: &[Option<u32>]) -> Self {
        let taken = landings.iter().zip(0..).filter_map(|(landing, state)| {
            Some(Patch {
                state,
                landing: (*landing)?,
            })
        });
        let shift_of = |patch: &Patch| patch.landing as isize - patch.state as isize;
        let mut shifts: Vec<isize> = taken.clone().map(|patch| shift_of(&patch)).collect();
        shifts.sort_unstable();
        let commonest = shifts.chunk_by(|one, other| one == other).max_by_key(|same| same.len());
        let shift = commonest.map_or(0, |same| same[0]);
        let (shifted, patches): (Vec<Patch>, _) = taken.partition(|patch| shift_of(patch) == shift);
        let mut is_shifted = vec![false; landings.len()];
        for patch in shifted {
            is_shifted[patch.state as usize] = true;
        }
        Self {
            shift,
            is_shifted,
            patches,
        }
    }

    /// Those of so many `states` whose shift stays among so many `landings`, and the first one's landing.
    #[inline(always)]
    fn overlap(&self, states: usize, landings: usize) -> (Range<usize>, usize) {
        let within = |state: isize| state.clamp(0, states as isize) as usize;
        let first = within(-self.shift);
        (
            first..within(landings as isize - self.shift),
            first.saturating_add_signed(self.shift),
        )
    }

    /// Writes for each state the number of its landing. One without a landing gets 0 or another's.
    #[inline(always)]
    pub(super) fn gather(&self, by_landing: &[f64], by_state: &mut [f64]) {
        let (states, first) = self.overlap(by_state.len(), by_landing.len());
        if states.len() < by_state.len() {
            by_state.fill(0.0);
        }
        by_state[states.clone()].copy_from_slice(&by_landing[first..][..states.len()]);
        for patch in &self.patches {
            by_state[patch.state as usize] = by_landing[patch.landing as usize];
        }
    }

    /// Adds to each landing the `masses` times the `chances` of the states that lead there.
    #[inline(always)]
    pub(super) fn scatter(&self, masses: &[f64], chances: &[f64], by_landing: &mut [f64]) {
        let (states, first) = self.overlap(masses.len(), by_landing.len());
        let movers = masses[states.clone()]
            .iter()
            .zip(&chances[states.clone()])
            .zip(&self.is_shifted[states]);
        for (sum, ((mass, chance), &is_shifted)) in by_landing[first..].iter_mut().zip(movers) {
            *sum += std::hint::select_unpredictable(is_shifted, mass * chance, 0.0);
        }
        for &Patch { state, landing } in &self.patches {
            by_landing[landing as usize] += masses[state as usize] * chances[state as usize];
        }
    }
}
