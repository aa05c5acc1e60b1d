//! The game as shooting sees it: its formulas, its two networks, and the scales that bring their numbers near 1.

use std::iter::once;
use std::ops::Range;

use mfg_continuous::internal::Pilot;
use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, StopReason};
use mfg_nn::{Modules, Network};

use super::coupling::{Coupled, Stage};
use super::scales::Scales;
use super::shooting::Shooting;

/// A batch is this many separate populations, each with its own mean field, so that threads never wait for each other.
pub(super) const SWARMS: usize = 2;

/// The names of the two networks.
pub(super) const Y0: &str = "y0";
pub(super) const Z: &str = "z";

pub(super) struct ScaledGame {
    pub(super) problem: Problem,
    pub(super) settings: Shooting,
    /// None for the fused engine.
    pub(super) modules: Option<Modules>,
    /// Particles in a swarm.
    pub(super) count: usize,
    /// X′, Y′ and the volatilities; its extras are the diagonal of Z.
    pub(super) motion: Coupled,
    /// X′ and the volatilities alone.
    pub(super) state_motion: Coupled,
    /// What Y should end as.
    pub(super) terminal_slopes: Coupled,
    /// From the state to Y₀. Its weights come first.
    pub(super) start_network: Network,
    /// From the time and the state to Z.
    pub(super) z_network: Network,
    pub(super) scales: Scales,
}

impl ScaledGame {
    pub(super) fn new(
        problem: &Problem,
        settings: &Shooting,
        modules: Option<&Modules>,
        observer: &dyn Observer,
    ) -> Result<Self> {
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
            modules: modules.cloned(),
            count: settings.particles.div_ceil(SWARMS).next_multiple_of(16),
            scales: Scales::new(problem, &pilot, settings.steps),
            motion: Coupled::motion(problem, None),
            state_motion: Coupled::state_motion(problem),
            terminal_slopes: Coupled::terminal_slopes(problem, None),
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
        self.terminal_slopes = Coupled::terminal_slopes(&self.problem, Some(&self.scales.envelope));
        train(&self, observer).or(first)
    }

    pub(super) fn has_noise(&self) -> bool {
        !self.problem.noisy_states().is_empty()
    }

    /// The usual networks with their names, in the order of their weights. Without noise there is no Z.
    pub(super) fn networks(&self) -> Vec<(&'static str, &Network)> {
        let z = self.has_noise().then_some((Z, &self.z_network));
        once((Y0, &self.start_network)).chain(z).collect()
    }

    /// The time as Z's network reads it: the middle of `step`, with the duration mapped to [−1, 1].
    pub(super) fn clock(&self, step: usize) -> f64 {
        (2 * step + 1) as f64 / self.settings.steps as f64 - 1.0
    }

    /// Finds the means of a new `stage`, starting from those of the `last` one.
    pub(super) fn settle(&self, stage: &mut Stage, last: Option<&Stage>) {
        let guess: &[f64] = last.map_or(&[], |last| &last.statistics);
        self.motion.settle(stage, guess, self.problem.nesting());
    }

    /// X += σ ΔW.
    pub(super) fn shake_states(&self, volatilities: &[f64], noise: &[f64], states: &mut [f64]) {
        for (source, &axis) in self.problem.noisy_states().iter().enumerate() {
            let shocks = volatilities[self.column(source)]
                .iter()
                .zip(&noise[self.column(source)]);
            for (state, (sigma, noise)) in states[self.column(axis)].iter_mut().zip(shocks) {
                *state += sigma * noise;
            }
        }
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
