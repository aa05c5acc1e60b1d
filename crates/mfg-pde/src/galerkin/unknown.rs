//! The two functions that have a network each.

use std::ops::{Index, IndexMut};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknown {
    Value,
    Density,
}

impl Unknown {
    /// In the order of their weights, and of their inputs to formulas.
    pub(super) const BOTH: [Self; 2] = [Self::Value, Self::Density];

    /// Its network's name in a stored result, and to a user's modules.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Value => "value",
            Self::Density => "density",
        }
    }
}

/// One `T` for each network.
#[derive(Debug, Default)]
pub(super) struct PerUnknown<T> {
    pub(super) value: T,
    pub(super) density: T,
}

impl<T> PerUnknown<T> {
    pub(super) fn from_fn(mut make: impl FnMut(Unknown) -> T) -> Self {
        Self {
            value: make(Unknown::Value),
            density: make(Unknown::Density),
        }
    }
}

impl<T> Index<Unknown> for PerUnknown<T> {
    type Output = T;

    fn index(&self, unknown: Unknown) -> &T {
        match unknown {
            Unknown::Value => &self.value,
            Unknown::Density => &self.density,
        }
    }
}

impl<T> IndexMut<Unknown> for PerUnknown<T> {
    fn index_mut(&mut self, unknown: Unknown) -> &mut T {
        match unknown {
            Unknown::Value => &mut self.value,
            Unknown::Density => &mut self.density,
        }
    }
}
