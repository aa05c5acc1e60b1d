//! Architectures, as short lists of layers over numbered buffers.

use mfg_core::Stream;
use serde::{Deserialize, Serialize};

use crate::real::Real;

/// The buffer that holds a network's inputs.
pub(crate) const INPUT: usize = 0;

/// A small last layer starts every output near 0.
const OUTPUT_GAIN: f64 = 0.1;
/// Biases of this standard deviation spread the bends of a first layer of tanh over the inputs' range.
const FIRST_BIAS_DEVIATION: f64 = 0.5;
/// A unit of a lookup layer sums only two weights, however many there are, so their size is fixed.
const LOOKUP_DEVIATION: f64 = 0.5;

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
    fn of(left: usize, right: usize) -> Self {
        Self {
            left,
            right,
            complements_left: false,
        }
    }

    fn of_complement(left: usize, right: usize) -> Self {
        Self {
            left,
            right,
            complements_left: true,
        }
    }
}

/// A matrix in the flat weights.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Block {
    rows: usize,
    columns: usize,
    /// The standard deviation that its entries start with.
    deviation: f64,
}

/// An architecture. Its weights are kept apart, in one flat vector.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub(crate) layers: Vec<Layer>,
    /// The units in each buffer.
    pub(crate) widths: Vec<usize>,
    blocks: Vec<Block>,
}

impl Network {
    fn empty(inputs: usize) -> Self {
        Self {
            layers: Vec::new(),
            widths: vec![inputs],
            blocks: Vec::new(),
        }
    }

    /// A multilayer perceptron with these `hidden` widths and a linear output.
    pub fn mlp(inputs: usize, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        Self::empty(inputs).stack(hidden, outputs, activation)
    }

    /// The same with tanh, and with the inputs also wired straight to the outputs, so that it holds any linear function exactly.
    pub fn mlp_with_shortcut(inputs: usize, hidden: &[usize], outputs: usize) -> Self {
        let mut network = Self::empty(inputs);
        for &width in hidden {
            network.dense(&[network.last_buffer()], width, Some(Activation::Tanh));
        }
        network.dense(&[network.last_buffer(), INPUT], outputs, None);
        network
    }

    /// A perceptron on one-hot inputs of `categories` places in all, which a pass gets through
    /// [`Pass::set_indices`](crate::Pass::set_indices). `hidden` needs at least one layer.
    pub fn categorical(categories: usize, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        let mut network = Self::empty(0);
        let table_start = network.reserve(categories, hidden[0], LOOKUP_DEVIATION);
        network.push(
            Layer::Lookup(Lookup {
                table_start,
                activation,
            }),
            hidden[0],
        );
        network.stack(&hidden[1..], outputs, activation)
    }

    /// The gated network of the deep Galerkin method (Sirignano and Spiliopoulos, 2018):
    /// each layer is s ← (1 − g) ∘ h + z ∘ s, with gates that all see the input.
    pub fn gated(inputs: usize, width: usize, layers: usize, outputs: usize) -> Self {
        let tanh = Some(Activation::Tanh);
        let mut network = Self::empty(inputs);
        let mut state = network.dense(&[INPUT], width, tanh);
        for _ in 0..layers {
            let forget = network.dense(&[INPUT, state], width, tanh);
            let keep = network.dense(&[INPUT, state], width, tanh);
            let reset = network.dense(&[INPUT, state], width, tanh);
            let recalled = network.push(Layer::Products(vec![Product::of(state, reset)]), width);
            let fresh = network.dense(&[INPUT, recalled], width, tanh);
            let blend = vec![Product::of_complement(forget, fresh), Product::of(keep, state)];
            state = network.push(Layer::Products(blend), width);
        }
        network.dense(&[state], outputs, None);
        network
    }

    fn stack(mut self, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        for &width in hidden {
            self.dense(&[self.last_buffer()], width, Some(activation));
        }
        self.dense(&[self.last_buffer()], outputs, None);
        self
    }

    /// The buffer that the last layer so far writes.
    pub(crate) fn last_buffer(&self) -> usize {
        self.layers.len()
    }

    /// Adds a matrix to the weights, and returns where it begins.
    fn reserve(&mut self, rows: usize, columns: usize, deviation: f64) -> usize {
        let start = self.size();
        self.blocks.push(Block {
            rows,
            columns,
            deviation,
        });
        start
    }

    /// Adds a layer, and returns the buffer that it writes.
    fn push(&mut self, layer: Layer, width: usize) -> usize {
        self.layers.push(layer);
        self.widths.push(width);
        self.last_buffer()
    }

    /// Adds a dense layer that reads `buffers`, and returns the buffer that it writes.
    fn dense(&mut self, buffers: &[usize], width: usize, activation: Option<Activation>) -> usize {
        let gain = match activation {
            None => OUTPUT_GAIN,
            Some(Activation::Relu) => 2_f64.sqrt(),
            Some(Activation::Tanh) => 1.0,
        };
        let mut sources = Vec::new();
        for &buffer in buffers {
            let inputs = self.widths[buffer];
            let deviation = gain / ((inputs * buffers.len()) as f64).sqrt();
            let matrix_start = self.reserve(width, inputs, deviation);
            sources.push(Source { buffer, matrix_start });
        }
        let is_first_tanh = activation == Some(Activation::Tanh) && buffers == [INPUT];
        let bias_deviation = if is_first_tanh { FIRST_BIAS_DEVIATION } else { 0.0 };
        let bias_start = self.reserve(width, 1, bias_deviation);
        self.push(
            Layer::Dense(Dense {
                sources,
                bias_start,
                activation,
            }),
            width,
        )
    }

    /// The number of weights.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.rows * block.columns).sum()
    }

    /// The rows and columns of each matrix in the flat weights, in order.
    pub fn shapes(&self) -> Vec<[usize; 2]> {
        self.blocks.iter().map(|block| [block.rows, block.columns]).collect()
    }

    /// The number of inputs; 0 for a [categorical](Self::categorical) network.
    pub fn inputs(&self) -> usize {
        self.widths[INPUT]
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.widths[self.last_buffer()]
    }

    /// Random weights to start from. candle's own generator cannot be seeded.
    pub fn initial_weights<T: Real>(&self, stream: &mut Stream) -> Vec<T> {
        let mut weights = Vec::with_capacity(self.size());
        for block in &self.blocks {
            // The width of the uniform law that has this standard deviation.
            let range = block.deviation * 12_f64.sqrt();
            for _ in 0..block.rows * block.columns {
                weights.push(T::from_f64(range * (stream.uniform() - 0.5)));
            }
        }
        weights
    }
}
