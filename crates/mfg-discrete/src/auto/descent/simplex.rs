//! The nearest policy to a table of numbers, by Michelot's method (1986), for many states at once.
//!
//! In each state it is max(entry − level, 0), at the level where that sums to 1. The sum is convex and falls with the
//! level, so Newton's method climbs to it from below, and drops at least one action in each round but the last.

use std::hint::select_unpredictable;

use mfg_core::simd::{self, max};

/// A sum this near to 1 is there, but for rounding.
const SLACK: f64 = 1e-14;

/// The projection, with its working arrays by state.
pub(super) struct Simplex {
    levels: Vec<f64>,
    sums: Vec<f64>,
    counts: Vec<f64>,
}

impl Simplex {
    pub(super) fn new(states: usize) -> Self {
        Self {
            levels: vec![0.0; states],
            sums: vec![0.0; states],
            counts: vec![0.0; states],
        }
    }

    /// Projects `table`, which has a row of all states for each action. A state's largest entry must be from 0 to 1.
    /// It is quickest if the result takes the same actions as the policy `guess`.
    #[inline(always)]
    pub(super) fn project(&mut self, table: &mut [f64], guess: &[f64]) {
        let states = self.levels.len();
        self.start(table, guess);
        for _ in 0..table.len() / states {
            if !self.climb(table) {
                break;
            }
        }
        for row in table.chunks_exact_mut(states) {
            for (entry, level) in row.iter_mut().zip(&self.levels) {
                *entry = max(*entry - level, 0.0);
            }
        }
    }

    /// The level at which any one set of actions sums to 1 is not above the true one.
    #[inline(always)]
    fn start(&mut self, table: &[f64], guess: &[f64]) {
        let states = self.levels.len();
        self.sums.fill(-1.0);
        self.counts.fill(0.0);
        for (row, chances) in table.chunks_exact(states).zip(guess.chunks_exact(states)) {
            for (((sum, count), &entry), &chance) in self.sums.iter_mut().zip(&mut self.counts).zip(row).zip(chances) {
                *sum += select_unpredictable(chance > 0.0, entry, 0.0);
                *count += select_unpredictable(chance > 0.0, 1.0, 0.0);
            }
        }
        for ((level, sum), count) in self.levels.iter_mut().zip(&self.sums).zip(&self.counts) {
            // Nor is −1, which keeps a hugely negative entry from costing digits.
            *level = max(sum / count, -1.0);
        }
    }

    /// One round of Newton's method. Says whether any level was too low.
    #[inline(always)]
    fn climb(&mut self, table: &[f64]) -> bool {
        self.sums.fill(-1.0);
        self.counts.fill(0.0);
        for row in table.chunks_exact(self.levels.len()) {
            for (((sum, count), entry), level) in self.sums.iter_mut().zip(&mut self.counts).zip(row).zip(&self.levels)
            {
                *sum += max(entry - level, 0.0);
                *count += select_unpredictable(entry > level, 1.0, 0.0);
            }
        }
        for ((level, excess), count) in self.levels.iter_mut().zip(&self.sums).zip(&self.counts) {
            *level += excess / count;
        }
        simd::fold(&self.sums, 0.0, max) > SLACK
    }

    /// Scales each state's weights to sum to 1.
    #[inline(always)]
    pub(super) fn normalise(&mut self, table: &mut [f64]) {
        let states = self.sums.len();
        self.sums.fill(0.0);
        for row in table.chunks_exact(states) {
            self.sums.iter_mut().zip(row).for_each(|(sum, weight)| *sum += weight);
        }
        self.sums.iter_mut().for_each(|sum| *sum = 1.0 / *sum);
        for row in table.chunks_exact_mut(states) {
            row.iter_mut()
                .zip(&self.sums)
                .for_each(|(weight, scale)| *weight *= scale);
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use mfg_core::Streams;

    use super::*;

    /// The textbook way: the level is the highest of those at which the largest few entries sum to 1.
    fn by_sorting(entries: &[f64]) -> Vec<f64> {
        let mut sorted = entries.to_vec();
        sorted.sort_by(|one, other| other.total_cmp(one));
        let level_of = |count: usize| (sorted[..count].iter().sum::<f64>() - 1.0) / count as f64;
        let level = (1..=sorted.len()).map(level_of).fold(f64::NEG_INFINITY, f64::max);
        entries.iter().map(|entry| (entry - level).max(0.0)).collect()
    }

    #[test]
    fn the_projection_is_that_of_sorting_whatever_the_guess() {
        const STATES: usize = 37;
        let mut stream = Streams::new(0).stream(0);
        for actions in 1..12 {
            let mut table: Vec<f64> = (0..actions * STATES)
                .map(|pair| match stream.below(8) {
                    _ if pair < STATES => stream.uniform(),
                    0 => f64::NEG_INFINITY,
                    1 => -1e30,
                    2 => 0.25,
                    _ => 2.0 * stream.uniform() - 1.0,
                })
                .collect();
            let guess: Vec<f64> = table.iter().map(|_| stream.below(2) as f64).collect();
            let of_state = |table: &[f64], state: usize| Vec::from_iter(table[state..].iter().step_by(STATES).copied());
            let before = table.clone();
            Simplex::new(STATES).project(&mut table, &guess);
            for state in 0..STATES {
                let expected = by_sorting(&of_state(&before, state));
                assert_abs_diff_eq!(of_state(&table, state)[..], expected[..], epsilon = 1e-14);
            }
        }
    }
}
