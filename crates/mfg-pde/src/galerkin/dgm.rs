//! The deep Galerkin method (Sirignano and Spiliopoulos, 2018) as the tutorial of Dayanıklı and Laurière gives it:
//! gated networks, and gradient steps, at fresh points each step, on
//!
//! loss = mean of (HJB² + Fokker-Planck²) + mean of initial² + mean of terminal² + mean of |population means' residuals|².

use std::iter::repeat_n;

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use mfg_nn::{Optimiser, Trainer, sum_gradients};
use mfg_sde::internal::{Lesson, train};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::ansatz::{Ansatz, Shape};
use super::learnt::Learnt;
use super::residuals::Equations;
use super::slice::{Place, Slice, point_count};
use super::survey::{find_frame, require_initial_density};
use super::worker::{Misses, Worker};

/// Slices are dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;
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
    /// How a gradient becomes a step. The tutorial's is Adam.
    pub optimiser: Optimiser,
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
        self.points as f64 * (150.0 * width * layers * channels + 8.0 * channels * self.times as f64)
            + 300.0 * width * width * layers
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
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
        let mut stream = Streams::new(self.seed).named("dgm").stream(0);
        let weights = ansatz.initial_weights(&mut stream);
        let trainer = Trainer::with_optimiser(weights, &ansatz.matrix_shapes(), self.optimiser)?;
        let (weights, run) = train(
            &mut Sampling::new(&ansatz, &equations, self, stream),
            trainer,
            self.rate,
            [DEFAULT_ITERATIONS, STEPS_PER_ITERATION],
            stop,
            observer,
        )?;
        let weights = weights.into_iter().map(f64::from).collect();
        Ok(Learnt::into_solution(ansatz, weights, run))
    }
}

/// The loss at fresh points.
struct Sampling<'a> {
    ansatz: &'a Ansatz,
    times: usize,
    points: usize,
    learners: Vec<Learner<'a>>,
    stream: Stream,
}

impl<'a> Sampling<'a> {
    fn new(ansatz: &'a Ansatz, equations: &'a Equations, settings: &Dgm, stream: Stream) -> Self {
        let points = point_count(ansatz.problem.dimension(), settings.points);
        let learners = (0..WORKERS)
            .map(|_| Learner {
                worker: Worker::new(ansatz, equations, points),
                gradient: vec![0.0; ansatz.size()],
            })
            .collect();
        Self {
            ansatz,
            times: settings.times,
            points,
            learners,
            stream,
        }
    }

    /// A slice at each end, and evenly spaced ones between them, all shifted by one random amount.
    fn draw_slices(&mut self) -> Vec<Slice> {
        let duration = self.ansatz.problem.setup().duration;
        let shift = self.stream.uniform();
        let mut draw = |place, time| Slice::draw(self.ansatz, place, time, self.points, &mut self.stream);
        let mut slices = Vec::with_capacity(self.times + 2);
        slices.push(draw(Place::Start, 0.0));
        for index in 0..self.times {
            slices.push(draw(
                Place::Interior,
                duration * (index as f64 + shift) / self.times as f64,
            ));
        }
        slices.push(draw(Place::End, duration));
        slices
    }
}

impl Lesson for Sampling<'_> {
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let slices = self.draw_slices();
        let time_share = 1.0 / self.times as f64;
        let losses: Vec<f64> = self
            .learners
            .par_iter_mut()
            .zip(slices.par_chunks(slices.len().div_ceil(WORKERS)))
            .map(|(learner, slices)| learner.learn(slices, time_share, weights))
            .collect();
        sum_gradients(self.learners.iter_mut().map(|learner| &mut learner.gradient), gradient);
        losses.iter().sum()
    }
}

/// A worker with its part of the gradient.
struct Learner<'a> {
    worker: Worker<'a, f32>,
    gradient: Vec<f32>,
}

impl Learner<'_> {
    /// Returns the loss on `slices`, and adds its gradient. `time_share` is one slice's weight in a mean over time.
    fn learn(&mut self, slices: &[Slice], time_share: f64, weights: &[f32]) -> f64 {
        let sum_of_squares = |misses: &[f64]| misses.iter().map(|miss| miss * miss).sum::<f64>();
        let mut loss = 0.0;
        for slice in slices {
            let points = slice.shares.len();
            let slice_share = if slice.place == Place::Interior {
                time_share
            } else {
                1.0
            };
            let row_share = slice_share / points as f64;
            let Misses { rows, means } = self.worker.evaluate(slice, weights);
            loss += row_share * sum_of_squares(&rows) + time_share * sum_of_squares(&means);

            let row_seeds = rows.iter().map(|row| 2.0 * row_share * row);
            let mean_seeds = means.iter().flat_map(|mean| repeat_n(2.0 * time_share * mean, points));
            let seeds: Vec<f64> = row_seeds.chain(mean_seeds).collect();
            self.worker.add_gradient(slice, &seeds, weights, &mut self.gradient);
        }
        loss
    }
}

#[cfg(test)]
mod tests {
    use mfg_models::{Game, ModelFile};

    use super::*;

    #[test]
    fn the_gradient_matches_finite_differences() {
        for model in ["trading-sell", "plaza", "electricity"] {
            let Game::Continuous(problem) = ModelFile::open(model).unwrap().build().unwrap().game else {
                unreachable!()
            };
            let shape = Shape {
                is_constrained: false,
                width: 3,
                layers: 1,
                modes: 3,
            };
            let ansatz = Ansatz::new(&problem, find_frame(&problem, false, &()).unwrap(), shape);
            let equations = Equations::new(&ansatz);
            let settings = Dgm {
                times: 2,
                points: 16,
                ..Dgm::default()
            };
            let loss = |weights: &[f32], gradient: &mut [f32]| {
                Sampling::new(&ansatz, &equations, &settings, Streams::new(1).stream(0)).loss(weights, gradient)
            };
            let weights: Vec<f32> = (0..ansatz.size()).map(|index| 0.4 * (index as f32).sin()).collect();
            let mut gradient = vec![0.0; ansatz.size()];
            loss(&weights, &mut gradient);
            let largest = gradient.iter().fold(0.0_f32, |largest, slope| largest.max(slope.abs()));
            for (index, &slope) in gradient.iter().enumerate() {
                let [above, below] = [0.004, -0.004].map(|nudge| {
                    let mut nudged = weights.clone();
                    nudged[index] += nudge;
                    loss(&nudged, &mut vec![0.0; weights.len()])
                });
                approx::assert_relative_eq!(
                    slope,
                    ((above - below) / 0.008) as f32,
                    epsilon = 2e-4 * largest,
                    max_relative = 2e-3
                );
            }
        }
    }
}
