//! A module's first weights, drawn from a seed. candle's own generator cannot be seeded on the CPU.

use std::sync::{Mutex, PoisonError};

use candle_core::{DType, Device, Result, Shape, Tensor, bail};
use candle_nn::Init;
use candle_nn::init::NormalOrUniform;
use candle_nn::var_builder::SimpleBackend;
use mfg_core::{Parameter, Stream};
use rand_distr::{Distribution, StandardNormal};

/// Weights with their names and shapes.
#[derive(Default)]
pub(super) struct Drawn {
    pub(super) parameters: Vec<Parameter>,
    /// Those of each parameter, one after another.
    pub(super) weights: Vec<f64>,
}

/// Gives a `VarBuilder` whatever it asks for, and keeps a record of it.
pub(super) struct Seeded<'a>(Mutex<(&'a mut Drawn, &'a mut Stream)>);

impl<'a> Seeded<'a> {
    pub(super) fn new(record: &'a mut Drawn, stream: &'a mut Stream) -> Self {
        Self(Mutex::new((record, stream)))
    }
}

impl SimpleBackend for Seeded<'_> {
    fn get(&self, shape: Shape, name: &str, hint: Init, dtype: DType, device: &Device) -> Result<Tensor> {
        let (record, stream) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // A name that is asked for twice is one shared tensor.
        let known = Parameter::split(&record.parameters, &record.weights).find(|(known, _)| known.name == name);
        let values = match known {
            Some((known, values)) if known.shape == shape.dims() => values.to_vec(),
            Some(_) => bail!("`{name}` is asked for in two shapes; give each layer its own name with `pp`"),
            None => {
                let values: Vec<f64> = (0..shape.elem_count()).map(|_| draw(hint, &shape, stream)).collect();
                record.parameters.push(Parameter::new(name, shape.dims()));
                record.weights.extend(&values);
                values
            }
        };
        Tensor::from_vec(values, shape, &Device::Cpu)?
            .to_dtype(dtype)?
            .to_device(device)
    }

    fn get_unchecked(&self, name: &str, _: DType, _: &Device) -> Result<Tensor> {
        bail!("`{name}` is asked for without a shape; use `get_with_hints`")
    }

    fn contains_tensor(&self, name: &str) -> bool {
        let (record, _) = &*self.0.lock().unwrap_or_else(PoisonError::into_inner);
        record.parameters.iter().any(|known| known.name == name)
    }
}

/// One entry of a tensor of this `shape`, by the law that candle would draw it from.
fn draw(hint: Init, shape: &Shape, stream: &mut Stream) -> f64 {
    let normal = |stream: &mut Stream| -> f64 { StandardNormal.sample(stream) };
    match hint {
        Init::Const(value) => value,
        Init::Randn { mean, stdev } => mean + stdev * normal(stream),
        Init::Uniform { lo, up } => lo + (up - lo) * stream.uniform(),
        Init::Kaiming {
            dist,
            fan,
            non_linearity,
        } => {
            let deviation = non_linearity.gain() / (fan.for_shape(shape) as f64).sqrt();
            match dist {
                NormalOrUniform::Normal => deviation * normal(stream),
                NormalOrUniform::Uniform => deviation * 12_f64.sqrt() * (stream.uniform() - 0.5),
            }
        }
    }
}
