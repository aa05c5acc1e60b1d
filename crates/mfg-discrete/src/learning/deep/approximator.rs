//! A network on the one-hot step and state.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result, Stream};
use mfg_nn::{Activation, Derivatives, Network, Pass, Trainer, sum_gradients};
use rayon::prelude::*;

use crate::learning::environment::Place;
use crate::learning::function::{Function, Loss};

/// Points in a pass.
const POINTS: usize = 64;
/// A batch is dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;

struct Worker {
    pass: Pass<f32>,
    gradient: Vec<f32>,
}

pub(in crate::learning) struct Approximator {
    steps: u32,
    outputs: usize,
    trainer: Trainer,
    workers: Vec<Worker>,
    /// For acting, on a few episodes at once.
    narrow: Pass<f32>,
}

fn run(pass: &mut Pass<f32>, weights: &[f32], steps: u32, places: &[Place], outputs: &mut [f32]) {
    pass.set_indices(places.iter().map(|&[step, state]| [step, steps + state]));
    pass.forward(weights);
    let width = outputs.len() / places.len();
    for output in 0..width {
        outputs[output..]
            .iter_mut()
            .step_by(width)
            .zip(pass.output(output, 0))
            .for_each(|(slot, &value)| *slot = value);
    }
}

/// The places for each worker.
fn portion(places: usize) -> usize {
    places.div_ceil(WORKERS).next_multiple_of(POINTS)
}

impl Approximator {
    pub(in crate::learning) fn new(
        layout: &Layout,
        hidden: &[usize],
        outputs: usize,
        stream: &mut Stream,
    ) -> Result<Self> {
        Error::require(
            (1..=16).contains(&hidden.len()) && hidden.iter().all(|width| (1..=2048).contains(width)),
            "hidden",
            "1 to 16 widths, each from 1 to 2048",
        )?;
        let network = Network::categorical(
            layout.steps() + layout.states().size(),
            hidden,
            outputs,
            Activation::Relu,
        );
        Error::require(
            network.size() <= 50_000_000,
            "hidden",
            "narrow enough for at most 50 million weights",
        )?;
        let worker = || Worker {
            pass: Pass::new(&network, POINTS, Derivatives::none()),
            gradient: vec![0.0; network.size()],
        };
        let (workers, narrow) = (
            (0..WORKERS).map(|_| worker()).collect(),
            Pass::new(&network, 16, Derivatives::none()),
        );
        Ok(Self {
            steps: layout.steps() as u32,
            outputs,
            trainer: Trainer::new(network.initial_weights(stream))?,
            workers,
            narrow,
        })
    }

    pub(super) fn weights(&self) -> &[f32] {
        self.trainer.weights()
    }

    /// The outputs under other `weights`, such as a target network's, or else under its own.
    pub(super) fn outputs_under(&mut self, weights: Option<&[f32]>, places: &[Place]) -> Vec<f32> {
        let (weights, steps, width) = (weights.unwrap_or(self.trainer.weights()), self.steps, self.outputs);
        let mut outputs = vec![0.0; places.len() * width];
        if (1..=self.narrow.points()).contains(&places.len()) {
            run(&mut self.narrow, weights, steps, places, &mut outputs);
        } else if !places.is_empty() {
            let portions = places
                .par_chunks(portion(places.len()))
                .zip(outputs.par_chunks_mut(portion(places.len()) * width));
            self.workers
                .par_iter_mut()
                .zip(portions)
                .for_each(|(worker, (places, outputs))| {
                    places
                        .chunks(POINTS)
                        .zip(outputs.chunks_mut(POINTS * width))
                        .for_each(|(places, outputs)| run(&mut worker.pass, weights, steps, places, outputs));
                });
        }
        outputs
    }
}

impl Function for Approximator {
    fn outputs(&mut self, places: &[Place]) -> Vec<f32> {
        self.outputs_under(None, places)
    }

    fn improve(&mut self, places: &[Place], rate: f64, loss: &Loss) -> Result<()> {
        let (steps, width, share, each) = (
            self.steps,
            self.outputs,
            1.0 / places.len() as f32,
            portion(places.len()),
        );
        let work = |weights: &[f32], Worker { pass, gradient }: &mut Worker, first: usize, places: &[Place]| {
            let (mut outputs, mut slopes, mut total) =
                (vec![0.0; places.len() * width], vec![0.0; POINTS * width], 0.0);
            run(pass, weights, steps, places, &mut outputs);
            for (sample, (outputs, slopes)) in
                (first..).zip(outputs.chunks_exact(width).zip(slopes.chunks_exact_mut(width)))
            {
                total += f64::from(share * loss(sample, outputs, slopes));
            }
            for output in 0..width {
                pass.seed_mut(output, 0)
                    .iter_mut()
                    .zip(slopes[output..].iter().step_by(width))
                    .for_each(|(seed, slope)| *seed = share * slope);
            }
            pass.backward(weights, gradient);
            total
        };
        let step = self.trainer.step(rate, |weights, gradient| {
            let portions = self.workers.par_iter_mut().zip(places.par_chunks(each)).enumerate();
            let totals: Vec<f64> = portions
                .map(|(index, (worker, places))| {
                    (index * each..)
                        .step_by(POINTS)
                        .zip(places.chunks(POINTS))
                        .map(|(first, places)| work(weights, worker, first, places))
                        .sum()
                })
                .collect();
            sum_gradients(self.workers.iter_mut().map(|worker| &mut worker.gradient), gradient);
            totals.iter().sum()
        });
        step.map(drop)
    }
}
