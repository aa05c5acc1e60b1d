//! Adam (Kingma and Ba, 2015) as one in-place operation for each variable, without weight decay.

use std::cell::RefCell;

use candle_core::backprop::GradStore;
use candle_core::{CpuStorage, InplaceOp2, Layout, Result, Var, bail};
use candle_nn::Optimizer;
use mfg_core::simd::vectorised;

use crate::operations::slice;

const DECAYS: [f32; 2] = [0.9, 0.999];

/// A candle optimiser for `f32` variables. Its configuration is the learning rate.
#[derive(Debug)]
pub struct Adam {
    variables: Vec<(Var, RefCell<[Vec<f32>; 2]>)>,
    rate: f64,
    steps: i32,
}

impl Optimizer for Adam {
    type Config = f64;

    fn new(variables: Vec<Var>, rate: f64) -> Result<Self> {
        let with_moments = |variable: Var| {
            let zeros = vec![0.0; variable.elem_count()];
            (variable, RefCell::new([zeros.clone(), zeros]))
        };
        Ok(Self {
            variables: variables.into_iter().map(with_moments).collect(),
            rate,
            steps: 0,
        })
    }

    fn step(&mut self, gradients: &GradStore) -> Result<()> {
        self.steps = self.steps.saturating_add(1);
        let rate = self.rate as f32 * (1.0 - DECAYS[1].powi(self.steps)).sqrt() / (1.0 - DECAYS[0].powi(self.steps));
        for (variable, moments) in &self.variables {
            if let Some(gradient) = gradients.get(variable) {
                variable.inplace_op2(&gradient.contiguous()?, &Update { moments, rate })?;
            }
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

struct Update<'a> {
    moments: &'a RefCell<[Vec<f32>; 2]>,
    rate: f32,
}

impl InplaceOp2 for Update<'_> {
    fn name(&self) -> &'static str {
        "adam"
    }

    fn cpu_fwd(&self, weights: &mut CpuStorage, _: &Layout, gradient: &CpuStorage, layout: &Layout) -> Result<()> {
        let CpuStorage::F32(weights) = weights else {
            bail!("Adam takes f32 variables")
        };
        let (gradient, [means, squares], rate) = (
            slice::<f32>(gradient, layout)?,
            &mut *self.moments.borrow_mut(),
            self.rate,
        );
        vectorised(
            #[inline(always)]
            || {
                for (((weight, slope), mean), square) in weights.iter_mut().zip(gradient).zip(means).zip(squares) {
                    // The floors keep the moments of a dead unit from decaying into slow subnormal numbers.
                    *mean = DECAYS[0] * *mean + (1.0 - DECAYS[0]) * slope;
                    *mean = if mean.abs() < 1e-30 { 0.0 } else { *mean };
                    *square = DECAYS[1] * *square + (1.0 - DECAYS[1]) * slope * slope + 1e-24;
                    *weight -= rate * *mean / square.sqrt();
                }
            },
        );
        Ok(())
    }
}
