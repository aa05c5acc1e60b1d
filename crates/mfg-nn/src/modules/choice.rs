//! What a user chooses: the modules, the optimiser and the device.

use std::sync::Arc;

use candle_core::{Device, Module, Result, Var};
use candle_nn::{Optimizer, VarBuilder};

use super::optimisers::Stepper;
use crate::descent::Engine;

type Build = dyn Fn(&Role, VarBuilder) -> Result<Box<dyn Module>> + Send + Sync;
type Optimise = dyn Fn(Vec<Var>, f64) -> Result<Box<dyn Stepper>> + Send + Sync;

/// A network that a solver asks for. It maps `[points, inputs]` to `[points, outputs]`, each point by itself.
/// The solver scales both, so that numbers near 1 suit any game.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Role {
    /// `value` or `density` in the DGM, `y0` or `z` in an FBSDE solver, and `q` or `average` in a learner.
    pub name: &'static str,
    /// The numbers that it reads at each point.
    pub inputs: usize,
    /// The numbers that it gives.
    pub outputs: usize,
}

/// Your own candle modules, optimiser and device, for a solver's `solve_with`.
/// The default is the solver's usual architecture and optimiser, on the CPU.
///
/// ```
/// use mfg_nn::Modules;
/// use mfg_nn::candle_nn::{Activation, AdamW, linear, seq};
///
/// let modules = Modules::new(|role, weights| {
///     Ok(seq()
///         .add(linear(role.inputs, 32, weights.pp("hidden"))?)
///         .add(Activation::Silu)
///         .add(linear(32, role.outputs, weights.pp("output"))?))
/// })
/// .with_optimiser(AdamW::new_lr);
/// ```
#[derive(Clone)]
pub struct Modules {
    pub(super) build: Option<Arc<Build>>,
    pub(super) optimise: Option<Arc<Optimise>>,
    device: Device,
}

impl Default for Modules {
    fn default() -> Self {
        Self {
            build: None,
            optimise: None,
            device: Device::Cpu,
        }
    }
}

impl Modules {
    /// Modules as `build` makes them, from a role and the weights for it.
    ///
    /// `build` is called at every step and on every thread, so it must be quick, and give the same function each time.
    /// What it takes from the [`VarBuilder`] starts as its hints say, drawn from the solver's seed, and is trained.
    /// Make any constants in the builder's `dtype()` and on its `device()`.
    pub fn new<M: Module + 'static>(build: impl Fn(&Role, VarBuilder) -> Result<M> + Send + Sync + 'static) -> Self {
        Self {
            build: Some(Arc::new(move |role, weights| Ok(Box::new(build(role, weights)?)))),
            ..Self::default()
        }
    }

    /// The same with the optimiser that `make` gives for the variables and the solver's `rate`, such as `SGD::new`.
    /// It takes the place of the setting `optimiser`. The rate that it is made with is the peak of the solver's schedule.
    #[must_use]
    pub fn with_optimiser<O: Optimizer + 'static>(
        mut self,
        make: impl Fn(Vec<Var>, f64) -> Result<O> + Send + Sync + 'static,
    ) -> Self {
        self.optimise = Some(Arc::new(move |variables, rate| Ok(Box::new(make(variables, rate)?))));
        self
    }

    /// The same on `device`. Only the CPU has been tested.
    #[must_use]
    pub fn with_device(mut self, device: Device) -> Self {
        self.device = device;
        self
    }

    /// What `engine` runs on: the usual modules, or none if it is the fused one.
    #[doc(hidden)]
    pub fn of(engine: Engine) -> Option<Self> {
        (engine == Engine::Candle).then(Self::default)
    }

    /// Where the tensors live.
    #[doc(hidden)]
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Whether the architecture is the solver's own.
    #[doc(hidden)]
    pub fn is_usual(&self) -> bool {
        self.build.is_none()
    }
}

impl std::fmt::Debug for Modules {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Modules")
            .field("device", &self.device)
            .finish_non_exhaustive()
    }
}
