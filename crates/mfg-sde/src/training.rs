//! Gradient descent as an iteration of the shared driver.

use mfg_core::{Error, Iteration, Observer, Pacing, Result, Run, StopRule, drive};
use mfg_nn::{Schedule, Trainer};

/// A loss to descend.
pub trait Lesson {
    /// Adds to `gradient` that of the loss on a fresh batch, and returns the loss.
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64;

    /// Called after each gradient step, with the number done and the number planned.
    fn review(&mut self, _weights: &[f32], _done: usize, _planned: usize) -> Result<()> {
        Ok(())
    }
}

struct Training<'a> {
    lesson: &'a mut dyn Lesson,
    trainer: Trainer,
    rate: f64,
    steps_per_iteration: usize,
    done: usize,
    planned: usize,
    /// The sum and number of losses since the last measurement.
    recent: (f64, usize),
    kept: Vec<f32>,
    is_restored: bool,
}

/// Trains with a rate that falls from `rate` to almost 0 over the run. An iteration is
/// `steps_per_iteration` gradient steps, and there are `iterations` unless `stop` says otherwise.
pub fn train(
    lesson: &mut dyn Lesson,
    trainer: Trainer,
    rate: f64,
    [iterations, steps_per_iteration]: [usize; 2],
    stop: StopRule,
    observer: &mut dyn Observer,
) -> Result<(Vec<f32>, Run)> {
    Error::require_positive(rate, "rate")?;
    let iterations = stop.iterations.unwrap_or(iterations);
    let planned = iterations.saturating_mul(steps_per_iteration);
    let mut training = Training {
        lesson,
        trainer,
        rate,
        steps_per_iteration,
        done: 0,
        planned,
        recent: (0.0, 0),
        kept: Vec::new(),
        is_restored: false,
    };
    let mut pacing = Pacing::up_to(iterations);
    pacing.thinning = 0.02;
    let run = drive(&mut training, pacing, stop.with_iterations(iterations), observer)?;
    Ok((
        if training.is_restored {
            training.kept
        } else {
            training.trainer.weights().to_vec()
        },
        run,
    ))
}

impl Iteration for Training<'_> {
    fn step(&mut self) -> Result<()> {
        self.step_observed(&())
    }

    fn step_observed(&mut self, observer: &dyn Observer) -> Result<()> {
        for _ in 0..self.steps_per_iteration {
            observer.go_on()?;
            let rate = self.rate * Schedule::Cosine(1e-3).share(self.done, self.planned);
            let loss = self
                .trainer
                .step(rate, |weights, gradient| self.lesson.loss(weights, gradient))?;
            (self.done, self.recent) = (self.done + 1, (self.recent.0 + loss, self.recent.1 + 1));
            self.lesson.review(self.trainer.weights(), self.done, self.planned)?;
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(match std::mem::take(&mut self.recent) {
            (_, 0) => self
                .lesson
                .loss(self.trainer.weights(), &mut vec![0.0; self.trainer.weights().len()]),
            (sum, count) => sum / count as f64,
        })
    }

    fn keep(&mut self) {
        self.kept = self.trainer.weights().to_vec();
    }

    fn restore(&mut self) {
        self.is_restored = true;
    }
}
