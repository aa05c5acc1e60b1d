//! The population that a control induces, as a system of interacting particles.

use mfg_core::continuous::{Batch, Evaluator, Expr, Feedback, Given, Moments, Point, Problem};
use mfg_core::{Error, Observer, Result, Streams};

use crate::density::Density;
use crate::particles::{Scheme, Walkers};
use mfg_core::continuous::batch::{decorrelate, draw_normals, in_parallel, initial_states, spreads};

/// Particles whose states are kept at every step.
const SAMPLED: usize = 1024;
const PATHS: usize = 8;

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

/// All that a lone player reads of the population at one moment.
#[derive(Debug, Clone)]
pub(crate) struct Snapshot {
    pub(crate) time: f64,
    pub(crate) statistics: Vec<f64>,
    /// A weighted mixture. If it is empty, the density is taken to be 1.
    pub(crate) densities: Vec<(f64, Density)>,
}

impl Snapshot {
    fn density(&self, states: &[f64], dimension: usize) -> Vec<f64> {
        let mut total = vec![f64::from(self.densities.is_empty()); states.len() / dimension];
        for (weight, density) in &self.densities {
            total
                .iter_mut()
                .zip(in_parallel(states, dimension, 2048, |states| density.at(states)))
                .for_each(|(total, height)| *total += weight * height);
        }
        total
    }

    /// `formulas` for players at `states` among this population, with the controls or adjoints `given`.
    pub(crate) fn evaluate(&self, formulas: &Evaluator, states: &[f64], given: &[f64], dimension: usize) -> Vec<f64> {
        formulas.evaluate(
            &Batch {
                time: self.time,
                states,
                given,
                statistics: &self.statistics,
                density: &self.density(states, dimension),
            },
            &[],
        )
    }
}

/// What [`Walkers::step`] needs.
pub(crate) fn rates<'g>(at: &Point<'g>) -> Vec<Expr<'g>> {
    [
        &at.equations.drift[..],
        &at.equations.volatility,
        &[at.equations.running_cost],
    ]
    .concat()
}

pub(crate) fn terminal_cost(problem: &Problem) -> Evaluator {
    problem.compile(Given::Controls, |at| vec![at.equations.terminal_cost])
}

/// A simulation, with all that a reply to it needs.
pub(crate) struct Induced {
    pub(crate) summary: Particles,
    /// At the start and the predicted end of each step, and then at the last time.
    pub(crate) snapshots: Vec<Snapshot>,
    /// Some particles' states at each time.
    pub(crate) samples: Vec<Vec<f64>>,
}

/// The first particles of each half, so that the sample is antithetic too.
fn sample(states: &[f64], count: usize) -> Vec<f64> {
    states
        .chunks_exact(count / 2)
        .flat_map(|half| &half[..half.len().min(SAMPLED / 2)])
        .copied()
        .collect()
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
        let (dimension, count, dt) = (
            problem.dimension(),
            self.particles.next_multiple_of(16),
            problem.setup().duration / self.steps as f64,
        );
        let (integrands, rates) = (
            problem.compile(Given::Controls, |at| at.integrands.clone()),
            problem.compile(Given::Controls, rates),
        );
        let mut stream = Streams::new(self.seed).named("population").stream(0);
        let mut walkers = Walkers::new(initial_states(problem, count, &mut stream), dimension);
        let summary = Particles {
            cost: 0.0,
            moments: Vec::new(),
            paths: vec![Vec::new(); PATHS],
        };
        let mut induced = Induced {
            summary,
            snapshots: Vec::new(),
            samples: Vec::new(),
        };
        let look = |step: usize, is_predicted: bool, states: &[f64], formulas: &Evaluator, induced: &mut Induced| {
            let time = problem.setup().duration * step as f64 / self.steps as f64;
            let controls = in_parallel(states, dimension, 1024, |states| feedback.controls(time, states));
            let densities = problem
                .reads_density()
                .then(|| (1.0, Density::estimate(states, dimension)))
                .into_iter()
                .collect();
            let mut snapshot = Snapshot {
                time,
                statistics: vec![0.0; problem.statistics()],
                densities,
            };
            let density = snapshot.density(states, dimension);
            for _ in 0..problem.nesting() {
                snapshot.statistics = integrands.means(&Batch {
                    time,
                    states,
                    given: &controls,
                    statistics: &snapshot.statistics,
                    density: &density,
                });
            }
            if !is_predicted {
                induced.record(time, states, &controls, count);
            }
            let found = formulas.evaluate(
                &Batch {
                    time,
                    states,
                    given: &controls,
                    statistics: &snapshot.statistics,
                    density: &density,
                },
                &[],
            );
            induced.snapshots.push(snapshot);
            found
        };
        for step in 0..self.steps {
            observer.go_on()?;
            let mut noise = draw_normals(problem.noisy_states().len(), count, &mut stream);
            decorrelate(&mut noise, &walkers.states, count);
            walkers.step(self.scheme, dt, problem.noisy_states(), &noise, |end, states| {
                look(step + end, end == 1, states, &rates, &mut induced)
            });
            if !walkers
                .states
                .iter()
                .chain(&walkers.costs)
                .all(|number| number.abs() < 1e100)
            {
                return Err(not_finite(dt * (step + 1) as f64));
            }
        }
        let terminal = look(
            self.steps,
            false,
            &walkers.states,
            &terminal_cost(problem),
            &mut induced,
        );
        let costs: Vec<f64> = walkers
            .costs
            .iter()
            .zip(terminal)
            .map(|(running, terminal)| running + terminal)
            .collect();
        induced.summary.cost = spreads(&costs, count)[0][0];
        if induced.summary.cost.is_finite() {
            Ok(induced)
        } else {
            Err(not_finite(problem.setup().duration))
        }
    }
}

fn not_finite(time: f64) -> Error {
    Error::Diverged(format!(
        "the players' states or costs are NaN or infinite by t = {time:.3}; check that the formulas are finite wherever a player can be, or shorten `T`"
    ))
}

impl Induced {
    fn record(&mut self, time: f64, states: &[f64], controls: &[f64], count: usize) {
        let (means, variances) = spreads(states, count)
            .into_iter()
            .map(|[mean, deviation]| (mean, deviation * deviation))
            .unzip();
        self.summary.moments.push(Moments::new(
            time,
            means,
            variances,
            spreads(controls, count).into_iter().map(|[mean, _]| mean).collect(),
        ));
        self.summary
            .paths
            .iter_mut()
            .enumerate()
            .for_each(|(player, path)| path.push(states[player..].iter().step_by(count).copied().collect()));
        self.samples.push(sample(states, count));
    }
}
