//! From candle's types to the solvers' own.

use candle_core::{Device, Tensor, WithDType};
use mfg_core::Error;

/// candle's error as a solver's.
pub fn from_candle(error: candle_core::Error) -> Error {
    Error::Unsupported(format!("candle refused an operation: {error}"))
}

/// The entries of `tensor`, with its last axis running fastest.
pub fn to_numbers<T: WithDType>(tensor: &Tensor) -> candle_core::Result<Vec<T>> {
    tensor
        .detach()
        .flatten_all()?
        .to_device(&Device::Cpu)?
        .to_dtype(T::DTYPE)?
        .to_vec1()
}
