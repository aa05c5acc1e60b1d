//! The method's settings, and its run on either engine.

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, StopRule, Streams};
use mfg_nn::{Engine, Modules, Optimiser};
use mfg_sde::internal::{Lesson, train};
use serde::{Deserialize, Serialize};

use super::candle::CandleLesson;
use super::fused::FusedLesson;
use super::sampling::Sampling;
use crate::galerkin::ansatz::{Ansatz, Shape};
use crate::galerkin::learnt::Learnt;
use crate::galerkin::modules::new_networks;
use crate::galerkin::reader::Reader;
use crate::galerkin::residuals::Equations;
use crate::galerkin::survey::{find_frame, require_initial_density};

/// The terms in each population mean's series.
const MODES: usize = 8;
const DEFAULT_ITERATIONS: usize = 2000;
const STEPS_PER_ITERATION: usize = 1;

/// The deep Galerkin method, for any dimension. An iteration is one gradient step; by default there are 2000.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Dgm {
    /// The width of both networks.
    pub width: usize,
    /// Their gated layers.
    pub layers: usize,
    /// Times sampled in each step.
    pub times: usize,
    /// States sampled at each time, and at each boundary.
    pub points: usize,
    /// The peak learning rate.
    pub rate: f64,
    /// How a gradient becomes a step. The paper's is Adam.
    pub optimiser: Optimiser,
    /// What runs the networks and finds their gradient.
    pub engine: Engine,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for Dgm {
    fn default() -> Self {
        Self {
            width: 40,
            layers: 3,
            times: 16,
            points: 64,
            rate: 5e-3,
            optimiser: Optimiser::Soap,
            engine: Engine::Fused,
            seed: 0,
        }
    }
}

impl Dgm {
    /// Says why the method cannot take `problem`, if it cannot.
    pub fn supports(problem: &Problem) -> Result<()> {
        require_initial_density(problem)
    }

    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let width = self.width as f64;
        let layers = self.layers as f64;
        let channels = (problem.dimension() as f64 + 2.0).powi(2) / 2.0;
        // candle keeps the result of every operation until the backward pass, in double precision.
        let copies = if self.engine == Engine::Candle { 16.0 } else { 1.0 };
        self.points as f64 * (150.0 * copies * width * layers * channels + 8.0 * channels * self.times as f64)
            + 300.0 * width * width * layers
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        self.solve_on(problem, Modules::of(self.engine).as_ref(), stop, observer)
    }

    /// The same with your own modules, optimiser and device, on the candle engine. The roles are `value` and
    /// `density`, each from the time and the states to one number. They run in `f64`, and must be smooth.
    pub fn solve_with(
        &self,
        problem: &Problem,
        modules: &Modules,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        self.solve_on(problem, Some(modules), stop, observer)
    }

    fn solve_on(
        &self,
        problem: &Problem,
        modules: Option<&Modules>,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        Self::supports(problem)?;
        Error::require_count(self.width, "width", 1, 1024)?;
        Error::require_count(self.layers, "layers", 1, 16)?;
        Error::require_count(self.times, "times", 1, 4096)?;
        Error::require_count(self.points, "points", 16, 1 << 16)?;

        let shape = Shape {
            is_constrained: false,
            width: self.width,
            layers: self.layers,
            modes: MODES,
        };
        let ansatz = Ansatz::new(problem, find_frame(problem, shape.is_constrained, observer)?, shape);
        let equations = Equations::new(&ansatz);
        let stream = Streams::new(self.seed).named("dgm").stream(0);
        let mut sampling = Sampling::new(&ansatz, self.times, self.points, stream);
        let mut descend = |lesson: &mut dyn Lesson| {
            let (weights, run) = train(
                lesson,
                self.rate,
                [DEFAULT_ITERATIONS, STEPS_PER_ITERATION],
                stop,
                observer,
            )?;
            Ok::<_, Error>((weights.into_iter().map(f64::from).collect::<Vec<_>>(), run))
        };
        let networks = modules
            .map(|modules| new_networks(&ansatz, modules, &mut sampling.stream))
            .transpose()?;
        let (weights, run) = match &networks {
            None => descend(&mut FusedLesson::new(&ansatz, &equations, sampling, self.optimiser)?)?,
            Some(networks) => descend(&mut CandleLesson::new(
                &ansatz,
                &equations,
                sampling,
                networks,
                self.optimiser,
                self.rate,
            )?)?,
        };
        let reader = match &networks {
            Some(networks) if !networks.is_usual() => Reader::own(&ansatz, networks, &weights)?,
            _ => Reader::usual(&ansatz, &weights),
        };
        Ok(Learnt::new(ansatz, weights, reader).into_solution(run))
    }
}
