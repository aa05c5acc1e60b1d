//! Finite sets of states or actions.

use std::sync::Arc;

/// A finite set whose elements are numbered from 0 and may have names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FiniteSpace {
    size: usize,
    names: Option<Arc<[String]>>,
}

impl FiniteSpace {
    /// A set of `size` elements known by their numbers.
    pub fn numbered(size: usize) -> Self {
        Self { size, names: None }
    }

    /// A set with one element for each name.
    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Arc<[String]> = names.into_iter().map(Into::into).collect();
        Self {
            size: names.len(),
            names: Some(names),
        }
    }

    /// The number of elements.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The name of an element, or else its number.
    pub fn name(&self, index: usize) -> String {
        self.names
            .as_ref()
            .and_then(|names| names.get(index).cloned())
            .unwrap_or_else(|| index.to_string())
    }
}
