//! The fused engine: the usual network, with its passes and its losses' derivatives written by hand.

use mfg_core::discrete::Layout;
use mfg_core::{Parameter, Result, Stream};
use mfg_nn::internal::Descent;
use mfg_nn::{Derivatives, Network, Pass, Trainer, sum_gradients};
use rayon::prelude::*;

use super::architecture::OneHot;
use super::runner::{Runner, Version, take_in_turn};
use crate::learning::deep::examples::{Examples, Update};
use crate::learning::deep::loss::Loss;
use crate::learning::environment::Place;
use crate::weights::Weights;

/// Points in a pass.
const POINTS: usize = 64;
/// A batch is dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;

pub(super) struct FusedRunner {
    inputs: OneHot,
    /// The outputs at each place.
    width: usize,
    parameters: Vec<Parameter>,
    trainer: Trainer,
    target: Vec<f32>,
    /// One for each worker.
    passes: Vec<Pass<f32>>,
    /// The gradients of the workers after the first, which adds to the trainer's own.
    later_gradients: Vec<Vec<f32>>,
}

/// Writes the `outputs` at `places`, which fit in one pass.
fn run(pass: &mut Pass<f32>, weights: &[f32], inputs: OneHot, places: &[Place], outputs: &mut [f32]) {
    pass.set_indices(places.iter().map(|&place| inputs.ones(place)));
    pass.forward(weights);
    let width = outputs.len() / places.len();
    for output in 0..width {
        let slots = outputs[output..].iter_mut().step_by(width);
        for (slot, &value) in slots.zip(pass.output(output, 0)) {
            *slot = value;
        }
    }
}

/// The places for each worker.
fn portion(places: usize) -> usize {
    places.div_ceil(WORKERS).next_multiple_of(POINTS)
}

impl FusedRunner {
    pub(super) fn new(layout: &Layout, role: &str, network: &Network, stream: &mut Stream) -> Result<Self> {
        let weights = network.initial_weights(stream);
        Ok(Self {
            inputs: OneHot::new(layout),
            width: layout.actions().size(),
            parameters: network.parameters(role),
            trainer: Trainer::new(weights.clone())?,
            target: weights,
            passes: (0..WORKERS)
                .map(|_| Pass::new(network, POINTS, Derivatives::none()))
                .collect(),
            later_gradients: vec![vec![0.0; network.size()]; WORKERS - 1],
        })
    }
}

impl Runner for FusedRunner {
    fn outputs(&mut self, version: Version, places: &[Place]) -> Result<Vec<f32>> {
        let weights = match version {
            Version::Current => self.trainer.weights(),
            Version::Target => &self.target,
        };
        let inputs = self.inputs;
        let width = self.width;
        let mut outputs = vec![0.0; places.len() * width];
        if !places.is_empty() {
            let each = portion(places.len());
            let portions = places.par_chunks(each).zip(outputs.par_chunks_mut(each * width));
            self.passes
                .par_iter_mut()
                .zip(portions)
                .for_each(|(pass, (places, outputs))| {
                    for (places, outputs) in places.chunks(POINTS).zip(outputs.chunks_mut(POINTS * width)) {
                        run(pass, weights, inputs, places, outputs);
                    }
                });
        }
        Ok(outputs)
    }

    fn copy_to_target(&mut self) -> Result<()> {
        self.target.copy_from_slice(self.trainer.weights());
        Ok(())
    }

    fn find_gradient(&mut self, examples: &Examples, loss: Loss) -> Result<f64> {
        let places = &examples.places;
        let inputs = self.inputs;
        let width = self.width;
        let share = 1.0 / places.len() as f32;
        let each = portion(places.len());
        // One pass forward and back, on the samples numbered from `first`. Returns their part of the mean loss.
        let work = |weights: &[f32], pass: &mut Pass<f32>, gradient: &mut [f32], first: usize, places: &[Place]| {
            let mut outputs = vec![0.0; places.len() * width];
            run(pass, weights, inputs, places, &mut outputs);
            let mut slopes = vec![0.0; POINTS * width];
            let mut total = 0.0;
            let samples = outputs.chunks_exact(width).zip(slopes.chunks_exact_mut(width));
            for (sample, (outputs, slopes)) in (first..).zip(samples) {
                total += f64::from(share * loss.at(examples.row(sample), outputs, slopes));
            }
            for output in 0..width {
                let seeds = pass.seed_mut(output, 0);
                for (seed, slope) in seeds.iter_mut().zip(slopes[output..].iter().step_by(width)) {
                    *seed = share * slope;
                }
            }
            pass.backward(weights, gradient);
            total
        };
        Ok(self.trainer.find_gradient(|weights, gradient| {
            let later_gradients = self.later_gradients.par_iter_mut().map(Vec::as_mut_slice);
            let workers = self
                .passes
                .par_iter_mut()
                .zip(rayon::iter::once(&mut *gradient).chain(later_gradients));
            let portions = workers.zip(places.par_chunks(each)).enumerate();
            let totals: Vec<f64> = portions
                .map(|(index, ((pass, gradient), places))| {
                    let firsts = (index * each..).step_by(POINTS);
                    let passes = firsts.zip(places.chunks(POINTS));
                    passes
                        .map(|(first, places)| work(weights, pass, gradient, first, places))
                        .sum()
                })
                .collect();
            sum_gradients(&mut self.later_gradients, gradient);
            totals.iter().sum()
        }))
    }

    fn weights(&self) -> Result<Weights> {
        Ok(Weights {
            parameters: self.parameters.clone(),
            values: self.trainer.flat_weights()?,
        })
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
    }

    fn improve(&mut self, updates: &[Update], loss: Loss) -> Result<()> {
        // A caller outside the pool would otherwise have to wake its threads for each update.
        rayon::scope(|_| take_in_turn(self, updates, loss))
    }
}
