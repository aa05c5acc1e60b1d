//! Weights and other numbers in the safetensors format.

use std::collections::BTreeMap;

use candle_core::{DType, Device, Tensor};
use mfg_core::{Error, Result};

/// Named vectors of numbers, as a safetensors file holds them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Arrays(BTreeMap<String, Vec<f64>>);

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::InvalidGame(format!("the safetensors data is not valid: {error}"))
}

impl Arrays {
    /// Adds or replaces the vector `name`.
    pub fn insert(&mut self, name: &str, values: impl IntoIterator<Item = impl Into<f64>>) {
        self.0.insert(name.into(), values.into_iter().map(Into::into).collect());
    }

    /// Whether there is a vector `name`.
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The vector `name`, which must be finite, and of this `length` if one is given.
    pub fn get(&self, name: &str, length: Option<usize>) -> Result<&[f64]> {
        let is_sound = |values: &&Vec<f64>| {
            length.is_none_or(|length| length == values.len()) && values.iter().all(|value| value.is_finite())
        };
        self.0
            .get(name)
            .filter(is_sound)
            .map(Vec::as_slice)
            .ok_or_else(|| unreadable(format!("`{name}` is missing, of the wrong length, or not finite")))
    }

    /// The vector `name` as whole numbers from 1 to `most`.
    pub fn counts(&self, name: &str, length: Option<usize>, most: usize) -> Result<Vec<usize>> {
        let count =
            |&value: &f64| (value.fract() == 0.0 && (1.0..=most as f64).contains(&value)).then_some(value as usize);
        self.get(name, length)?
            .iter()
            .map(count)
            .collect::<Option<_>>()
            .ok_or_else(|| unreadable(format!("`{name}` must hold whole numbers from 1 to {most}")))
    }

    /// The bytes of a safetensors file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let tensors =
            self.0.iter().map(|(name, values)| Ok((name, Tensor::from_slice(values, values.len(), &Device::Cpu)?)));
        safetensors::serialize(tensors.collect::<candle_core::Result<Vec<_>>>().map_err(unreadable)?, None)
            .map_err(unreadable)
    }

    /// Reads a safetensors file, flattening each tensor.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let tensors = candle_core::safetensors::load_buffer(bytes, &Device::Cpu).map_err(unreadable)?;
        let flatten = |(name, tensor): (String, Tensor)| match tensor.dtype() {
            DType::F32 | DType::F64 => Ok((
                name,
                tensor.flatten_all().and_then(|flat| flat.to_dtype(DType::F64)?.to_vec1()).map_err(unreadable)?,
            )),
            _ => Err(unreadable(format!("`{name}` is not of f32 or f64"))),
        };
        tensors.into_iter().map(flatten).collect::<Result<_>>().map(Self)
    }
}
