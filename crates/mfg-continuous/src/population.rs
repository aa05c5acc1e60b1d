//! The population that a control induces, as a system of interacting particles:
//!
//! dXⁱ = drift(Xⁱ, control, population) dt + σ dWⁱ, where the population is that of the particles themselves.

use mfg_core::continuous::batch::{decorrelate, draw_normals, in_parallel, initial_states, spreads};
use mfg_core::continuous::{Evaluator, Feedback, Given, Moments, Problem};
use mfg_core::{Error, Observer, Result, Streams};

use crate::density::Density;
use crate::particles::{self, Phase, Scheme, Walkers};
use crate::snapshot::{Snapshot, Snapshots};

/// Particles whose states are kept at every step.
const SAMPLED: usize = 1024;

/// Players whose paths are reported.
const PATHS: usize = 8;

/// The states in one parallel piece of work on the control.
const PIECE: usize = 1024;

/// A state or a cost this large has blown up.
const BLOWN_UP: f64 = 1e100;

/// A simulation of the population. Noise is antithetic, and matched in its first two moments.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ParticleSystem {
    /// The number of particles, rounded up to a multiple of 16.
    pub particles: usize,
    /// The number of time steps.
    pub steps: usize,
    /// How a step is taken.
    pub scheme: Scheme,
    /// The seed of all random numbers.
    pub seed: u64,
}

/// What a [`ParticleSystem`] found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Particles {
    /// A player's mean cost. A density in it is a kernel estimate, which blurs narrow humps; a certificate's is not.
    pub cost: f64,
    /// The population at the start and after each step.
    pub moments: Vec<Moments>,
    /// A few players' paths, by player, time and state.
    pub paths: Vec<Vec<Vec<f64>>>,
}

/// A simulation, with all that a reply to it needs.
pub(crate) struct Induced {
    pub(crate) summary: Particles,
    pub(crate) snapshots: Snapshots,
    /// Some particles' states at each time.
    pub(crate) samples: Vec<Vec<f64>>,
}

impl ParticleSystem {
    /// A system with Heun's scheme and the seed 0.
    pub fn new(particles: usize, steps: usize) -> Self {
        Self {
            particles,
            steps,
            scheme: Scheme::Heun,
            seed: 0,
        }
    }

    /// Lets every particle follow `feedback`.
    pub fn simulate(&self, problem: &Problem, feedback: &dyn Feedback) -> Result<Particles> {
        Error::require_count(self.particles, "particles", 128, 10_000_000)?;
        Error::require_count(self.steps, "steps", 1, 100_000)?;
        Ok(self.induce(problem, feedback, &())?.summary)
    }

    pub(crate) fn induce(
        &self,
        problem: &Problem,
        feedback: &dyn Feedback,
        observer: &dyn Observer,
    ) -> Result<Induced> {
        let count = self.particles.next_multiple_of(16);
        let dt = problem.setup().duration / self.steps as f64;
        let noisy = problem.noisy_states();
        let mut simulation = Simulation::new(problem, feedback, self.steps, count);
        let rates = particles::rates(problem, Given::Controls);
        let mut stream = Streams::new(self.seed).named("population").stream(0);
        let mut walkers = Walkers::new(initial_states(problem, count, &mut stream), problem.dimension());

        for step in 0..self.steps {
            observer.go_on()?;
            let mut noise = draw_normals(noisy.len(), count, &mut stream);
            decorrelate(&mut noise, &walkers.states, count);
            walkers.step(self.scheme, dt, noisy, &noise, |phase, states| {
                simulation.visit(&rates, step, phase, states)
            });
            let is_finite = walkers
                .states
                .iter()
                .chain(&walkers.costs)
                .all(|number| number.abs() < BLOWN_UP);
            if !is_finite {
                return Err(not_finite(dt * (step + 1) as f64));
            }
        }

        let terminal = simulation.visit(
            &particles::terminal_cost(problem),
            self.steps,
            Phase::Start,
            &walkers.states,
        );
        let costs: Vec<f64> = walkers
            .costs
            .iter()
            .zip(terminal)
            .map(|(running, terminal)| running + terminal)
            .collect();
        let [cost, _] = spreads(&costs, count)[0];
        if !cost.is_finite() {
            return Err(not_finite(problem.setup().duration));
        }
        Ok(simulation.finish(cost))
    }
}

fn not_finite(time: f64) -> Error {
    Error::Diverged(format!(
        "the players' states or costs are NaN or infinite by t = {time:.3}; check that the formulas are finite wherever a player can be, or shorten `T`"
    ))
}

/// A simulation under way, and what it has seen so far.
struct Simulation<'a> {
    problem: &'a Problem,
    feedback: &'a dyn Feedback,
    steps: usize,
    /// The number of particles.
    count: usize,
    integrands: Evaluator,
    moments: Vec<Moments>,
    paths: Vec<Vec<Vec<f64>>>,
    snapshots: Snapshots,
    samples: Vec<Vec<f64>>,
}

impl<'a> Simulation<'a> {
    fn new(problem: &'a Problem, feedback: &'a dyn Feedback, steps: usize, count: usize) -> Self {
        Self {
            problem,
            feedback,
            steps,
            count,
            integrands: problem.compile(Given::Controls, |at| at.integrands.clone()),
            moments: Vec::new(),
            paths: vec![Vec::new(); PATHS],
            snapshots: Snapshots::default(),
            samples: Vec::new(),
        }
    }

    fn time(&self, step: usize, phase: Phase) -> f64 {
        let steps_done = match phase {
            Phase::Start => step,
            Phase::PredictedEnd => step + 1,
        };
        self.problem.setup().duration * steps_done as f64 / self.steps as f64
    }

    /// Notes that the population is at `states`, and evaluates `formulas` for each of its particles.
    fn visit(&mut self, formulas: &Evaluator, step: usize, phase: Phase, states: &[f64]) -> Vec<f64> {
        let dimension = self.problem.dimension();
        let time = self.time(step, phase);
        let feedback = self.feedback;
        let controls = in_parallel(states, dimension, PIECE, |states| feedback.controls(time, states));

        let estimate = self
            .problem
            .reads_density()
            .then(|| Density::estimate(states, dimension));
        let mut snapshot = Snapshot::new(time, vec![0.0; self.problem.statistics()], estimate);
        let density = snapshot.density(states, dimension);
        // A mean may read other means. Each pass settles one more level of them.
        for _ in 0..self.problem.nesting() {
            snapshot.statistics = self.integrands.means(&snapshot.batch(states, &controls, &density));
        }

        let found = formulas.evaluate(&snapshot.batch(states, &controls, &density), &[]);
        match phase {
            Phase::Start => {
                self.record(time, states, &controls);
                self.snapshots.by_time.push(snapshot);
            }
            Phase::PredictedEnd => self.snapshots.predicted.push(snapshot),
        }
        found
    }

    fn record(&mut self, time: f64, states: &[f64], controls: &[f64]) {
        let state_spreads = spreads(states, self.count);
        let means = state_spreads.iter().map(|&[mean, _]| mean).collect();
        let variances = state_spreads
            .iter()
            .map(|&[_, deviation]| deviation * deviation)
            .collect();
        let mean_controls = spreads(controls, self.count)
            .into_iter()
            .map(|[mean, _]| mean)
            .collect();
        self.moments.push(Moments::new(time, means, variances, mean_controls));
        for (player, path) in self.paths.iter_mut().enumerate() {
            path.push(states.chunks_exact(self.count).map(|column| column[player]).collect());
        }
        self.samples.push(sample(states, self.count));
    }

    fn finish(self, cost: f64) -> Induced {
        Induced {
            summary: Particles {
                cost,
                moments: self.moments,
                paths: self.paths,
            },
            snapshots: self.snapshots,
            samples: self.samples,
        }
    }
}

/// The first particles of each half, so that the sample is antithetic too.
fn sample(states: &[f64], count: usize) -> Vec<f64> {
    states
        .chunks_exact(count / 2)
        .flat_map(|half| &half[..half.len().min(SAMPLED / 2)])
        .copied()
        .collect()
}
