//! The weights of the networks behind a learnt policy.

use mfg_core::{Error, Parameter, Result};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

/// Named tensors; none for a method without networks.
#[derive(Debug, Clone, Default)]
pub(crate) struct Weights {
    pub(crate) parameters: Vec<Parameter>,
    /// Those of each parameter, one after another.
    pub(crate) values: Vec<f32>,
}

impl Weights {
    /// These followed by the `others`.
    pub(crate) fn and(mut self, others: Self) -> Self {
        self.parameters.extend(others.parameters);
        self.values.extend(others.values);
        self
    }

    /// The bytes of a safetensors file, if there is any tensor.
    pub(crate) fn to_safetensors(&self) -> Result<Option<Vec<u8>>> {
        if self.parameters.is_empty() {
            return Ok(None);
        }
        let unfit = |error| Error::Unsupported(format!("the networks cannot be stored: {error}"));
        let entries: Vec<[u8; 4]> = self.values.iter().map(|value| value.to_le_bytes()).collect();
        let mut tensors = Vec::new();
        for (parameter, entries) in Parameter::split(&self.parameters, &entries) {
            let tensor = TensorView::new(Dtype::F32, parameter.shape.clone(), entries.as_flattened());
            tensors.push((&parameter.name, tensor.map_err(unfit)?));
        }
        safetensors::serialize(tensors, None).map(Some).map_err(unfit)
    }
}
