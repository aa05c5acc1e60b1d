//! A sparse matrix, stored by its diagonals. On a grid most moves are the same shift from every state,
//! so most entries lie in long runs, which vectorise.

use mfg_core::simd::vectorised;
use rayon::prelude::*;

/// The rows of a block. What it reads and writes stays in the first-level cache, and threads take whole blocks.
const BLOCK: usize = 1280;

/// With fewer entries, waking another thread costs more than it saves.
const WORTH_THREADS: usize = 60_000;

/// A run goes on, with zeros, to an entry at most this many rows further.
const LONGEST_GAP: u32 = 6;

/// Fewer entries are quicker one by one.
const SHORTEST_RUN: usize = 6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) weight: f64,
}

impl Entry {
    fn block(&self) -> usize {
        self.row as usize / BLOCK
    }

    fn diagonal(&self) -> i64 {
        i64::from(self.column) - i64::from(self.row)
    }

    pub(super) fn transposed(&self) -> Self {
        Self {
            row: self.column,
            column: self.row,
            weight: self.weight,
        }
    }
}

/// Entries along a diagonal, from this row of the block and this column on.
#[derive(Debug, Clone)]
struct Run {
    row: usize,
    column: usize,
    weights: Box<[f64]>,
}

#[derive(Debug, Clone, Default)]
struct Block {
    runs: Vec<Run>,
    /// Their rows count from the block's first.
    singles: Vec<Entry>,
}

#[derive(Debug, Clone)]
pub(super) struct Stencil {
    blocks: Vec<Block>,
    is_worth_threads: bool,
}

impl Stencil {
    /// No two `entries` may be in one place.
    pub(super) fn new(mut entries: Vec<Entry>) -> Self {
        entries.par_sort_unstable_by_key(|entry| (entry.block(), entry.diagonal(), entry.row));
        let mut blocks = vec![Block::default(); entries.last().map_or(0, |last| last.block() + 1)];
        let goes_on = |last: &Entry, next: &Entry| {
            (last.block(), last.diagonal()) == (next.block(), next.diagonal()) && next.row - last.row <= LONGEST_GAP
        };
        for run in entries.chunk_by(goes_on) {
            blocks[run[0].block()].add(run);
        }
        Self {
            blocks,
            is_worth_threads: entries.len() >= WORTH_THREADS,
        }
    }

    /// Adds the matrix times `vector` to `sums`.
    pub(super) fn add_product(&self, vector: &[f64], sums: &mut [f64]) {
        let add = |(block, sums): (&Block, &mut [f64])| {
            vectorised(
                #[inline(always)]
                || block.add_product(vector, sums),
            );
        };
        if self.is_worth_threads {
            self.blocks.par_iter().zip(sums.par_chunks_mut(BLOCK)).for_each(add);
        } else {
            self.blocks.iter().zip(sums.chunks_mut(BLOCK)).for_each(add);
        }
    }
}

impl Block {
    fn add(&mut self, run: &[Entry]) {
        if run.len() < SHORTEST_RUN {
            self.singles.extend(run.iter().map(|entry| Entry {
                row: entry.row % BLOCK as u32,
                ..*entry
            }));
            return;
        }
        let first = run[0];
        let mut weights = vec![0.0; (run[run.len() - 1].row - first.row) as usize + 1];
        for entry in run {
            weights[(entry.row - first.row) as usize] = entry.weight;
        }
        self.runs.push(Run {
            row: first.row as usize % BLOCK,
            column: first.column as usize,
            weights: weights.into(),
        });
    }

    #[inline(always)]
    fn add_product(&self, vector: &[f64], sums: &mut [f64]) {
        for Run { row, column, weights } in &self.runs {
            let terms = weights.iter().zip(&vector[*column..]);
            for (sum, (weight, number)) in sums[*row..].iter_mut().zip(terms) {
                *sum = weight.mul_add(*number, *sum);
            }
        }
        for entry in &self.singles {
            sums[entry.row as usize] += entry.weight * vector[entry.column as usize];
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use mfg_core::Streams;

    use super::*;

    #[test]
    fn it_multiplies_as_its_entries_say() {
        const SIZE: usize = 30 * BLOCK + 17;
        let mut stream = Streams::new(0).stream(0);
        let mut entries = Vec::new();
        for (shift, density) in [(0, 1.0), (1, 0.8), (SIZE - 40, 0.3), (777, 0.02)] {
            for row in 0..SIZE {
                if stream.uniform() < density {
                    entries.push(Entry {
                        row: row as u32,
                        column: ((row + shift) % SIZE) as u32,
                        weight: stream.uniform(),
                    });
                }
            }
        }
        let vector: Vec<f64> = (0..SIZE).map(|_| stream.uniform()).collect();
        let mut expected = vec![1.0; SIZE];
        for entry in &entries {
            expected[entry.row as usize] += entry.weight * vector[entry.column as usize];
        }
        let mut sums = vec![1.0; SIZE];
        Stencil::new(entries).add_product(&vector, &mut sums);
        assert_relative_eq!(sums[..], expected[..], max_relative = 1e-14);
    }
}
