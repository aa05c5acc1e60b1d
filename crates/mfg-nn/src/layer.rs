//! The steps that a fused pass runs, over numbered buffers.

use serde::{Deserialize, Serialize};

/// The buffer that holds a network's inputs.
pub(crate) const INPUT: usize = 0;

/// What a hidden layer applies to each unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Activation {
    /// Smooth, so that input derivatives mean something.
    Tanh,
    /// The positive part.
    Relu,
}

/// Layer k writes buffer k + 1.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Layer {
    Dense(Dense),
    Lookup(Lookup),
    /// The sum of these element-wise products.
    Products(Vec<Product>),
}

impl Layer {
    /// The buffers that it reads, in order.
    pub(crate) fn reads(&self) -> Vec<usize> {
        match self {
            Self::Dense(dense) => dense.sources.iter().map(|source| source.buffer).collect(),
            Self::Lookup(_) => Vec::new(),
            Self::Products(products) => products
                .iter()
                .flat_map(|product| [product.left, product.right])
                .collect(),
        }
    }

    pub(crate) fn activation(&self) -> Option<Activation> {
        match self {
            Self::Dense(dense) => dense.activation,
            Self::Lookup(lookup) => Some(lookup.activation),
            Self::Products(_) => None,
        }
    }
}

/// The activation of a bias plus the sum, over `sources`, of a matrix times a buffer.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dense {
    pub(crate) sources: Vec<Source>,
    /// Where the biases begin in the flat weights.
    pub(crate) bias_start: usize,
    pub(crate) activation: Option<Activation>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Source {
    pub(crate) buffer: usize,
    /// Where the row-major matrix begins in the flat weights.
    pub(crate) matrix_start: usize,
}

/// A dense layer on inputs that are all 0 but for a few ones, which it takes as indices.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Lookup {
    /// Where the table, with a row for each index, begins in the flat weights.
    pub(crate) table_start: usize,
    pub(crate) activation: Activation,
}

/// Of two buffers, left ∘ right; or (1 − left) ∘ right.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Product {
    pub(crate) left: usize,
    pub(crate) right: usize,
    pub(crate) complements_left: bool,
}

impl Product {
    pub(crate) fn of(left: usize, right: usize) -> Self {
        Self {
            left,
            right,
            complements_left: false,
        }
    }

    pub(crate) fn of_complement(left: usize, right: usize) -> Self {
        Self {
            left,
            right,
            complements_left: true,
        }
    }
}
