//! Weights and other numbers in the safetensors format.

use std::collections::BTreeMap;

use mfg_core::continuous::Fields;
use mfg_core::{Error, Parameter, Result};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

/// The name under which all of a solver's weights are one vector.
pub const FLAT_WEIGHTS: &str = "networks.weights";

/// Named arrays of numbers, as a safetensors file holds them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Arrays(BTreeMap<String, Array>);

#[derive(Debug, Clone, PartialEq)]
struct Array {
    shape: Vec<usize>,
    values: Vec<f64>,
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::InvalidGame(format!("the safetensors data is not valid: {error}"))
}

impl Arrays {
    /// All that a solver's crate needs to load `fields` again, with a name and a shape for each layer of a network.
    pub fn of(fields: &dyn Fields) -> Self {
        let parameters = fields.parameters();
        let mut arrays = Self::default();
        for (name, values) in fields.arrays() {
            if name == FLAT_WEIGHTS && !parameters.is_empty() {
                for (parameter, values) in Parameter::split(&parameters, &values) {
                    arrays.insert_shaped(&parameter.name, parameter.shape.clone(), values.to_vec());
                }
            } else {
                arrays.insert(name, values);
            }
        }
        arrays
    }

    /// Adds or replaces the vector `name`.
    pub fn insert(&mut self, name: &str, values: impl IntoIterator<Item = impl Into<f64>>) {
        let values: Vec<f64> = values.into_iter().map(Into::into).collect();
        self.insert_shaped(name, vec![values.len()], values);
    }

    fn insert_shaped(&mut self, name: &str, shape: Vec<usize>, values: Vec<f64>) {
        self.0.insert(name.into(), Array { shape, values });
    }

    /// Whether there is an array `name`.
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The name and the shape of every array, in the order of the names.
    pub fn contents(&self) -> Vec<Parameter> {
        let described = |(name, array): (&String, &Array)| Parameter::new(name, array.shape.clone());
        self.0.iter().map(described).collect()
    }

    /// The entries of the array `name`, which must be finite, and of this `length` if one is given.
    pub fn get(&self, name: &str, length: Option<usize>) -> Result<&[f64]> {
        let is_sound = |values: &&[f64]| {
            length.is_none_or(|length| length == values.len()) && values.iter().all(|value| value.is_finite())
        };
        self.0
            .get(name)
            .map(|array| array.values.as_slice())
            .filter(is_sound)
            .ok_or_else(|| unreadable(format!("`{name}` is missing, of the wrong length, or not finite")))
    }

    /// The entries of these `parameters`, one after another, whether they are stored by name or as one vector.
    #[doc(hidden)]
    pub fn weights(&self, parameters: &[Parameter]) -> Result<Vec<f64>> {
        if self.contains(FLAT_WEIGHTS) {
            let size = parameters.iter().map(Parameter::size).sum();
            return Ok(self.get(FLAT_WEIGHTS, Some(size))?.to_vec());
        }
        let mut weights = Vec::new();
        for Parameter { name, shape, .. } in parameters {
            if self.0.get(name).is_none_or(|array| array.shape != *shape) {
                return Err(unreadable(format!(
                    "`{name}` is missing, or not of the shape {shape:?}"
                )));
            }
            weights.extend(self.get(name, None)?);
        }
        Ok(weights)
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
        let contents: Vec<Vec<u8>> = self.0.values().map(|array| encode(&array.values)).collect();
        let mut tensors = Vec::new();
        for ((name, array), bytes) in self.0.iter().zip(&contents) {
            let tensor = TensorView::new(Dtype::F64, array.shape.clone(), bytes).map_err(unreadable)?;
            tensors.push((name, tensor));
        }
        safetensors::serialize(tensors, None).map_err(unreadable)
    }

    /// Reads a safetensors file of `f32` or `f64`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let file = SafeTensors::deserialize(bytes).map_err(unreadable)?;
        let mut arrays = Self::default();
        for (name, tensor) in file.iter() {
            let bytes = tensor.data();
            let widened = |bytes: &[u8; 4]| f64::from(f32::from_le_bytes(*bytes));
            let values = match tensor.dtype() {
                Dtype::F32 => bytes.as_chunks().0.iter().map(widened).collect(),
                Dtype::F64 => bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect(),
                _ => return Err(unreadable(format!("`{name}` is not of f32 or f64"))),
            };
            arrays.insert_shaped(name, tensor.shape().to_vec(), values);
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

    #[test]
    fn weights_are_read_by_name_and_shape_or_from_one_vector() {
        let named = Arrays::from_bytes(&file(Dtype::F64, &encode(&[1.5, -2.0]))).unwrap();
        let mut flat = Arrays::default();
        flat.insert(FLAT_WEIGHTS, [1.5, -2.0]);
        for arrays in [&named, &flat] {
            assert_eq!(arrays.weights(&[Parameter::new("x", [2, 1])]).unwrap(), [1.5, -2.0]);
            assert!(arrays.weights(&[Parameter::new("x", [3, 1])]).is_err());
        }
        assert!(named.weights(&[Parameter::new("x", [1, 2])]).is_err());
    }
}
