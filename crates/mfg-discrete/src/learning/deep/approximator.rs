//! A network from the one-hot step and state to a number for each action.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result, Stream};
use mfg_nn::{Activation, Derivatives, Network, Pass, Schedule, Trainer, sum_gradients};
use rayon::prelude::*;

use super::loss::{Examples, Loss};
use crate::learning::environment::Place;

/// Points in a pass.
const POINTS: usize = 64;
/// Points in the pass for acting, which is on a few episodes at once.
const NARROW_POINTS: usize = 16;
/// A batch is dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;

/// Targets have a size near 1, so a loss this large can only be a runaway.
const RUNAWAY: f64 = 1e15;

struct Worker {
    pass: Pass<f32>,
    gradient: Vec<f32>,
}

pub(super) struct Approximator {
    steps: u32,
    /// The outputs at each place.
    width: usize,
    trainer: Trainer,
    workers: Vec<Worker>,
    /// For acting.
    narrow: Pass<f32>,
}

/// Writes the `outputs` at `places`, which fit in one pass. The states' categories follow those of the `steps`.
fn run(pass: &mut Pass<f32>, weights: &[f32], steps: u32, places: &[Place], outputs: &mut [f32]) {
    pass.set_indices(
        places
            .iter()
            .map(|place| [place.step() as u32, steps + place.state() as u32]),
    );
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

/// The layers of an approximator, without its weights. Refuses `hidden` widths that are out of range.
fn architecture(layout: &Layout, hidden: &[usize]) -> Result<Network> {
    Error::require(
        (1..=16).contains(&hidden.len()) && hidden.iter().all(|width| (1..=2048).contains(width)),
        "hidden",
        "1 to 16 widths, each from 1 to 2048",
    )?;
    let network = Network::categorical(
        layout.steps() + layout.states().size(),
        hidden,
        layout.actions().size(),
        Activation::Relu,
    );
    Error::require(
        network.size() <= 50_000_000,
        "hidden",
        "narrow enough for at most 50 million weights",
    )?;
    Ok(network)
}

/// Refuses `hidden` widths that are out of range.
pub(super) fn check_widths(layout: &Layout, hidden: &[usize]) -> Result<()> {
    architecture(layout, hidden).map(drop)
}

/// The share of the peak rate at gradient step `update` of `updates`. It ends at `last`.
pub(super) fn rate_share(last: f64, update: usize, updates: usize) -> f64 {
    let schedule = if last < 1.0 {
        Schedule::Cosine(last)
    } else {
        Schedule::Constant
    };
    schedule.share(update, updates)
}

impl Approximator {
    pub(super) fn new(layout: &Layout, hidden: &[usize], stream: &mut Stream) -> Result<Self> {
        let network = architecture(layout, hidden)?;
        let worker = || Worker {
            pass: Pass::new(&network, POINTS, Derivatives::none()),
            gradient: vec![0.0; network.size()],
        };
        let workers = (0..WORKERS).map(|_| worker()).collect();
        let narrow = Pass::new(&network, NARROW_POINTS, Derivatives::none());
        Ok(Self {
            steps: layout.steps() as u32,
            width: layout.actions().size(),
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
        let weights = weights.unwrap_or(self.trainer.weights());
        let steps = self.steps;
        let width = self.width;
        let mut outputs = vec![0.0; places.len() * width];
        if (1..=self.narrow.points()).contains(&places.len()) {
            run(&mut self.narrow, weights, steps, places, &mut outputs);
        } else if !places.is_empty() {
            let each = portion(places.len());
            let portions = places.par_chunks(each).zip(outputs.par_chunks_mut(each * width));
            self.workers
                .par_iter_mut()
                .zip(portions)
                .for_each(|(worker, (places, outputs))| {
                    for (places, outputs) in places.chunks(POINTS).zip(outputs.chunks_mut(POINTS * width)) {
                        run(&mut worker.pass, weights, steps, places, outputs);
                    }
                });
        }
        outputs
    }

    /// All outputs at each place, one place after another.
    pub(super) fn outputs(&mut self, places: &[Place]) -> Vec<f32> {
        self.outputs_under(None, places)
    }

    /// One step of Adam on the mean of `loss` over the places of the `examples`.
    pub(super) fn improve(&mut self, examples: &Examples, loss: Loss, rate: f64) -> Result<()> {
        let places = &examples.places;
        let steps = self.steps;
        let width = self.width;
        let share = 1.0 / places.len() as f32;
        let each = portion(places.len());
        // One pass forward and back, on the samples numbered from `first`. Returns their part of the mean loss.
        let work = |weights: &[f32], worker: &mut Worker, first: usize, places: &[Place]| {
            let mut outputs = vec![0.0; places.len() * width];
            run(&mut worker.pass, weights, steps, places, &mut outputs);
            let mut slopes = vec![0.0; POINTS * width];
            let mut total = 0.0;
            let samples = outputs.chunks_exact(width).zip(slopes.chunks_exact_mut(width));
            for (sample, (outputs, slopes)) in (first..).zip(samples) {
                total += f64::from(share * loss.at(examples.row(sample), outputs, slopes));
            }
            for output in 0..width {
                let seeds = worker.pass.seed_mut(output, 0);
                for (seed, slope) in seeds.iter_mut().zip(slopes[output..].iter().step_by(width)) {
                    *seed = share * slope;
                }
            }
            worker.pass.backward(weights, &mut worker.gradient);
            total
        };
        let mean_loss = self.trainer.step(rate, |weights, gradient| {
            let portions = self.workers.par_iter_mut().zip(places.par_chunks(each)).enumerate();
            let totals: Vec<f64> = portions
                .map(|(index, (worker, places))| {
                    let firsts = (index * each..).step_by(POINTS);
                    let passes = firsts.zip(places.chunks(POINTS));
                    passes.map(|(first, places)| work(weights, worker, first, places)).sum()
                })
                .collect();
            sum_gradients(self.workers.iter_mut().map(|worker| &mut worker.gradient), gradient);
            totals.iter().sum()
        })?;
        if mean_loss > RUNAWAY {
            return Err(Error::Diverged(format!(
                "the training loss became {mean_loss:.1e}; lower the `rate`"
            )));
        }
        Ok(())
    }
}
