//! The deep Galerkin method as the tutorial gives it: gated networks, and gradient steps on the squared residuals
//! of the equations and of their initial and terminal conditions, at fresh points each step.

use mfg_core::continuous::{Problem, Solution};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use mfg_nn::{Optimiser, Trainer, sum_gradients};
use mfg_sde::internal::{Lesson, train};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::ansatz::{Ansatz, Shape};
use super::frame::Frame;
use super::residuals::{Equations, Place};
use super::slice::{Slice, point_count};
use super::worker::Worker;
use super::{Learnt, require_initial_density};

/// Slices are dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;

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
        let (width, layers, channels) = (
            self.width as f64,
            self.layers as f64,
            (problem.dimension() as f64 + 2.0).powi(2) / 2.0,
        );
        self.points as f64 * (150.0 * width * layers * channels + 8.0 * channels * self.times as f64)
            + 300.0 * width * width * layers
    }

    /// Runs the method on `problem`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, problem: &Problem, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Self::supports(problem)?;
        for (count, name, least, most) in [
            (self.width, "width", 1, 1024),
            (self.layers, "layers", 1, 16),
            (self.times, "times", 1, 4096),
            (self.points, "points", 16, 1 << 16),
        ] {
            Error::require_count(count, name, least, most)?;
        }
        let ansatz = Ansatz::new(
            problem,
            Frame::new(problem, false, observer)?,
            Shape {
                is_constrained: false,
                width: self.width,
                layers: self.layers,
                modes: 8,
            },
        );
        let (equations, mut stream) = (Equations::new(&ansatz), Streams::new(self.seed).named("dgm").stream(0));
        let mut weights = [(); 2]
            .map(|()| ansatz.network.initial_weights::<f32>(&mut stream))
            .concat();
        weights.resize(ansatz.size(), 0.0);
        let shapes = [
            ansatz.network.shapes(),
            ansatz.network.shapes(),
            vec![[problem.statistics(), ansatz.shape.modes]],
        ]
        .concat();
        let trainer = Trainer::with_optimiser(weights, &shapes, self.optimiser)?;
        let (weights, run) = train(
            &mut Sampling::new(&ansatz, &equations, self, stream),
            trainer,
            self.rate,
            [2000, 1],
            stop,
            observer,
        )?;
        Ok(Learnt::into_solution(
            ansatz,
            weights.into_iter().map(f64::from).collect(),
            run,
        ))
    }
}

struct Sampling<'a> {
    ansatz: &'a Ansatz,
    times: usize,
    points: usize,
    workers: Vec<(Worker<'a, f32>, Vec<f32>)>,
    stream: Stream,
}

impl<'a> Sampling<'a> {
    fn new(ansatz: &'a Ansatz, equations: &'a Equations, settings: &Dgm, stream: Stream) -> Self {
        let points = point_count(ansatz.problem.dimension(), settings.points);
        let workers = (0..WORKERS)
            .map(|_| (Worker::new(ansatz, equations, points), vec![0.0; ansatz.size()]))
            .collect();
        Self {
            ansatz,
            times: settings.times,
            points,
            workers,
            stream,
        }
    }
}

impl Lesson for Sampling<'_> {
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let (duration, shift, points) = (self.ansatz.problem.setup().duration, self.stream.uniform(), self.points);
        let interior =
            (0..self.times).map(|index| (Place::Interior, duration * (index as f64 + shift) / self.times as f64));
        let moments = [(Place::Start, 0.0)]
            .into_iter()
            .chain(interior)
            .chain([(Place::End, duration)]);
        let slices: Vec<Slice> = moments
            .map(|(place, time)| Slice::draw(self.ansatz, place, time, points, &mut self.stream))
            .collect();
        let share = 1.0 / self.times as f64;
        let learn = |((worker, gradient), slices): (&mut (Worker<f32>, Vec<f32>), &[Slice])| {
            let one = |slice: &Slice| {
                let (rows, means) = worker.evaluate(slice, weights);
                let row_share = if slice.place == Place::Interior { share } else { 1.0 } / points as f64;
                let seeds: Vec<f64> = rows
                    .iter()
                    .map(|row| 2.0 * row_share * row)
                    .chain(
                        means
                            .iter()
                            .flat_map(|mean| std::iter::repeat_n(2.0 * share * mean, points)),
                    )
                    .collect();
                worker.add_gradient(slice, &seeds, weights, gradient);
                row_share * rows.iter().map(|row| row * row).sum::<f64>()
                    + share * means.iter().map(|mean| mean * mean).sum::<f64>()
            };
            slices.iter().map(one).sum::<f64>()
        };
        let losses: Vec<f64> = self
            .workers
            .par_iter_mut()
            .zip(slices.par_chunks(slices.len().div_ceil(WORKERS)))
            .map(learn)
            .collect();
        sum_gradients(self.workers.iter_mut().map(|(_, gradient)| gradient), gradient);
        losses.iter().sum()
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
            let ansatz = Ansatz::new(
                &problem,
                Frame::new(&problem, false, &()).unwrap(),
                Shape {
                    is_constrained: false,
                    width: 3,
                    layers: 1,
                    modes: 3,
                },
            );
            let (equations, settings) = (
                Equations::new(&ansatz),
                Dgm {
                    times: 2,
                    points: 16,
                    ..Dgm::default()
                },
            );
            let loss = |weights: &[f32], gradient: &mut [f32]| {
                Sampling::new(&ansatz, &equations, &settings, Streams::new(1).stream(0)).loss(weights, gradient)
            };
            let (weights, mut gradient): (Vec<f32>, _) = (
                (0..ansatz.size()).map(|index| 0.4 * (index as f32).sin()).collect(),
                vec![0.0; ansatz.size()],
            );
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
