//! Seeded neural networks on candle, with exact input derivatives and fused training steps.
//!
//! A [`Network`] is an architecture; its weights are one flat vector. A [`Pass`] runs it on a batch,
//! forward and backward, far faster than candle's element-wise operations can. [`fused`] makes such
//! work one operation of candle's graph, and a [`Trainer`] descends it with [`Adam`].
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
mod gram;
mod jets;
mod network;
mod operations;
mod pass;
mod real;
mod soap;
mod trainer;

pub use adam::Adam;
pub use gram::gram;
pub use mfg_arrays::Arrays;
pub use network::{Activation, Network};
pub use operations::fused;
pub use pass::{Derivatives, Pass};
pub use real::Real;
pub use trainer::{Optimiser, Schedule, Trainer, sum_gradients};
