//! Seeded neural networks, with two engines to train them.
//!
//! The *candle* engine trains any [`candle_nn::Module`] by candle's own backward pass. [`Modules`] hands yours to a solver.
//!
//! The *fused* engine is many times faster on the CPU, for the architectures of [`Network`], whose weights are one
//! flat vector. A [`Pass`] runs one on a batch, forward and backward, and a [`Trainer`] descends the gradient:
//!
//! ```
//! use mfg_nn::{Activation, Derivatives, Network, Pass, Trainer};
//!
//! // Learn x² on 16 points.
//! let network = Network::mlp(1, &[16], 1, Activation::Tanh);
//! let mut trainer = Trainer::new(network.initial_weights(&mut mfg_core::Streams::new(1).stream(0)))?;
//! let mut pass = Pass::<f32>::new(&network, 16, Derivatives::none());
//! let xs: Vec<f32> = (0..16).map(|index| index as f32 / 8.0 - 1.0).collect();
//! pass.input_mut(0).copy_from_slice(&xs);
//! let mut loss = 1.0;
//! for _ in 0..1000 {
//!     loss = trainer.step(0.01, |weights, gradient| {
//!         pass.forward(weights);
//!         let misses: Vec<f32> = pass.output(0, 0).iter().zip(&xs).map(|(y, x)| y - x * x).collect();
//!         pass.seed_mut(0, 0).copy_from_slice(&misses);
//!         pass.backward(weights, gradient);
//!         misses.iter().map(|miss| f64::from(miss * miss / 2.0)).sum()
//!     })?;
//! }
//! assert!(loss < 0.01);
//! # Ok::<(), mfg_core::Error>(())
//! ```

mod adam;
mod descent;
mod gram;
mod halves;
mod layer;
mod modules;
mod network;
mod operations;
mod pass;
mod real;
mod soap;
mod trainer;

pub use adam::Adam;
pub use descent::{Engine, Optimiser, Schedule};
pub use gram::gram;
pub use layer::Activation;
pub use mfg_arrays::Arrays;
pub use modules::{Modules, Role};
pub use network::Network;
pub use operations::fused;
pub use pass::{Derivatives, Pass};
pub use real::Real;
pub use trainer::{Trainer, sum_gradients};
// The versions that this crate's types come from.
pub use {candle_core, candle_nn};

/// Shared with the other crates of `mfg`; not public API.
#[doc(hidden)]
pub mod internal {
    pub use mfg_arrays::internal::FLAT_WEIGHTS;

    pub use crate::descent::Descent;
    pub use crate::modules::{
        Built, Formulas, ModuleTrainer, Networks, Operand, Part, Sensitivity, Stencil, Tape, from_candle, to_numbers,
    };
}
