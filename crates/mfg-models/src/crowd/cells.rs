//! Arrays with an entry for each cell, and the views of them that the inner loops take.

use std::ops::{Deref, DerefMut, Range};

use super::Grid;

// The order of `around`, which is also that of the actions.
pub(super) const HERE: usize = 0;
pub(super) const UP: usize = 1;
pub(super) const DOWN: usize = 2;
pub(super) const LEFT: usize = 3;
pub(super) const RIGHT: usize = 4;

/// The bytes in a line of the processor's cache.
const CACHE_LINE: usize = 64;

/// An array that starts on a line of the cache, since a vector that lies across two is slower to load and to store.
pub(super) struct Cells<T = f64> {
    padded: Vec<T>,
    start: usize,
}

impl<T: Copy> Cells<T> {
    pub(super) fn filled(count: usize, value: T) -> Self {
        let spare = CACHE_LINE / size_of::<T>();
        let mut padded = vec![value; count + spare];
        let start = padded.as_ptr().align_offset(CACHE_LINE).min(spare);
        padded.truncate(start + count);
        Self { padded, start }
    }
}

impl Cells {
    pub(super) fn zeros(count: usize) -> Self {
        Self::filled(count, 0.0)
    }
}

impl<T> Deref for Cells<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.padded[self.start..]
    }
}

impl<T> DerefMut for Cells<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.padded[self.start..]
    }
}

/// The entries of `band` and of its neighbours above, below, left and right.
#[inline(always)]
pub(super) fn around<'a, T>(grid: &Grid, band: &Range<usize>, by_cell: &'a [T]) -> [&'a [T]; 5] {
    let start = band.start;
    let count = band.len();
    [
        &by_cell[start..][..count],
        &by_cell[start - grid.stride..][..count],
        &by_cell[start + grid.stride..][..count],
        &by_cell[start - 1..][..count],
        &by_cell[start + 1..][..count],
    ]
}
