//! Numbers that begin at a cache line, so that no vector of them straddles two.

use std::ops::{Deref, DerefMut};

use num_traits::Zero;

const CACHE_LINE_BYTES: usize = 64;

/// A slice that begins at a cache line. A clone may not, which costs only speed.
#[derive(Debug, Clone, Default)]
pub struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T: Zero + Clone> Aligned<T> {
    /// `count` zeros.
    pub fn zeros(count: usize) -> Self {
        let slack = CACHE_LINE_BYTES / size_of::<T>();
        let mut storage = vec![T::zero(); count + slack];
        let start = storage.as_ptr().align_offset(CACHE_LINE_BYTES).min(slack);
        storage.truncate(start + count);
        Self { storage, start }
    }

    /// `count` numbers of working space, whose values are left over from earlier work.
    pub fn room(&mut self, count: usize) -> &mut [T] {
        if self.len() < count {
            *self = Self::zeros(count);
        }
        &mut self[..count]
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}
