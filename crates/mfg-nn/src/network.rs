//! Architectures: their layers, and the names, shapes and first values of their weights.

use mfg_core::{Parameter, Stream};

use crate::layer::{Activation, Dense, INPUT, Layer, Lookup, Product, Source};
use crate::real::Real;

/// A small last layer starts every output near 0.
const OUTPUT_GAIN: f64 = 0.1;
/// Biases of this standard deviation spread the bends of a first layer of tanh over the inputs' range.
const FIRST_BIAS_DEVIATION: f64 = 0.5;
/// A unit of a lookup layer sums only two weights, however many there are, so their size is fixed.
const LOOKUP_DEVIATION: f64 = 0.5;

/// A matrix or a vector in the flat weights.
#[derive(Debug, Clone, PartialEq)]
struct Block {
    parameter: Parameter,
    /// The standard deviation that its entries start with.
    deviation: f64,
}

/// Which constructor made a network, with what.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Form {
    Perceptron {
        hidden: Vec<usize>,
        activation: Activation,
        has_shortcut: bool,
    },
    Categorical {
        categories: usize,
        hidden: Vec<usize>,
        activation: Activation,
    },
    Gated {
        width: usize,
        layers: usize,
    },
}

/// An architecture. Its weights are kept apart, in one flat vector.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub(crate) form: Form,
    pub(crate) layers: Vec<Layer>,
    /// The units in each buffer.
    pub(crate) widths: Vec<usize>,
    blocks: Vec<Block>,
}

/// A buffer that a dense layer reads, and the name of the matrix that it is multiplied by, less `.weight`.
struct Feed<'a> {
    name: &'a str,
    buffer: usize,
}

impl Network {
    fn empty(form: Form, inputs: usize) -> Self {
        Self {
            form,
            layers: Vec::new(),
            widths: vec![inputs],
            blocks: Vec::new(),
        }
    }

    /// A multilayer perceptron with these `hidden` widths and a linear output.
    pub fn mlp(inputs: usize, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        let form = Form::Perceptron {
            hidden: hidden.to_vec(),
            activation,
            has_shortcut: false,
        };
        let mut network = Self::empty(form, inputs);
        network.stack(hidden, activation);
        network.linear("output", outputs, None);
        network
    }

    /// The same with tanh, and with the inputs also wired straight to the outputs, so that it holds any linear function exactly.
    pub fn mlp_with_shortcut(inputs: usize, hidden: &[usize], outputs: usize) -> Self {
        let form = Form::Perceptron {
            hidden: hidden.to_vec(),
            activation: Activation::Tanh,
            has_shortcut: true,
        };
        let mut network = Self::empty(form, inputs);
        network.stack(hidden, Activation::Tanh);
        let main = Feed {
            name: "output",
            buffer: network.last_buffer(),
        };
        let shortcut = Feed {
            name: "shortcut",
            buffer: INPUT,
        };
        network.dense(&[main, shortcut], outputs, None);
        network
    }

    /// A perceptron on one-hot inputs of `categories` places in all, which a pass gets through
    /// [`Pass::set_indices`](crate::Pass::set_indices). `hidden` needs at least one layer.
    pub fn categorical(categories: usize, hidden: &[usize], outputs: usize, activation: Activation) -> Self {
        let form = Form::Categorical {
            categories,
            hidden: hidden.to_vec(),
            activation,
        };
        let mut network = Self::empty(form, 0);
        let table_start = network.reserve("embedding.weight".into(), &[categories, hidden[0]], LOOKUP_DEVIATION);
        network.push(
            Layer::Lookup(Lookup {
                table_start,
                activation,
            }),
            hidden[0],
        );
        network.stack(&hidden[1..], activation);
        network.linear("output", outputs, None);
        network
    }

    /// The gated network of the deep Galerkin method (Sirignano and Spiliopoulos, 2018):
    /// each layer is s ← (1 − g) ∘ h + z ∘ s, with gates that all see the input.
    pub fn gated(inputs: usize, width: usize, layers: usize, outputs: usize) -> Self {
        let mut network = Self::empty(Form::Gated { width, layers }, inputs);
        let mut state = network.linear("first", width, Some(Activation::Tanh));
        for layer in 0..layers {
            let forget = network.gate(&format!("layers.{layer}.forget"), state);
            let keep = network.gate(&format!("layers.{layer}.keep"), state);
            let reset = network.gate(&format!("layers.{layer}.reset"), state);
            let recalled = network.push(Layer::Products(vec![Product::of(state, reset)]), width);
            let fresh = network.gate(&format!("layers.{layer}.fresh"), recalled);
            let blend = vec![Product::of_complement(forget, fresh), Product::of(keep, state)];
            state = network.push(Layer::Products(blend), width);
        }
        network.linear("output", outputs, None);
        network
    }

    /// Adds a layer of tanh on the inputs and the buffer `state`, and returns the buffer that it writes.
    fn gate(&mut self, name: &str, state: usize) -> usize {
        let on_input = Feed {
            name: &format!("{name}.input"),
            buffer: INPUT,
        };
        let on_state = Feed {
            name: &format!("{name}.state"),
            buffer: state,
        };
        self.dense(&[on_input, on_state], self.widths[state], Some(Activation::Tanh))
    }

    fn stack(&mut self, hidden: &[usize], activation: Activation) {
        for (layer, &width) in hidden.iter().enumerate() {
            self.linear(&format!("hidden.{layer}"), width, Some(activation));
        }
    }

    /// Adds a dense layer on the last one, and returns the buffer that it writes.
    fn linear(&mut self, name: &str, width: usize, activation: Option<Activation>) -> usize {
        let buffer = self.last_buffer();
        self.dense(&[Feed { name, buffer }], width, activation)
    }

    /// The buffer that the last layer so far writes.
    pub(crate) fn last_buffer(&self) -> usize {
        self.layers.len()
    }

    /// Adds a block to the weights, and returns where it begins.
    fn reserve(&mut self, name: String, shape: &[usize], deviation: f64) -> usize {
        let start = self.size();
        self.blocks.push(Block {
            parameter: Parameter::new(name, shape),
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

    /// Adds a dense layer, whose bias is named after the first of its `feeds`, and returns the buffer that it writes.
    fn dense(&mut self, feeds: &[Feed], width: usize, activation: Option<Activation>) -> usize {
        let gain = match activation {
            None => OUTPUT_GAIN,
            Some(Activation::Relu) => 2_f64.sqrt(),
            Some(Activation::Tanh) => 1.0,
        };
        let mut sources = Vec::new();
        for &Feed { name, buffer } in feeds {
            let inputs = self.widths[buffer];
            let deviation = gain / ((inputs * feeds.len()) as f64).sqrt();
            let matrix_start = self.reserve(format!("{name}.weight"), &[width, inputs], deviation);
            sources.push(Source { buffer, matrix_start });
        }
        let is_first_tanh = activation == Some(Activation::Tanh) && matches!(feeds, [Feed { buffer: INPUT, .. }]);
        let bias_deviation = if is_first_tanh { FIRST_BIAS_DEVIATION } else { 0.0 };
        let bias_start = self.reserve(format!("{}.bias", feeds[0].name), &[width], bias_deviation);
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
        self.blocks.iter().map(|block| block.parameter.size()).sum()
    }

    /// The rows and columns of each matrix in the flat weights, in order.
    pub fn shapes(&self) -> Vec<[usize; 2]> {
        self.blocks
            .iter()
            .map(|block| as_matrix(&block.parameter.shape))
            .collect()
    }

    /// The same blocks as [`module`](Self::module) names them, under `prefix`.
    pub fn parameters(&self, prefix: &str) -> Vec<Parameter> {
        let prefixed = |Block { parameter, .. }: &Block| {
            Parameter::new(format!("{prefix}.{}", parameter.name), parameter.shape.clone())
        };
        self.blocks.iter().map(prefixed).collect()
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
            for _ in 0..block.parameter.size() {
                weights.push(T::from_f64(range * (stream.uniform() - 0.5)));
            }
        }
        weights
    }
}

/// The rows and columns of a tensor of this `shape`, with all axes but the first taken together.
pub(crate) fn as_matrix(shape: &[usize]) -> [usize; 2] {
    match shape {
        [] => [1, 1],
        [rows, rest @ ..] => [*rows, rest.iter().product()],
    }
}
