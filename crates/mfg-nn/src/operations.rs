//! Fused work as single operations of candle's graph.

use std::marker::PhantomData;

use candle_core::{CpuStorage, CustomOp1, CustomOp2, Device, Layout, Result, Shape, Storage, Tensor, bail};

use crate::network::Network;
use crate::pass::{Derivatives, Pass};
use crate::real::Real;

/// The entries of a contiguous tensor.
pub(crate) fn slice<'a, T: Real>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [T]> {
    let Some((start, end)) = layout.contiguous_offsets() else {
        bail!("a fused operation needs a contiguous tensor")
    };
    Ok(&storage.as_slice()?[start..end])
}

/// The scalar `loss(weights, gradient)` as one operation. `loss` adds its gradient to the zeros that it is given,
/// while its intermediate values are still in cache; the operation's backward pass then only scales it.
/// However long the computation, the graph stays one node deep.
pub fn fused<T: Real>(weights: &Tensor, loss: impl FnOnce(&[T], &mut [T]) -> f64) -> Result<Tensor> {
    let mut gradient = vec![T::zero(); weights.elem_count()];
    let value = {
        let (storage, layout) = weights.storage_and_layout();
        let Storage::Cpu(storage) = &*storage else {
            bail!("a fused operation runs on the CPU")
        };
        loss(slice(storage, layout)?, &mut gradient)
    };
    weights.apply_op1(Loss {
        value: T::from_f64(value),
        gradient: Tensor::from_vec(gradient, weights.shape(), &Device::Cpu)?,
    })
}

/// A loss whose value and gradient are known already.
struct Loss<T> {
    value: T,
    gradient: Tensor,
}

impl<T: Real> CustomOp1 for Loss<T> {
    fn name(&self) -> &'static str {
        "fused-loss"
    }

    fn cpu_fwd(&self, _: &CpuStorage, _: &Layout) -> Result<(CpuStorage, Shape)> {
        Ok((T::to_cpu_storage_owned(vec![self.value]), Shape::from(())))
    }

    fn bwd(&self, _: &Tensor, _: &Tensor, seed: &Tensor) -> Result<Option<Tensor>> {
        let scale = seed.to_scalar::<T>()?;
        Ok(Some(if scale == T::one() {
            self.gradient.clone()
        } else {
            self.gradient.affine(candle_core::WithDType::to_f64(scale), 0.0)?
        }))
    }
}

impl Network {
    /// The whole network as one operation, differentiable in its flat `weights` and its `inputs`.
    /// `inputs` has a row for each input and a column for each point, and so has the result for each output.
    pub fn apply<T: Real>(&self, weights: &Tensor, inputs: &Tensor) -> Result<Tensor> {
        if self.inputs() == 0 || weights.dims1()? != self.size() || inputs.dims2()?.0 != self.inputs() {
            bail!(
                "the network needs {} weights and {} rows of inputs",
                self.size(),
                self.inputs()
            );
        }
        let whole = Whole::<T> {
            network: self.clone(),
            precision: PhantomData,
        };
        weights.contiguous()?.apply_op2(&inputs.contiguous()?, whole)
    }
}

/// A network as an operation on its weights and inputs.
struct Whole<T> {
    network: Network,
    precision: PhantomData<T>,
}

impl<T: Real> Whole<T> {
    fn run(&self, weights: &[T], inputs: &[T]) -> Pass<T> {
        let points = inputs.len() / self.network.inputs();
        let mut pass = Pass::new(&self.network, points, Derivatives::none());
        for input in 0..self.network.inputs() {
            pass.input_mut(input)
                .copy_from_slice(&inputs[input * points..][..points]);
        }
        pass.forward(weights);
        pass
    }
}

impl<T: Real> CustomOp2 for Whole<T> {
    fn name(&self) -> &'static str {
        "network"
    }

    fn cpu_fwd(
        &self,
        weights: &CpuStorage,
        of_weights: &Layout,
        inputs: &CpuStorage,
        of_inputs: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let pass = self.run(slice(weights, of_weights)?, slice(inputs, of_inputs)?);
        let outputs = (0..self.network.outputs())
            .flat_map(|output| pass.output(output, 0))
            .copied()
            .collect();
        Ok((
            T::to_cpu_storage_owned(outputs),
            Shape::from((self.network.outputs(), pass.points())),
        ))
    }

    fn bwd(
        &self,
        weights: &Tensor,
        inputs: &Tensor,
        _: &Tensor,
        seeds: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let flat = weights.to_vec1::<T>()?;
        let mut pass = self.run(&flat, &inputs.flatten_all()?.to_vec1()?);
        for (output, row) in seeds.to_vec2::<T>()?.iter().enumerate() {
            pass.seed_mut(output, 0).copy_from_slice(row);
        }
        let mut gradient = vec![T::zero(); self.network.size()];
        pass.backward(&flat, &mut gradient);
        let adjoints: Vec<T> = (0..self.network.inputs())
            .flat_map(|input| pass.input_adjoint(input))
            .copied()
            .collect();
        Ok((
            Some(Tensor::from_vec(gradient, weights.shape(), &Device::Cpu)?),
            Some(Tensor::from_vec(adjoints, inputs.shape(), &Device::Cpu)?),
        ))
    }
}
