//! Moves that read neither the step nor the crowd.
//!
//! Many pairs have the same chances of the next state: on a map, all that step into the same cell before the noise.
//! They share a *landing*. So a move is a hop to a landing, and then the landing's own chances, which are a sparse matrix.

use std::collections::HashMap;

use mfg_core::discrete::Successors;
use mfg_core::simd::vectorised;

use super::hop::{HOP, Hop};
use super::moves::{Moves, TILE};
use super::stencil::{Entry, Stencil};
use super::tensors::Values;

/// The most links from the landings to the states, which bounds the memory.
pub(super) const MOST_LINKS: usize = 40_000_000;

/// An action whose new landings are at least this share of the states numbers them as the states are, gaps and all.
/// The hops and the matrix then keep the grid's shifts.
const DENSE_SHARE: f64 = 0.25;

/// The landing of a pair that is never legal.
const NOWHERE: u32 = u32::MAX;

/// The states that a landing leads to, in order, and the bits of their chances.
type Row = Box<[(u32, u64)]>;

#[derive(Debug)]
pub(super) struct FixedMoves {
    /// The distinct rows, and by pair the place of its own among them.
    rows: Vec<Row>,
    row_of: Vec<u32>,
    /// By row, the number of its landing.
    numbers: Vec<u32>,
    /// The count of the landings' numbers, gaps included.
    pub(super) landings: usize,
    pub(super) states: usize,
    /// By action and block of states.
    hops: Vec<Vec<Hop>>,
    /// The chances of the states by landing, and the transpose.
    by_landing: Stencil,
    by_state: Stencil,
}

/// The distinct rows of the `legal` pairs, and each pair's place among them; `None` past the limit.
fn distinct_rows(moves: &Moves, values: &Values, legal: &[bool]) -> Option<(Vec<Row>, Vec<u32>)> {
    let mut places: HashMap<Row, u32> = HashMap::new();
    let mut row_of = vec![NOWHERE; moves.pairs];
    let mut tile: Vec<Vec<(u32, f64)>> = vec![Vec::new(); TILE];
    let mut row = Vec::new();
    let mut links = 0;
    for start in (0..moves.pairs).step_by(TILE) {
        let pairs = start..moves.pairs.min(start + TILE);
        moves.for_each_link(values, legal, pairs.clone(), |pair, state, chance| {
            tile[pair - start].push((state as u32, chance));
        });
        for (pair, found) in pairs.zip(&mut tile).filter(|(pair, _)| legal[*pair]) {
            found.sort_by_key(|&(state, _)| state);
            let merged = |same: &[(u32, f64)]| (same[0].0, same.iter().map(|link| link.1).sum::<f64>().to_bits());
            row.clear();
            row.extend(found.chunk_by(|one, other| one.0 == other.0).map(merged));
            found.clear();
            row_of[pair] = places.get(&row[..]).copied().unwrap_or_else(|| {
                links += row.len();
                places.insert(row[..].into(), places.len() as u32);
                places.len() as u32 - 1
            });
        }
        if links > MOST_LINKS {
            return None;
        }
    }
    let mut rows = vec![Row::default(); places.len()];
    for (row, place) in places {
        rows[place as usize] = row;
    }
    Some((rows, row_of))
}

/// The number of each row's landing, and the count of the numbers.
fn number_landings(row_of: &[u32], rows: usize, states: usize) -> (Vec<u32>, usize) {
    let variety = |own: &&[u32]| {
        let mut distinct = own.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        std::cmp::Reverse(distinct.len())
    };
    // The action with the most landings, which is often to stay, comes first and numbers nearly all.
    let mut by_action: Vec<&[u32]> = row_of.chunks(states).collect();
    by_action.sort_by_cached_key(variety);
    let mut numbers = vec![NOWHERE; rows];
    let mut count = 0;
    for own in by_action {
        let mut new = Vec::new();
        for (state, &row) in own.iter().enumerate() {
            if row != NOWHERE && numbers[row as usize] == NOWHERE {
                numbers[row as usize] = (count + new.len()) as u32;
                new.push((state, row));
            }
        }
        if (new.len() as f64) < DENSE_SHARE * states as f64 {
            count += new.len();
            continue;
        }
        for (state, row) in new {
            numbers[row as usize] = (count + state) as u32;
        }
        count += states;
    }
    (numbers, count)
}

impl FixedMoves {
    /// Those of the `legal` pairs; `None` if they have too many links.
    pub(super) fn new(moves: &Moves, values: &Values, legal: &[bool], states: usize) -> Option<Self> {
        let (rows, row_of) = distinct_rows(moves, values, legal)?;
        let (numbers, landings) = number_landings(&row_of, rows.len(), states);
        let hop = |own: &[u32]| {
            let own: Vec<Option<u32>> = own.iter().map(|&row| numbers.get(row as usize).copied()).collect();
            Hop::new(&own)
        };
        let links = rows.iter().zip(&numbers).flat_map(|(row, &landing)| {
            row.iter().map(move |&(state, bits)| Entry {
                row: landing,
                column: state,
                weight: f64::from_bits(bits),
            })
        });
        Some(Self {
            hops: row_of
                .chunks(states)
                .map(|own| own.chunks(HOP).map(hop).collect())
                .collect(),
            by_landing: Stencil::new(links.clone().collect()),
            by_state: Stencil::new(links.map(|entry| entry.transposed()).collect()),
            states,
            rows,
            row_of,
            numbers,
            landings,
        })
    }

    /// Adds to `next` where `pair` leads, for a group whose states start at `first`.
    pub(super) fn successors(&self, pair: usize, first: usize, next: &mut Successors) {
        for &(state, bits) in self.rows.get(self.row_of[pair] as usize).into_iter().flatten() {
            next.add(first + state as usize, f64::from_bits(bits));
        }
    }

    /// Writes the expected value in `later` of each of the `landings`.
    pub(super) fn value_landings(&self, later: &[f64], landings: &mut [f64]) {
        landings.fill(0.0);
        self.by_landing.add_product(later, landings);
    }

    /// Adds to `later` where the masses of the `landings` go.
    pub(super) fn push_landings(&self, landings: &[f64], later: &mut [f64]) {
        self.by_state.add_product(landings, later);
    }

    pub(super) fn actions(&self) -> usize {
        self.hops.len()
    }

    /// That of `pair`, if it is ever legal.
    pub(super) fn landing(&self, pair: usize) -> Option<usize> {
        self.numbers
            .get(self.row_of[pair] as usize)
            .map(|&number| number as usize)
    }

    /// Writes for each state the number of the landing that `action` leads to.
    #[inline(always)]
    pub(super) fn gather(&self, action: usize, by_landing: &[f64], by_state: &mut [f64]) {
        for (hop, block) in self.hops[action].iter().zip(by_state.chunks_mut(HOP)) {
            hop.gather(by_landing, block);
        }
    }

    /// Adds to `later` where `masses` go that take each action with the chances of its row of `policy`.
    pub(super) fn push<'p>(
        &self,
        masses: &[f64],
        policy: impl Iterator<Item = &'p [f64]>,
        landings: &mut Vec<f64>,
        later: &mut [f64],
    ) {
        landings.clear();
        landings.resize(self.landings, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (hops, chances) in self.hops.iter().zip(policy) {
                    for ((hop, masses), chances) in hops.iter().zip(masses.chunks(HOP)).zip(chances.chunks(HOP)) {
                        hop.scatter(masses, chances, landings);
                    }
                }
            },
        );
        self.push_landings(landings, later);
    }
}
