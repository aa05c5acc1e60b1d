//! Any candle optimiser behind one interface, and SOAP as such an optimiser.

use candle_core::backprop::GradStore;
use candle_core::{Result, Tensor, Var};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};

use super::convert::to_numbers;
use crate::descent::Optimiser;
use crate::network::as_matrix;
use crate::soap::Soap;

/// What is added to the root of Adam's squares. The fused engine's floor is about as small.
const EPSILON: f64 = 1e-12;

/// The part of [`Optimizer`] that can stand behind a pointer.
pub(super) trait Stepper {
    fn rate(&self) -> f64;

    fn step_at(&mut self, rate: f64, gradients: &GradStore) -> Result<()>;
}

impl<O: Optimizer> Stepper for O {
    fn rate(&self) -> f64 {
        self.learning_rate()
    }

    fn step_at(&mut self, rate: f64, gradients: &GradStore) -> Result<()> {
        self.set_learning_rate(rate);
        self.step(gradients)
    }
}

/// The optimiser that a solver's setting names.
pub(super) fn usual(optimiser: Optimiser, variables: Vec<Var>, rate: f64) -> Result<Box<dyn Stepper>> {
    let adam = ParamsAdamW {
        lr: rate,
        eps: EPSILON,
        weight_decay: 0.0,
        ..ParamsAdamW::default()
    };
    Ok(match optimiser {
        Optimiser::Adam => Box::new(AdamW::new(variables, adam)?),
        Optimiser::Soap => Box::new(SoapOnVariables::new(variables, rate)?),
    })
}

/// candle has no eigenvectors, so the step is worked out on the CPU.
struct SoapOnVariables {
    variables: Vec<Var>,
    soap: Soap,
    rate: f64,
}

impl Optimizer for SoapOnVariables {
    type Config = f64;

    fn new(variables: Vec<Var>, rate: f64) -> Result<Self> {
        let shapes: Vec<[usize; 2]> = variables.iter().map(|variable| as_matrix(variable.dims())).collect();
        Ok(Self {
            variables,
            soap: Soap::new(&shapes),
            rate,
        })
    }

    fn step(&mut self, gradients: &GradStore) -> Result<()> {
        let gradient = flatten(&self.variables, gradients)?;
        let mut changes = vec![0.0; gradient.len()];
        self.soap.step(&mut changes, &gradient, self.rate);
        let mut rest = &changes[..];
        for variable in &self.variables {
            let (own, later) = rest.split_at(variable.elem_count());
            rest = later;
            let change = Tensor::from_slice(own, variable.shape(), variable.device())?;
            variable.set(&(variable.detach() + change.to_dtype(variable.dtype())?)?)?;
        }
        Ok(())
    }

    fn learning_rate(&self) -> f64 {
        self.rate
    }

    fn set_learning_rate(&mut self, rate: f64) {
        self.rate = rate;
    }
}

/// The gradients of `variables` as one vector, with zeros for those that the loss did not read.
pub(super) fn flatten(variables: &[Var], gradients: &GradStore) -> Result<Vec<f32>> {
    let mut flat = Vec::new();
    for variable in variables {
        match gradients.get(variable) {
            Some(gradient) => flat.extend(to_numbers::<f32>(gradient)?),
            None => flat.resize(flat.len() + variable.elem_count(), 0.0),
        }
    }
    Ok(flat)
}
