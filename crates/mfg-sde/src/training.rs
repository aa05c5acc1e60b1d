//! Gradient descent as an iteration of the shared driver.

use mfg_core::{Error, Iteration, Observer, Pacing, Result, Run, StopRule, drive};
use mfg_nn::Schedule;
use mfg_nn::internal::Descent;

/// The learning rate ends at this share of its peak.
const LAST_RATE: f64 = 1e-3;

/// A loss to descend.
pub trait Lesson {
    /// Finds the gradient of the loss on a fresh batch, and returns the loss.
    fn find_gradient(&mut self) -> Result<f64>;

    /// The weights, with that gradient.
    fn descent(&mut self) -> &mut dyn Descent;

    /// Whether an iteration may end early, given the `losses` of its steps so far and the share of the peak rate.
    fn has_learnt_enough(&self, _losses: &[f64], _rate_share: f64) -> bool {
        false
    }

    /// Called after each iteration's gradient steps.
    fn review(&mut self) -> Result<()> {
        Ok(())
    }
}

struct Training<'a> {
    lesson: &'a mut dyn Lesson,
    rate: f64,
    steps_per_iteration: usize,
    /// The steps planned for the iterations so far, whether or not they were all taken.
    done: usize,
    planned: usize,
    /// The losses since the last measurement.
    recent: Tally,
    /// The best weights so far, unless they could not be read from their device.
    kept: Result<Vec<f32>>,
    is_restored: bool,
}

#[derive(Default)]
struct Tally {
    sum: f64,
    count: usize,
}

/// Trains with a rate that falls from `rate` to almost 0 over the run. An iteration is up to
/// `steps_per_iteration` gradient steps, and there are `iterations` unless `stop` says otherwise.
pub fn train(
    lesson: &mut dyn Lesson,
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
        rate,
        steps_per_iteration,
        done: 0,
        planned,
        recent: Tally::default(),
        kept: Ok(Vec::new()),
        is_restored: false,
    };
    let mut pacing = Pacing::up_to(iterations);
    pacing.thinning = 0.02;
    let run = drive(&mut training, pacing, stop.with_iterations(iterations), observer)?;
    let weights = if training.is_restored {
        training.kept?
    } else {
        training.lesson.descent().flat_weights()?
    };
    Ok((weights, run))
}

impl Iteration for Training<'_> {
    fn step(&mut self) -> Result<()> {
        self.step_observed(&())
    }

    fn step_observed(&mut self, observer: &dyn Observer) -> Result<()> {
        let mut losses = Vec::new();
        for step in 0..self.steps_per_iteration {
            observer.go_on()?;
            let share = Schedule::Cosine(LAST_RATE).share(self.done + step, self.planned);
            let loss = self.lesson.find_gradient()?;
            self.lesson.descent().descend(self.rate * share)?;
            losses.push(loss);
            self.recent.sum += loss;
            self.recent.count += 1;
            if self.lesson.has_learnt_enough(&losses, share) {
                break;
            }
        }
        self.done += self.steps_per_iteration;
        self.lesson.review()
    }

    fn measure(&mut self) -> Result<f64> {
        let recent = std::mem::take(&mut self.recent);
        if recent.count > 0 {
            return Ok(recent.sum / recent.count as f64);
        }
        self.lesson.find_gradient()
    }

    fn keep(&mut self) {
        self.kept = self.lesson.descent().flat_weights();
    }

    fn restore(&mut self) {
        self.is_restored = true;
    }
}

#[cfg(test)]
mod tests {
    use mfg_nn::Trainer;

    use super::*;

    /// Has learnt enough after three steps, while the rate is high.
    struct Quick {
        trainer: Trainer,
        steps: usize,
        steps_by_iteration: Vec<usize>,
    }

    impl Lesson for Quick {
        fn find_gradient(&mut self) -> Result<f64> {
            self.steps += 1;
            Ok(self.trainer.find_gradient(|_, _| 1.0))
        }

        fn descent(&mut self) -> &mut dyn Descent {
            &mut self.trainer
        }

        fn has_learnt_enough(&self, losses: &[f64], rate_share: f64) -> bool {
            losses.len() >= 3 && rate_share > 0.5
        }

        fn review(&mut self) -> Result<()> {
            self.steps_by_iteration.push(std::mem::take(&mut self.steps));
            Ok(())
        }
    }

    #[test]
    fn iterations_that_end_early_leave_the_schedule_as_planned() {
        let mut lesson = Quick {
            trainer: Trainer::new(vec![0.0]).unwrap(),
            steps: 0,
            steps_by_iteration: Vec::new(),
        };
        train(&mut lesson, 0.1, [4, 10], StopRule::default(), &mut ()).unwrap();
        assert_eq!(lesson.steps_by_iteration[1..], [3, 10, 10]);
    }
}
