//! Deep solvers of the forward-backward SDE that describes an equilibrium. With H = cost + Y · drift,
//!
//! dX = drift dt + σ dW, dY = −∂ₓH dt + Z dW, Y_T = ∂ₓ(terminal cost),
//!
//! where the control minimises H. Both solvers shoot: networks give Y₀ and Z, Y runs forward, and the
//! loss is how far it misses its terminal condition (Carmona and Laurière, 2022).

mod coupling;
mod fields;
mod iterative;
mod simultaneous;
mod swarm;

pub use fields::load;
pub use iterative::Iterative;
pub use simultaneous::Simultaneous;

use mfg_continuous::Scheme;
use mfg_continuous::internal::Pilot;
use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, StopReason, Streams};
use mfg_nn::{Network, Optimiser, Trainer};
use serde::{Deserialize, Serialize};

use coupling::Coupled;

/// A batch is this many separate populations, each with its own mean field, so that threads never wait for each other.
const SWARMS: usize = 2;

/// Players are taken to end this many standard deviations from their mean.
const ENVELOPE: f64 = 4.5;

/// What both solvers share.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Shooting {
    /// Particles in each gradient step, rounded up to a multiple of 32.
    pub particles: usize,
    /// Time steps.
    pub steps: usize,
    /// How a time step is taken.
    pub scheme: Scheme,
    /// The hidden widths of both networks.
    pub hidden: Vec<usize>,
    /// The peak learning rate.
    pub rate: f64,
    /// How a gradient becomes a step.
    pub optimiser: Optimiser,
}

impl Default for Shooting {
    fn default() -> Self {
        Self {
            particles: 512,
            steps: 40,
            scheme: Scheme::Heun,
            hidden: vec![32, 32],
            rate: 0.01,
            optimiser: Optimiser::Soap,
        }
    }
}

impl Shooting {
    /// About how many bytes a solve of `problem` needs.
    pub fn bytes(&self, problem: &Problem) -> f64 {
        let (dimension, noisy) = (problem.dimension() as f64, problem.noisy_states().len() as f64);
        let units = self.hidden.iter().map(|&width| width as f64).sum::<f64>() + 2.0 * dimension * (1.0 + noisy);
        self.particles as f64 * self.steps as f64 * (4.0 * units + 500.0 * dimension)
    }
}

/// The game as shooting sees it: its formulas, its two networks, and the scales that bring their numbers near 1.
struct Range {
    problem: Problem,
    settings: Shooting,
    /// Particles in a swarm.
    count: usize,
    /// X′, Y′ and the volatilities; its extras are the diagonal of Z.
    motion: Coupled,
    /// Y less its terminal condition.
    miss: Coupled,
    /// For Y₀, and for Z.
    networks: [Network; 2],
    /// By step and state, the centre and scale of the networks' inputs.
    frames: Vec<Vec<[f64; 2]>>,
    /// By step, each adjoint's mean in the pilot.
    mean_adjoints: Vec<Vec<f64>>,
    /// Each adjoint's centre and scale at time 0.
    adjoints: Vec<[f64; 2]>,
    /// By adjoint and noisy state.
    volatility_scales: Vec<f64>,
    loss_scale: f64,
    /// Each state's range, which the pilot's players all but never leave.
    envelope: Vec<[f64; 2]>,
}

impl Range {
    fn new(problem: &Problem, settings: &Shooting, observer: &dyn Observer) -> Result<Self> {
        Error::require_count(settings.particles, "particles", 256, 1 << 22)?;
        Error::require_count(settings.steps, "steps", 3, 100_000)?;
        Error::require(
            settings.hidden.len() <= 16 && settings.hidden.iter().all(|width| (1..=2048).contains(width)),
            "hidden",
            "at most 16 widths, each from 1 to 2048",
        )?;
        if problem.reads_density() {
            return Err(Error::Unsupported(
                "the game reads `density`, which needs a PDE method: use finite-difference, dgm-newton or dgm".into(),
            ));
        }
        let (pilot, dimension, noisy) = (
            Pilot::run(problem, observer)?,
            problem.dimension(),
            problem.noisy_states(),
        );
        let positive = |scale: f64| {
            if scale > 1e-100 && scale.is_finite() {
                scale
            } else {
                1.0
            }
        };
        let widest: Vec<f64> = (0..dimension)
            .map(|axis| {
                positive(
                    pilot
                        .largest(|sketch| sketch.states[axis][1])
                        .max(1e-6 * pilot.largest(|sketch| sketch.states[axis][0].abs())),
                )
            })
            .collect();
        let frame = |step: usize| {
            pilot
                .at(step as f64 / settings.steps as f64)
                .states
                .iter()
                .zip(&widest)
                .map(|(&[mean, deviation], widest)| [mean, 2.0 * deviation.max(0.1 * widest)])
                .collect()
        };
        let size = |[mean, deviation]: [f64; 2]| deviation.max(0.1 * mean.abs());
        let loss_scale =
            positive(pilot.largest(|sketch| sketch.adjoints.iter().copied().map(size).fold(0.0, f64::max)));
        let scale = |adjoint: usize| {
            pilot
                .largest(|sketch| size(sketch.adjoints[adjoint]))
                .max(0.1 * loss_scale)
        };
        let volatilities = coupling::typical_volatilities(problem, &pilot);
        let volatility_scales = (0..dimension)
            .flat_map(|adjoint| noisy.iter().map(move |&state| (adjoint, state)))
            .map(|(adjoint, state)| scale(adjoint) * volatilities[state] / widest[state] / (dimension as f64).sqrt());
        let envelope = |axis: usize| {
            let spreads = || pilot.0.iter().map(|sketch| sketch.states[axis]);
            let low = spreads()
                .map(|[mean, deviation]| mean - ENVELOPE * deviation)
                .fold(f64::INFINITY, f64::min);
            [
                low,
                spreads()
                    .map(|[mean, deviation]| mean + ENVELOPE * deviation)
                    .fold(low, f64::max),
            ]
        };
        Ok(Self {
            envelope: (0..dimension).map(envelope).collect(),
            problem: problem.clone(),
            settings: settings.clone(),
            count: settings.particles.div_ceil(SWARMS).next_multiple_of(16),
            motion: Coupled::motion(problem, None),
            miss: Coupled::miss(problem, None),
            networks: [(dimension, dimension), (dimension + 1, dimension * noisy.len())]
                .map(|(inputs, outputs)| Network::mlp_with_shortcut(inputs, &settings.hidden, outputs)),
            frames: (0..settings.steps).map(frame).collect(),
            adjoints: (0..dimension)
                .map(|adjoint| [pilot.0[0].adjoints[adjoint][0], 4.0 * scale(adjoint)])
                .collect(),
            mean_adjoints: (0..=settings.steps)
                .map(|step| {
                    pilot
                        .at(step as f64 / settings.steps as f64)
                        .adjoints
                        .iter()
                        .map(|[mean, _]| *mean)
                        .collect()
                })
                .collect(),
            volatility_scales: volatility_scales.collect(),
            loss_scale,
        })
    }

    /// The solution that `train` finds. A cost that is steeper than quadratic can make the first shots blow up.
    /// Then it trains again, with the costs' slopes going on linearly beyond the pilot's players.
    fn solve(
        mut self,
        observer: &mut dyn Observer,
        train: impl Fn(&Self, &mut dyn Observer) -> Result<Solution>,
    ) -> Result<Solution> {
        let first = train(&self, observer);
        let has_diverged = first.as_ref().map_or_else(
            |error| matches!(error, Error::Diverged(_)),
            |found| found.run.stop == StopReason::Diverged,
        );
        if !has_diverged {
            return first;
        }
        self.motion = Coupled::motion(&self.problem, Some(&self.envelope));
        self.miss = Coupled::miss(&self.problem, Some(&self.envelope));
        train(&self, observer).or(first)
    }

    fn initial_weights(&self, streams: Streams) -> Vec<f32> {
        let mut stream = streams.named("weights").stream(0);
        self.networks
            .iter()
            .flat_map(|network| network.initial_weights(&mut stream))
            .collect()
    }

    fn trainer(&self, weights: Vec<f32>) -> Result<Trainer> {
        Trainer::with_optimiser(
            weights,
            &self.networks.each_ref().map(Network::shapes).concat(),
            self.settings.optimiser,
        )
    }

    fn dt(&self) -> f64 {
        self.problem.setup().duration / self.settings.steps as f64
    }
}
