//! The solvers' usual architectures, as plain candle modules.

use candle_core::{Module, Result, Tensor};
use candle_nn::{Linear, VarBuilder, linear, linear_no_bias};

use crate::layer::Activation;
use crate::network::{Form, Network};

impl Network {
    /// The same architecture as a candle module on `[points, inputs]`, with its weights from `weights`.
    /// That of a [categorical](Self::categorical) network reads the one-hot rows.
    pub fn module(&self, weights: VarBuilder) -> Result<Box<dyn Module>> {
        let inputs = self.inputs();
        let outputs = self.outputs();
        Ok(match &self.form {
            Form::Perceptron {
                hidden,
                activation,
                has_shortcut,
            } => {
                let shortcut = has_shortcut.then(|| linear_no_bias(inputs, outputs, weights.pp("shortcut")));
                Box::new(Perceptron {
                    shortcut: shortcut.transpose()?,
                    ..Perceptron::new(inputs, hidden, outputs, *activation, &weights)?
                })
            }
            Form::Categorical {
                categories,
                hidden,
                activation,
            } => Box::new(Categorical {
                embedding: weights.get((*categories, hidden[0]), "embedding.weight")?,
                rest: Perceptron::new(hidden[0], &hidden[1..], outputs, *activation, &weights)?,
            }),
            Form::Gated { width, layers } => Box::new(Gated::new(inputs, *width, *layers, outputs, &weights)?),
        })
    }
}

fn activate(activation: Activation, sums: &Tensor) -> Result<Tensor> {
    match activation {
        Activation::Tanh => sums.tanh(),
        Activation::Relu => sums.relu(),
    }
}

struct Perceptron {
    hidden: Vec<Linear>,
    activation: Activation,
    output: Linear,
    /// From the inputs straight to the outputs.
    shortcut: Option<Linear>,
}

impl Perceptron {
    fn new(
        inputs: usize,
        widths: &[usize],
        outputs: usize,
        activation: Activation,
        weights: &VarBuilder,
    ) -> Result<Self> {
        let mut hidden = Vec::new();
        let mut last_width = inputs;
        for (layer, &width) in widths.iter().enumerate() {
            hidden.push(linear(last_width, width, weights.pp("hidden").pp(layer))?);
            last_width = width;
        }
        Ok(Self {
            hidden,
            activation,
            output: linear(last_width, outputs, weights.pp("output"))?,
            shortcut: None,
        })
    }
}

impl Module for Perceptron {
    fn forward(&self, inputs: &Tensor) -> Result<Tensor> {
        let mut units = inputs.clone();
        for layer in &self.hidden {
            units = activate(self.activation, &layer.forward(&units)?)?;
        }
        let outputs = self.output.forward(&units)?;
        match &self.shortcut {
            Some(shortcut) => outputs + shortcut.forward(inputs)?,
            None => Ok(outputs),
        }
    }
}

struct Categorical {
    /// A row of first units for each category.
    embedding: Tensor,
    rest: Perceptron,
}

impl Module for Categorical {
    fn forward(&self, one_hot: &Tensor) -> Result<Tensor> {
        let units = activate(self.rest.activation, &one_hot.matmul(&self.embedding)?)?;
        self.rest.forward(&units)
    }
}

/// The network of Sirignano and Spiliopoulos (2018).
struct Gated {
    first: Linear,
    layers: Vec<GatedLayer>,
    output: Linear,
}

struct GatedLayer {
    forget: Gate,
    keep: Gate,
    reset: Gate,
    fresh: Gate,
}

/// tanh(U x + b + W s), for the inputs x and a state s.
struct Gate {
    input: Linear,
    state: Linear,
}

impl Gate {
    fn forward(&self, inputs: &Tensor, state: &Tensor) -> Result<Tensor> {
        (self.input.forward(inputs)? + self.state.forward(state)?)?.tanh()
    }
}

impl Gated {
    fn new(inputs: usize, width: usize, depth: usize, outputs: usize, weights: &VarBuilder) -> Result<Self> {
        let gate = |weights: VarBuilder| -> Result<Gate> {
            Ok(Gate {
                input: linear(inputs, width, weights.pp("input"))?,
                state: linear_no_bias(width, width, weights.pp("state"))?,
            })
        };
        let mut layers = Vec::new();
        for layer in 0..depth {
            let weights = weights.pp("layers").pp(layer);
            layers.push(GatedLayer {
                forget: gate(weights.pp("forget"))?,
                keep: gate(weights.pp("keep"))?,
                reset: gate(weights.pp("reset"))?,
                fresh: gate(weights.pp("fresh"))?,
            });
        }
        Ok(Self {
            first: linear(inputs, width, weights.pp("first"))?,
            layers,
            output: linear(width, outputs, weights.pp("output"))?,
        })
    }
}

impl Module for Gated {
    fn forward(&self, inputs: &Tensor) -> Result<Tensor> {
        let mut state = self.first.forward(inputs)?.tanh()?;
        for layer in &self.layers {
            let forget = layer.forget.forward(inputs, &state)?;
            let keep = layer.keep.forward(inputs, &state)?;
            let reset = layer.reset.forward(inputs, &state)?;
            let fresh = layer.fresh.forward(inputs, &(&state * reset)?)?;
            state = (((1.0 - forget)? * fresh)? + (keep * state)?)?;
        }
        self.output.forward(&state)
    }
}
