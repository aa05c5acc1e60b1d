//! One step's transitions, as a sparse matrix with a row for each pair.

use crate::discrete::PROBABILITY_SLACK;

/// Where each pair leads. Nothing is checked until a game uses them.
#[derive(Debug, Clone, PartialEq)]
pub struct Moves {
    /// Where each row begins, and then where the last ends.
    starts: Vec<usize>,
    /// A state, and the chance of reaching it.
    entries: Vec<(usize, f64)>,
}

impl Moves {
    /// From a row of `states` chances for each pair.
    pub fn dense(chances: &[f64], states: usize) -> Self {
        let rows = chances.chunks(states.max(1));
        let mut starts = Vec::with_capacity(rows.len() + 1);
        starts.push(0);
        let mut entries = Vec::with_capacity(chances.iter().filter(|&&chance| chance != 0.0).count());
        for row in rows {
            for (state, &chance) in row.iter().enumerate() {
                if chance != 0.0 {
                    entries.push((state, chance));
                }
            }
            starts.push(entries.len());
        }
        Self { starts, entries }
    }

    /// From a pair, a state and a chance for each entry, in any order. `None` if one of the pairs is not below `pairs`.
    pub fn sparse(pairs: usize, given: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Option<Self> {
        let given = given.filter(|&(_, _, chance)| chance != 0.0);
        let mut starts = vec![0; pairs + 1];
        for (pair, _, _) in given.clone() {
            *starts[1..].get_mut(pair)? += 1;
        }
        for pair in 0..pairs {
            starts[pair + 1] += starts[pair];
        }
        let mut free = starts.clone();
        let mut entries = vec![(0, 0.0); starts[pairs]];
        for (pair, state, chance) in given {
            entries[free[pair]] = (state, chance);
            free[pair] += 1;
        }
        Some(Self { starts, entries })
    }

    /// Scales each row whose sum is within `slack` of 1 to that sum, which undoes the rounding of short floats.
    #[must_use]
    pub fn rounded_to_one(mut self, slack: f64) -> Self {
        for ends in self.starts.windows(2) {
            let row = &mut self.entries[ends[0]..ends[1]];
            let total = total(row);
            if (total - 1.0).abs() <= slack {
                let scale = total.recip();
                row.iter_mut().for_each(|(_, chance)| *chance *= scale);
            }
        }
        self
    }

    pub(super) fn pairs(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn entries(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn row(&self, pair: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[pair]..self.starts[pair + 1]]
    }

    /// Why the row of `pair` is no distribution over so many `states`.
    pub(super) fn fault(&self, pair: usize, states: usize) -> Option<String> {
        let row = self.row(pair);
        let allowed = -PROBABILITY_SLACK..=1.0 + PROBABILITY_SLACK;
        for &(state, chance) in row {
            if state >= states {
                return Some(format!("a move to state {state}; there are only {states} states"));
            }
            if !allowed.contains(&chance) {
                return Some(format!("a chance of {chance}; each must lie in [0, 1]"));
            }
        }
        let total = total(row);
        ((total - 1.0).abs() > PROBABILITY_SLACK).then(|| format!("chances that sum to {total}; they must sum to 1"))
    }
}

fn total(row: &[(usize, f64)]) -> f64 {
    row.iter().fold(0.0, |sum, (_, chance)| sum + chance)
}
