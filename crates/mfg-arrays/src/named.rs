//! Weights and other numbers in the safetensors format.

use std::collections::BTreeMap;

use mfg_core::{Error, Result};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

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
        let contents: Vec<Vec<u8>> = self.0.values().map(|values| encode(values)).collect();
        let mut tensors = Vec::new();
        for ((name, values), bytes) in self.0.iter().zip(&contents) {
            let tensor = TensorView::new(Dtype::F64, vec![values.len()], bytes).map_err(unreadable)?;
            tensors.push((name, tensor));
        }
        safetensors::serialize(tensors, None).map_err(unreadable)
    }

    /// Reads a safetensors file, flattening each tensor.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let file = SafeTensors::deserialize(bytes).map_err(unreadable)?;
        let mut arrays = Self::default();
        for (name, tensor) in file.iter() {
            let bytes = tensor.data();
            match tensor.dtype() {
                Dtype::F32 => arrays.insert(name, bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes)),
                Dtype::F64 => arrays.insert(name, bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes)),
                _ => return Err(unreadable(format!("`{name}` is not of f32 or f64"))),
            }
        }
        Ok(arrays)
    }
}

fn encode(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(dtype: Dtype, bytes: &[u8]) -> Vec<u8> {
        safetensors::serialize([("x", TensorView::new(dtype, vec![2, 1], bytes).unwrap())], None).unwrap()
    }

    #[test]
    fn single_precision_is_widened_and_whole_numbers_are_refused() {
        let bytes = [1.5_f32.to_le_bytes(), (-2.0_f32).to_le_bytes()].concat();
        let arrays = Arrays::from_bytes(&file(Dtype::F32, &bytes)).unwrap();
        assert_eq!(arrays.get("x", None).unwrap(), [1.5, -2.0]);
        assert!(Arrays::from_bytes(&file(Dtype::I32, &bytes)).is_err());
        assert!(Arrays::from_bytes(&file(Dtype::F32, &bytes)[..20]).is_err());
    }
}
