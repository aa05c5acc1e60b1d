//! The loss and its gradient on the fused engine.

use std::iter::repeat_n;

use mfg_core::Result;
use mfg_nn::internal::Descent;
use mfg_nn::{Optimiser, Trainer, sum_gradients};
use mfg_sde::internal::Lesson;
use rayon::prelude::*;

use super::sampling::Sampling;
use crate::galerkin::ansatz::Ansatz;
use crate::galerkin::residuals::Equations;
use crate::galerkin::slice::{Place, Slice};
use crate::galerkin::worker::{Misses, Worker};

/// Slices are dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;

pub(super) struct FusedLesson<'a> {
    sampling: Sampling<'a>,
    learners: Vec<Learner<'a>>,
    trainer: Trainer,
}

impl<'a> FusedLesson<'a> {
    pub(super) fn new(
        ansatz: &'a Ansatz,
        equations: &'a Equations,
        mut sampling: Sampling<'a>,
        optimiser: Optimiser,
    ) -> Result<Self> {
        let weights = ansatz.initial_weights(&mut sampling.stream);
        let learner = |_| Learner {
            worker: Worker::new(ansatz, equations, sampling.points),
            gradient: vec![0.0; ansatz.size()],
        };
        Ok(Self {
            learners: (0..WORKERS).map(learner).collect(),
            sampling,
            trainer: Trainer::with_optimiser(weights, &ansatz.matrix_shapes(), optimiser)?,
        })
    }
}

impl Lesson for FusedLesson<'_> {
    fn find_gradient(&mut self) -> Result<f64> {
        let slices = self.sampling.draw_slices();
        let time_share = 1.0 / self.sampling.times as f64;
        let learners = &mut self.learners;
        Ok(self.trainer.find_gradient(|weights, gradient| {
            let losses: Vec<f64> = learners
                .par_iter_mut()
                .zip(slices.par_chunks(slices.len().div_ceil(WORKERS)))
                .map(|(learner, slices)| learner.learn(slices, time_share, weights))
                .collect();
            sum_gradients(learners.iter_mut().map(|learner| &mut learner.gradient), gradient);
            losses.iter().sum()
        }))
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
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
