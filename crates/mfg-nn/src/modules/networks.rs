//! A solver's networks: their weights as named tensors, and modules on those.
//!
//! A module is built anew wherever it is used. So it need not be `Send`, and a weight that it derives
//! from others as it is built, such as a normalised one, never goes stale.

use candle_core::{DType, Device, Module, Tensor, Var, bail};
use candle_nn::VarBuilder;
use mfg_core::{Error, Parameter, Result, Stream};

use super::choice::{Modules, Role};
use super::convert::{from_candle, to_numbers};
use super::seeded::{Drawn, Seeded};
use crate::network::{Form, Network};

/// Which of a network's derivatives a solver relies on. Each includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sensitivity {
    /// The gradient in its weights.
    Weights,
    /// The gradient in its inputs.
    Inputs,
    /// Its second derivatives in its inputs.
    Curvature,
}

/// One network of a solver.
#[derive(Debug, Clone)]
pub struct Part {
    pub(super) role: Role,
    pub(super) sensitivity: Sensitivity,
    usual: Network,
}

impl Part {
    /// The network `name`, whose architecture is `usual` unless the user gives another.
    pub fn new(name: &'static str, usual: &Network, sensitivity: Sensitivity) -> Self {
        let inputs = match usual.form {
            Form::Categorical { categories, .. } => categories,
            _ => usual.inputs(),
        };
        Self {
            role: Role {
                name,
                inputs,
                outputs: usual.outputs(),
            },
            sensitivity,
            usual: usual.clone(),
        }
    }

    /// The error that refuses this network for `reason`.
    pub(super) fn refusal(&self, reason: impl std::fmt::Display) -> Error {
        Error::Unsupported(format!("the module for `{}` {reason}", self.role.name))
    }
}

/// The networks of one solver, at some weights.
#[derive(Debug, Clone)]
pub struct Networks {
    pub(super) modules: Modules,
    pub(super) parts: Vec<Part>,
    pub(super) dtype: DType,
    parameters: Vec<Parameter>,
    /// By parameter.
    pub(super) tensors: Vec<Tensor>,
}

impl Networks {
    /// The `parts` at their first weights, followed by `tables` of zeros that belong to no module.
    /// The usual architectures start just as in the fused engine.
    pub fn new(
        modules: &Modules,
        parts: Vec<Part>,
        tables: &[Parameter],
        dtype: DType,
        stream: &mut Stream,
    ) -> Result<Self> {
        let mut drawn = Drawn::default();
        for part in &parts {
            let Some(build) = &modules.build else {
                drawn.parameters.extend(part.usual.parameters(part.role.name));
                let weights: Vec<f32> = part.usual.initial_weights(stream);
                drawn.weights.extend(weights.into_iter().map(f64::from));
                continue;
            };
            let backend = Box::new(Seeded::new(&mut drawn, stream));
            let weights = VarBuilder::from_backend(backend, dtype, modules.device().clone());
            build(&part.role, weights.pp(part.role.name))
                .map_err(|error| part.refusal(format!("cannot be built in {}: {error}", dtype.as_str())))?;
        }
        for table in tables {
            drawn.parameters.push(table.clone());
            drawn.weights.resize(drawn.weights.len() + table.size(), 0.0);
        }
        let unset = Self {
            modules: modules.clone(),
            parts,
            dtype,
            parameters: drawn.parameters,
            tensors: Vec::new(),
        };
        unset.at(&drawn.weights).map_err(from_candle)
    }

    /// The same networks at these flat `weights`, as constants.
    pub fn at<T: candle_core::WithDType>(&self, weights: &[T]) -> candle_core::Result<Self> {
        let tensors = Parameter::split(&self.parameters, weights)
            .map(|(parameter, values)| self.constant(values, parameter.shape.as_slice()));
        Ok(self.with_tensors(tensors.collect::<candle_core::Result<_>>()?))
    }

    /// The same networks with no graph behind them, for reading. They follow the weights as those are trained.
    #[must_use]
    pub fn detached(&self) -> Self {
        self.with_tensors(self.tensors.iter().map(Tensor::detach).collect())
    }

    /// The same networks with a variable for each tensor, and those variables.
    pub(super) fn trainable(&self) -> candle_core::Result<(Self, Vec<Var>)> {
        let variables: Vec<Var> = self.tensors.iter().map(Var::from_tensor).collect::<Result<_, _>>()?;
        let tensors = variables.iter().map(|variable| variable.as_tensor().clone()).collect();
        Ok((self.with_tensors(tensors), variables))
    }

    pub(super) fn with_tensors(&self, tensors: Vec<Tensor>) -> Self {
        Self {
            modules: self.modules.clone(),
            parts: self.parts.clone(),
            dtype: self.dtype,
            parameters: self.parameters.clone(),
            tensors,
        }
    }

    /// The names and shapes of the tensors, in the order of the flat weights.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// All the weights, as one vector.
    pub fn flat_weights<T: candle_core::WithDType>(&self) -> candle_core::Result<Vec<T>> {
        let mut weights = Vec::new();
        for tensor in &self.tensors {
            weights.extend(to_numbers::<T>(tensor)?);
        }
        Ok(weights)
    }

    /// Whether the architectures are the solver's own.
    pub fn is_usual(&self) -> bool {
        self.modules.is_usual()
    }

    /// Where the tensors live.
    pub fn device(&self) -> &Device {
        self.modules.device()
    }

    /// `values` as a tensor that the networks can read.
    pub fn constant<T: candle_core::WithDType>(&self, values: &[T], shape: &[usize]) -> candle_core::Result<Tensor> {
        Tensor::from_slice(values, shape, &Device::Cpu)?
            .to_dtype(self.dtype)?
            .to_device(self.device())
    }

    /// The tensor of the parameter `name`.
    pub fn table(&self, name: &str) -> candle_core::Result<&Tensor> {
        match self.parameters.iter().position(|parameter| parameter.name == name) {
            Some(index) => Ok(&self.tensors[index]),
            None => bail!("there is no tensor `{name}`"),
        }
    }

    /// The module of the network `name`.
    pub fn module(&self, name: &str) -> candle_core::Result<Built> {
        let Some(part) = self.parts.iter().find(|part| part.role.name == name) else {
            bail!("there is no network `{name}`")
        };
        let names = self.parameters.iter().map(|parameter| parameter.name.clone());
        let tensors = names.zip(self.tensors.iter().cloned()).collect();
        let weights = VarBuilder::from_tensors(tensors, self.dtype, self.device()).pp(name);
        let module = match &self.modules.build {
            Some(build) => build(&part.role, weights)?,
            None => part.usual.module(weights)?,
        };
        Ok(Built {
            module,
            outputs: part.role.outputs,
            dtype: self.dtype,
        })
    }
}

/// A module that takes inputs of any precision and answers in the same, with its shape checked.
pub struct Built {
    module: Box<dyn Module>,
    outputs: usize,
    dtype: DType,
}

impl Module for Built {
    fn forward(&self, inputs: &Tensor) -> candle_core::Result<Tensor> {
        let outputs = self.module.forward(&inputs.to_dtype(self.dtype)?.contiguous()?)?;
        let expected = [inputs.dim(0)?, self.outputs];
        if outputs.dims() != expected {
            bail!(
                "inputs of the shape {:?} gave outputs of the shape {:?}, not {expected:?}",
                inputs.dims(),
                outputs.dims()
            );
        }
        if !outputs.dtype().is_float() {
            bail!(
                "its outputs are whole numbers, of the type {}, which have no gradient",
                outputs.dtype().as_str()
            );
        }
        outputs.to_dtype(inputs.dtype())
    }
}
