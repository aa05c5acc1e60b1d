//! The game as shooting sees it: its formulas, its two networks, and the scales that bring their numbers near 1.

use std::ops::Range;

use mfg_continuous::internal::Pilot;
use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, StopReason, Streams};
use mfg_nn::{Network, Trainer};

use super::coupling::Coupled;
use super::scales::Scales;
use super::shooting::Shooting;

/// A batch is this many separate populations, each with its own mean field, so that threads never wait for each other.
pub(super) const SWARMS: usize = 2;

pub(super) struct ScaledGame {
    pub(super) problem: Problem,
    pub(super) settings: Shooting,
    /// Particles in a swarm.
    pub(super) count: usize,
    /// X′, Y′ and the volatilities; its extras are the diagonal of Z.
    pub(super) motion: Coupled,
    /// Y less its terminal condition.
    pub(super) miss: Coupled,
    /// From the state to Y₀. Its weights come first.
    pub(super) start_network: Network,
    /// From the time and the state to Z.
    pub(super) z_network: Network,
    pub(super) scales: Scales,
}

impl ScaledGame {
    pub(super) fn new(problem: &Problem, settings: &Shooting, observer: &dyn Observer) -> Result<Self> {
        settings.check()?;
        if problem.reads_density() {
            return Err(Error::Unsupported(
                "the game reads `density`, which needs a PDE method: use finite-difference, dgm-newton or dgm".into(),
            ));
        }
        let pilot = Pilot::run(problem, observer)?;
        let dimension = problem.dimension();
        let noises = problem.noisy_states().len();
        Ok(Self {
            problem: problem.clone(),
            settings: settings.clone(),
            count: settings.particles.div_ceil(SWARMS).next_multiple_of(16),
            scales: Scales::new(problem, &pilot, settings.steps),
            motion: Coupled::motion(problem, None),
            miss: Coupled::miss(problem, None),
            start_network: Network::mlp_with_shortcut(dimension, &settings.hidden, dimension),
            z_network: Network::mlp_with_shortcut(dimension + 1, &settings.hidden, dimension * noises),
        })
    }

    /// The solution that `train` finds. A cost that is steeper than quadratic can make the first shots blow up.
    /// Then it trains again, with the costs' slopes going on linearly beyond the pilot's players.
    pub(super) fn solve(
        mut self,
        observer: &mut dyn Observer,
        train: impl Fn(&Self, &mut dyn Observer) -> Result<Solution>,
    ) -> Result<Solution> {
        let first = train(&self, observer);
        let has_diverged = match &first {
            Ok(found) => found.run.stop == StopReason::Diverged,
            Err(error) => matches!(error, Error::Diverged(_)),
        };
        if !has_diverged {
            return first;
        }
        self.motion = Coupled::motion(&self.problem, Some(&self.scales.envelope));
        self.miss = Coupled::miss(&self.problem, Some(&self.scales.envelope));
        train(&self, observer).or(first)
    }

    pub(super) fn initial_weights(&self, streams: Streams) -> Vec<f32> {
        let mut stream = streams.named("weights").stream(0);
        let start: Vec<f32> = self.start_network.initial_weights(&mut stream);
        let z = self.z_network.initial_weights(&mut stream);
        [start, z].concat()
    }

    pub(super) fn trainer(&self, weights: Vec<f32>) -> Result<Trainer> {
        let shapes = [self.start_network.shapes(), self.z_network.shapes()].concat();
        Trainer::with_optimiser(weights, &shapes, self.settings.optimiser)
    }

    pub(super) fn dt(&self) -> f64 {
        self.problem.setup().duration / self.settings.steps as f64
    }

    /// The number of entries in a swarm's states, and in its adjoints.
    pub(super) fn size(&self) -> usize {
        self.problem.dimension() * self.count
    }

    /// Where the coordinate numbered `index` lies in a batch of a swarm's numbers.
    pub(super) fn column(&self, index: usize) -> Range<usize> {
        index * self.count..(index + 1) * self.count
    }
}
