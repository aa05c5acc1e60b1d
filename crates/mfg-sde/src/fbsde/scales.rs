//! The centres and scales, taken from the pilot, that bring the networks' numbers near 1.

use mfg_continuous::internal::Pilot;
use mfg_core::continuous::{Batch, Given, Problem};

use super::coupling::Bounds;

/// Players are taken to end this many standard deviations from their mean.
const ENVELOPE: f64 = 4.5;

/// No scale falls below this share of the largest of its kind, so that nothing that hardly varies is magnified.
const LEAST_SHARE: f64 = 0.1;

/// A network's number n stands for `centre` + `scale` × n.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub(super) centre: f64,
    pub(super) scale: f64,
}

pub(super) struct Scales {
    /// By step and state, for the networks' inputs.
    pub(super) states: Vec<Vec<Frame>>,
    /// For each adjoint at time 0.
    pub(super) first_adjoints: Vec<Frame>,
    /// By step, each adjoint's mean in the pilot.
    pub(super) mean_adjoints: Vec<Vec<f64>>,
    /// For Z, by adjoint and noisy state.
    pub(super) z: Vec<f64>,
    /// The size of the largest adjoint, against which a miss is measured.
    pub(super) loss: f64,
    /// Each state's range, which the pilot's players all but never leave.
    pub(super) envelope: Vec<Bounds>,
}

impl Scales {
    pub(super) fn new(problem: &Problem, pilot: &Pilot, steps: usize) -> Self {
        let dimension = problem.dimension();
        let sketch_at = |step: usize| pilot.at(step as f64 / steps as f64);

        let widths: Vec<f64> = (0..dimension).map(|axis| widest_spread(pilot, axis)).collect();
        let state_frames = |step: usize| {
            let frame = |(&[mean, deviation], width): (&[f64; 2], &f64)| Frame {
                centre: mean,
                scale: 2.0 * deviation.max(LEAST_SHARE * width),
            };
            sketch_at(step).states.iter().zip(&widths).map(frame).collect()
        };

        let loss = positive(pilot.largest(|sketch| sketch.adjoints.iter().copied().map(size).fold(0.0, f64::max)));
        let adjoint_size = |adjoint: usize| {
            pilot
                .largest(|sketch| size(sketch.adjoints[adjoint]))
                .max(LEAST_SHARE * loss)
        };
        let mean_adjoints = |step: usize| sketch_at(step).adjoints.iter().map(|&[mean, _]| mean).collect();
        let first_adjoint = |adjoint: usize| {
            let [mean, _] = pilot.0[0].adjoints[adjoint];
            Frame {
                centre: mean,
                scale: 4.0 * adjoint_size(adjoint),
            }
        };

        // Z is σ times the slope of Y in X.
        let volatilities = typical_volatilities(problem, pilot);
        let mut z = Vec::new();
        for adjoint in 0..dimension {
            for &state in problem.noisy_states() {
                z.push(adjoint_size(adjoint) * volatilities[state] / widths[state] / (dimension as f64).sqrt());
            }
        }

        Self {
            states: (0..steps).map(state_frames).collect(),
            first_adjoints: (0..dimension).map(first_adjoint).collect(),
            mean_adjoints: (0..=steps).map(mean_adjoints).collect(),
            z,
            loss,
            envelope: (0..dimension).map(|axis| envelope(pilot, axis)).collect(),
        }
    }
}

/// `scale` if one can divide by it, or else 1.
fn positive(scale: f64) -> f64 {
    if scale > 1e-100 && scale.is_finite() {
        scale
    } else {
        1.0
    }
}

fn size([mean, deviation]: [f64; 2]) -> f64 {
    deviation.max(LEAST_SHARE * mean.abs())
}

/// A state's largest standard deviation, kept well above the rounding of its mean.
fn widest_spread(pilot: &Pilot, axis: usize) -> f64 {
    let mean = pilot.largest(|sketch| sketch.states[axis][0].abs());
    let deviation = pilot.largest(|sketch| sketch.states[axis][1]);
    positive(deviation.max(1e-6 * mean))
}

fn envelope(pilot: &Pilot, axis: usize) -> Bounds {
    let spreads = || pilot.0.iter().map(|sketch| sketch.states[axis]);
    let low = spreads()
        .map(|[mean, deviation]| mean - ENVELOPE * deviation)
        .fold(f64::INFINITY, f64::min);
    let high = spreads()
        .map(|[mean, deviation]| mean + ENVELOPE * deviation)
        .fold(low, f64::max);
    Bounds { low, high }
}

/// Each state's largest volatility along the pilot's mean path, a standard deviation to either side.
fn typical_volatilities(problem: &Problem, pilot: &Pilot) -> Vec<f64> {
    let formulas = problem.compile(Given::Controls, |at| at.equations.volatility.clone());
    let mut largest = vec![0.0_f64; problem.dimension()];
    for (step, sketch) in pilot.0.iter().enumerate() {
        let states: Vec<f64> = sketch
            .states
            .iter()
            .flat_map(|[mean, deviation]| [mean - deviation, mean + deviation])
            .collect();
        let time = problem.setup().duration * step as f64 / (pilot.0.len() - 1) as f64;
        let batch = Batch {
            time,
            states: &states,
            given: &[],
            statistics: &sketch.statistics,
            density: &[],
        };
        let found = formulas.evaluate(&batch, &[]);
        for (largest, [below, above]) in largest.iter_mut().zip(found.as_chunks::<2>().0) {
            *largest = largest.max(below.abs()).max(above.abs());
        }
    }
    largest
}
