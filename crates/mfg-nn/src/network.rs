//! Architectures, as short lists of layers over numbered buffers.

use mfg_core::Stream;
use serde::{Deserialize, Serialize};

use crate::Real;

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

/// Layer k writes buffer k + 1; buffer 0 is the input. Numbers named `weights` and `bias` are positions in the flat weights.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Layer {
    /// The sum over `sources` (buffer, weights) of a matrix times the buffer, plus a bias.
    Dense {
        sources: Vec<(usize, usize)>,
        bias: usize,
        activation: Option<Activation>,
    },
    /// A dense layer on inputs that are all 0 but for a few ones, which it takes as indices.
    Lookup { weights: usize, activation: Activation },
    /// The sum over `terms` (a, b, complement) of a ∘ b, or of (1 − a) ∘ b.
    Products { terms: Vec<(usize, usize, bool)> },
}

/// An architecture. Its weights are kept apart, in one flat vector.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub(crate) layers: Vec<Layer>,
    /// The units in each buffer.
    pub(crate) widths: Vec<usize>,
    /// Each block of weights: its rows and columns, and the standard deviation that it starts with.
    blocks: Vec<([usize; 2], f64)>,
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
            network.dense(&[network.layers.len()], width, Some(Activation::Tanh));
        }
        network.dense(&[network.layers.len(), 0], outputs, None);
        network
    }

    /// A perceptron on one-hot inputs of `categories` places in all, which a pass gets through
    /// [`Pass::set_indices`](crate::Pass::set_indices). `hidden` needs at least one layer.
    pub fn categorical(categories: usize, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        let mut network = Self::empty(0);
        let weights = network.reserve([categories, hidden[0]], 0.5);
        network.push(Layer::Lookup { weights, activation }, hidden[0]);
        network.stack(&hidden[1..], outputs, activation)
    }

    /// The gated network of the deep Galerkin method (Sirignano and Spiliopoulos, 2018):
    /// each layer is s ← (1 − g) ∘ h + z ∘ s, with gates that all see the input.
    pub fn gated(inputs: usize, width: usize, layers: usize, outputs: usize) -> Self {
        let (mut network, tanh) = (Self::empty(inputs), Some(Activation::Tanh));
        let mut state = network.dense(&[0], width, tanh);
        for _ in 0..layers {
            let [forget, keep, reset] = [(); 3].map(|()| network.dense(&[0, state], width, tanh));
            let recalled = network.push(
                Layer::Products {
                    terms: vec![(state, reset, false)],
                },
                width,
            );
            let fresh = network.dense(&[0, recalled], width, tanh);
            state = network.push(
                Layer::Products {
                    terms: vec![(forget, fresh, true), (keep, state, false)],
                },
                width,
            );
        }
        network.dense(&[state], outputs, None);
        network
    }

    fn stack(mut self, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        for &width in hidden {
            self.dense(&[self.layers.len()], width, Some(activation));
        }
        self.dense(&[self.layers.len()], outputs, None);
        self
    }

    fn reserve(&mut self, shape: [usize; 2], deviation: f64) -> usize {
        let start = self.size();
        self.blocks.push((shape, deviation));
        start
    }

    fn push(&mut self, layer: Layer, width: usize) -> usize {
        self.layers.push(layer);
        self.widths.push(width);
        self.layers.len()
    }

    fn dense(&mut self, buffers: &[usize], width: usize, activation: Option<Activation>) -> usize {
        // A small last layer starts every output near 0. Biases spread the first layer's bends over the inputs' range.
        let (gain, bias_deviation) = match activation {
            None => (0.1, 0.0),
            Some(Activation::Relu) => (2_f64.sqrt(), 0.0),
            Some(Activation::Tanh) => (1.0, if buffers == [0] { 0.5 } else { 0.0 }),
        };
        let mut sources = Vec::new();
        for &buffer in buffers {
            let inputs = self.widths[buffer];
            sources.push((
                buffer,
                self.reserve([width, inputs], gain / ((inputs * buffers.len()) as f64).sqrt()),
            ));
        }
        let bias = self.reserve([width, 1], bias_deviation);
        self.push(
            Layer::Dense {
                sources,
                bias,
                activation,
            },
            width,
        )
    }

    /// The number of weights.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|([rows, columns], _)| rows * columns).sum()
    }

    /// The rows and columns of each matrix in the flat weights, in order.
    pub fn shapes(&self) -> Vec<[usize; 2]> {
        self.blocks.iter().map(|&(shape, _)| shape).collect()
    }

    /// The number of inputs; 0 for a [categorical](Self::categorical) network.
    pub fn inputs(&self) -> usize {
        self.widths[0]
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.widths[self.layers.len()]
    }

    /// Random weights to start from. candle's own generator cannot be seeded.
    pub fn initial_weights<T: Real>(&self, stream: &mut Stream) -> Vec<T> {
        let deviations = self
            .blocks
            .iter()
            .flat_map(|&([rows, columns], deviation)| std::iter::repeat_n(deviation, rows * columns));
        deviations
            .map(|deviation| T::from_f64(deviation * 12_f64.sqrt() * (stream.uniform() - 0.5)))
            .collect()
    }
}
