//! Which landing each of some neighbouring states leads to, by one action.
//!
//! On a grid, most lead to the landing at one shift from their own number. That part is a plain copy, which vectorises,
//! and the few at walls and edges are patched.

use std::ops::Range;

/// The states of one hop. All their actions stay in the first-level cache.
pub(super) const BLOCK: usize = 256;

/// A state, counted from the hop's first, and its landing.
#[derive(Debug, Clone, Copy)]
struct Patch {
    state: u32,
    landing: u32,
}

#[derive(Debug)]
pub(super) struct Hop {
    /// These states lead to the landings from `first_landing` on, in order, but for the `patches`.
    shifted: Range<usize>,
    first_landing: usize,
    patches: Vec<Patch>,
    /// The states where the action is never legal.
    pub(super) barred: Vec<u32>,
}

impl Hop {
    /// From each state's landing, if it has one, among so many `landings`.
    pub(super) fn new(own: &[Option<u32>], landings: usize) -> Self {
        let taken = own.iter().zip(0..).filter_map(|(landing, state)| {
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
        let within = |state: isize| state.clamp(0, own.len() as isize) as usize;
        let shifted = within(-shift)..within(landings as isize - shift);
        Self {
            first_landing: shifted.start.saturating_add_signed(shift),
            shifted,
            patches: taken.filter(|patch| shift_of(patch) != shift).collect(),
            barred: own
                .iter()
                .zip(0..)
                .filter(|(landing, _)| landing.is_none())
                .map(|(_, state)| state)
                .collect(),
        }
    }

    /// A range that holds all the landings which it touches.
    pub(super) fn reach(&self) -> Range<usize> {
        let shifted = self.first_landing..self.first_landing + self.shifted.len();
        self.patches.iter().fold(shifted, |reach, patch| {
            let landing = patch.landing as usize;
            reach.start.min(landing)..reach.end.max(landing + 1)
        })
    }

    /// Writes for each state the number of its landing. A barred state gets 0 or another landing's.
    #[inline(always)]
    pub(super) fn gather(&self, by_landing: &[f64], by_state: &mut [f64]) {
        if self.shifted.len() < by_state.len() {
            by_state[..self.shifted.start].fill(0.0);
            by_state[self.shifted.end..].fill(0.0);
        }
        by_state[self.shifted.clone()].copy_from_slice(&by_landing[self.first_landing..][..self.shifted.len()]);
        for patch in &self.patches {
            by_state[patch.state as usize] = by_landing[patch.landing as usize];
        }
    }

    /// Adds to each landing the `masses` times the `chances` of the states that lead there. A barred state's chance must be 0.
    #[inline(always)]
    pub(super) fn scatter(&self, masses: &[f64], chances: &[f64], room: &mut [f64; BLOCK], by_landing: &mut [f64]) {
        for ((movers, mass), chance) in room.iter_mut().zip(masses).zip(chances) {
            *movers = mass * chance;
        }
        for patch in &self.patches {
            by_landing[patch.landing as usize] += std::mem::take(&mut room[patch.state as usize]);
        }
        for (sum, movers) in by_landing[self.first_landing..]
            .iter_mut()
            .zip(&room[self.shifted.clone()])
        {
            *sum += movers;
        }
    }
}
