//! Working space that all the passes on one thread share, so that it stays in cache.

use mfg_arrays::internal::Aligned;

/// Each part holds whatever the last pass left in it.
#[derive(Default)]
pub struct Scratch<T> {
    /// The loss's derivative in each entry of one tile.
    pub(super) adjoints: Aligned<T>,
    /// One buffer of a tile, with a row for each point.
    pub(super) turned: Aligned<T>,
    /// The gradient so far, as a [`Ledger`](super::summed::Ledger) lays it out.
    pub(super) sums: Aligned<T>,
}
