//! A quick, rough equilibrium. The solvers take from it where the players go and how large values are,
//! so that their networks see numbers near 1 and their grids cover the right region.

use mfg_core::Result;
use mfg_core::continuous::{Batch, Evaluator, Feedback, Given, Problem};
use nalgebra::DMatrix;

use crate::population::{Induced, ParticleSystem, Snapshot};
use crate::response::{Form, Response};
use mfg_core::continuous::batch::spreads;

const ROUNDS: usize = 12;

/// The rough equilibrium at one time.
#[derive(Debug, Clone)]
pub struct Sketch {
    /// Each state's mean and standard deviation.
    pub states: Vec<[f64; 2]>,
    /// The states' correlations.
    pub correlations: DMatrix<f64>,
    /// Each adjoint's mean and standard deviation.
    pub adjoints: Vec<[f64; 2]>,
    /// The value at the mean state, and its standard deviation over the players.
    pub value: [f64; 2],
    /// The population means that the formulas read.
    pub statistics: Vec<f64>,
}

/// Sketches at evenly spaced times, from the first to the last.
#[derive(Debug, Clone)]
pub struct Pilot(pub Vec<Sketch>);

/// The control of a player who ignores the future.
struct Myopic<'a>(Evaluator, &'a Problem);

impl Feedback for Myopic<'_> {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        let controls = self.0.evaluate(
            &Batch {
                time,
                states,
                given: &[],
                statistics: &vec![0.0; self.1.statistics()],
                density: &vec![1.0; states.len()],
            },
            &[],
        );
        // A cost such as -ln(a) has no minimum until the future counts.
        let bounds = self
            .1
            .setup()
            .controls
            .iter()
            .flat_map(|control| std::iter::repeat_n(control, states.len() / self.1.dimension()));
        controls
            .into_iter()
            .zip(bounds)
            .map(|(control, bounds)| if control.is_finite() { control } else { 1_f64.clamp(bounds.min, bounds.max) })
            .collect()
    }
}

impl Pilot {
    /// A few rounds of fictitious play, with few particles and long steps.
    pub fn run(problem: &Problem) -> Result<Self> {
        Self::with_steps(problem, 32)
            .or_else(|_| Self::with_steps(problem, 128))
            .or_else(|_| Self::with_steps(problem, 512))
    }

    fn with_steps(problem: &Problem, steps: usize) -> Result<Self> {
        let (system, dimension) = (ParticleSystem::new(512, steps), problem.dimension());
        let form = if dimension <= 2 { Form::Grid(65 / dimension) } else { Form::Polynomial(2) };
        let mut induced =
            system.induce(problem, &Myopic(problem.compile(Given::Adjoints, |at| at.controls.clone()), problem))?;
        let mut average = induced.snapshots.clone();
        for round in 0..ROUNDS {
            induced = system.induce(problem, &Response::new(problem, &average, &induced.samples, form))?;
            average.iter_mut().zip(&induced.snapshots).for_each(|(old, new)| blend(old, new, 2.0 / (round + 2) as f64));
        }
        let response = Response::new(problem, &average, &induced.samples, form);
        Ok(Self((0..=steps).map(|step| sketch(&induced, &response, step)).collect()))
    }

    /// The sketch nearest to this `share` of the duration.
    pub fn at(&self, share: f64) -> &Sketch {
        &self.0[(share * (self.0.len() - 1) as f64).round() as usize]
    }

    /// The largest `size` over time.
    pub fn largest(&self, size: impl Fn(&Sketch) -> f64) -> f64 {
        self.0.iter().map(size).fold(0.0, f64::max)
    }
}

fn blend(old: &mut Snapshot, new: &Snapshot, weight: f64) {
    old.statistics.iter_mut().zip(&new.statistics).for_each(|(old, new)| *old += weight * (new - *old));
    old.densities.iter_mut().for_each(|(share, _)| *share *= 1.0 - weight);
    old.densities.retain(|(share, _)| *share > 0.0);
    old.densities.extend(new.densities.iter().map(|(share, density)| (weight * share, density.clone())));
}

fn sketch(induced: &Induced, response: &Response, step: usize) -> Sketch {
    let (sample, dimension) = (&induced.samples[step], induced.summary.moments[step].means.len());
    let (count, found) = (sample.len() / dimension, response.value(step, sample));
    let (states, mut values) = (spreads(sample, count), spreads(&found, count));
    let standard = DMatrix::from_fn(count, dimension, |point, axis| {
        (sample[axis * count + point] - states[axis][0]) / states[axis][1].max(1e-100)
    });
    let adjoints = values.split_off(1);
    let value = [response.value(step, &induced.summary.moments[step].means)[0], values[0][1]];
    Sketch {
        correlations: standard.tr_mul(&standard) / count as f64,
        states,
        adjoints,
        value,
        statistics: induced.snapshots[2 * step].statistics.clone(),
    }
}
