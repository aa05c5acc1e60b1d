//! Trained networks, read at any time and state.

use mfg_core::continuous::{Fields, Problem, Solution};
use mfg_core::{Error, Result, Run, Streams};
use mfg_formula::{Graph, Program};
use mfg_nn::{Arrays, Derivatives, Pass, Real};

use super::ansatz::{Ansatz, Shape};
use super::frame::Frame;
use super::residuals::Place;
use super::slice::Slice;
use super::worker::{columns, run};

/// Points in a pass.
const PIECE: usize = 64;
/// How many standard deviations from the frame's mean the training weighs.
const REACH: f64 = 4.0;

pub(crate) struct Learnt {
    ansatz: Ansatz,
    weights: Vec<f64>,
    /// The same, if they were trained in single precision, which is twice as quick to read.
    single: Option<Vec<f32>>,
    /// For the value network, the value and its gradient; for the other, the density and its ratio to the frame's Gaussian.
    readings: [Program; 2],
}

impl Learnt {
    fn new(ansatz: Ansatz, weights: Vec<f64>) -> Self {
        let graph = Graph::new();
        let at = ansatz.symbols(&graph);
        let readings = [
            at.compile(&[vec![at.value], at.value.gradient(&at.states)].concat()),
            at.compile(&[at.log_density.exp(), at.correction.exp()]),
        ];
        let single = (!ansatz.shape.is_constrained).then(|| weights.iter().map(|&weight| weight as f32).collect());
        Self {
            ansatz,
            weights,
            single,
            readings,
        }
    }

    pub(crate) fn load(problem: &Problem, arrays: &Arrays) -> Result<Self> {
        let sizes = arrays.counts("networks.shape", Some(4), 1024)?;
        Error::require(sizes[2] <= 16, "networks.shape", "of at most 16 layers")?;
        let shape = Shape {
            is_constrained: sizes[0] == 2,
            width: sizes[1],
            layers: sizes[2],
            modes: sizes[3],
        };
        let ansatz = Ansatz::new(
            problem,
            Frame::from_numbers(problem, arrays.get("networks.frame", Some(Frame::length(problem)))?),
            shape,
        );
        let weights = arrays.get("networks.weights", Some(ansatz.size()))?.to_vec();
        Ok(Self::new(ansatz, weights))
    }

    /// The solution with these weights, and a warning if its density does not stay where it was sampled.
    pub(super) fn into_solution(ansatz: Ansatz, weights: Vec<f64>, run: Run) -> Solution {
        let (problem, learnt) = (ansatz.problem.clone(), Self::new(ansatz, weights));
        let mut stream = Streams::new(0).stream(0);
        let mass_at = |tenth: u32| {
            let slice = Slice::draw(
                &learnt.ansatz,
                Place::Interior,
                problem.setup().duration * f64::from(tenth) / 10.0,
                4096,
                &mut stream,
            );
            (
                slice.time,
                learnt.read(1, slice.time, &slice.states)[4096..]
                    .iter()
                    .zip(&slice.weights[2 * 4096..])
                    .map(|(ratio, share)| ratio * share)
                    .sum::<f64>(),
            )
        };
        let worst = (0..=10)
            .map(mass_at)
            .max_by(|a, b| (a.1 - 1.0).abs().total_cmp(&(b.1 - 1.0).abs()))
            .filter(|(_, mass)| mass.is_nan() || (mass - 1.0).abs() > 0.03);
        let mut solution = Solution::new(&problem, Box::new(learnt), run);
        solution.warnings.extend(worst.map(|(time, mass)| {
            format!("The learnt density has a mass of {mass:.3}, not 1, in the sampled region at t = {time:.3}: it has left that region, or needs more `--iterations`.")
        }));
        solution
    }

    fn read(&self, network: usize, time: f64, states: &[f64]) -> Vec<f64> {
        self.single.as_ref().map_or_else(
            || self.read_with(&self.weights, network, time, states),
            |single| self.read_with(single, network, time, states),
        )
    }

    fn read_with<T: Real + Into<f64>>(&self, weights: &[T], network: usize, time: f64, states: &[f64]) -> Vec<f64> {
        let (ansatz, count) = (&self.ansatz, states.len() / self.ansatz.problem.dimension());
        let mut pass = Pass::new(
            &ansatz.network,
            PIECE.min(count),
            if network == 0 {
                Derivatives::second_in(&[])
            } else {
                Derivatives::none()
            },
        );
        let mut jets = vec![0.0; pass.channels() * count];
        for first in (0..count).step_by(PIECE) {
            let piece: Vec<f64> = states
                .chunks_exact(count)
                .flat_map(|column| &column[first..count.min(first + PIECE)])
                .copied()
                .collect();
            let found = run(
                ansatz,
                &mut pass,
                &weights[network * ansatz.network.size()..],
                time,
                &piece,
            );
            jets.chunks_exact_mut(count)
                .zip(found.chunks_exact(PIECE.min(count - first)))
                .for_each(|(channel, part)| channel[first..][..part.len()].copy_from_slice(part));
        }
        let (inputs, statistics): (Vec<usize>, _) = (
            ansatz.inputs().jets[network].clone().collect(),
            [self.statistics(time), self.statistics(ansatz.problem.setup().duration)].concat(),
        );
        let mut outputs = vec![0.0; self.readings[network].outputs() * count];
        self.readings[network].evaluate_batch(
            &columns(ansatz, time, states, &[(&inputs, &jets)], &statistics),
            count,
            &mut outputs,
        );
        outputs
    }

    fn first_reading(&self, network: usize, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        let mut found = self.read(network, time, states);
        found.truncate(states.len() / self.ansatz.problem.dimension());
        Some(found)
    }
}

impl Fields for Learnt {
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.read(0, time, states)
            .split_off(states.len() / self.ansatz.problem.dimension())
    }

    fn statistics(&self, time: f64) -> Vec<f64> {
        self.ansatz.statistics(&self.weights, time)
    }

    fn values(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        self.first_reading(0, time, states)
    }

    fn densities(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        self.first_reading(1, time, states)
    }

    fn covers(&self, time: f64, state: &[f64]) -> bool {
        self.ansatz
            .frame
            .spreads(self.ansatz.clock(time))
            .iter()
            .zip(state)
            .all(|([mean, deviation], state)| (state - mean).abs() <= REACH * deviation)
    }

    fn arrays(&self) -> Vec<(&'static str, Vec<f64>)> {
        let Shape {
            is_constrained,
            width,
            layers,
            modes,
        } = self.ansatz.shape;
        let shape = [1 + usize::from(is_constrained), width, layers, modes]
            .map(|size| size as f64)
            .to_vec();
        vec![
            ("networks.shape", shape),
            ("networks.frame", self.ansatz.frame.to_numbers()),
            ("networks.weights", self.weights.clone()),
        ]
    }
}
