//! Trained networks, read at any time and state.

use mfg_core::continuous::{Fields, Problem, Solution};
use mfg_core::{Error, Result, Run, Streams};
use mfg_formula::{Graph, Program};
use mfg_nn::{Arrays, Derivatives, Pass, Real};

use super::ansatz::{Ansatz, Shape};
use super::frame::Frame;
use super::slice::{Place, Slice};
use super::symbols::Symbols;
use super::unknown::{PerUnknown, Unknown};
use super::worker::{Jet, columns, run_network};

/// Points in a pass.
const PIECE: usize = 64;
/// How many standard deviations from the frame's mean the training weighs.
const REACH: f64 = 4.0;

/// The density's mass is found at the ends of this many spans of time, each time from this many points.
const MASS_SPANS: u32 = 10;
const MASS_POINTS: usize = 4096;
/// A mass further than this from 1 earns a warning.
const MASS_TOLERANCE: f64 = 0.03;

/// The first number of a stored shape says which kind of network it is.
const GATED: usize = 1;
const CONSTRAINED: usize = 2;

pub(crate) struct Learnt {
    ansatz: Ansatz,
    weights: Vec<f64>,
    /// The same, if they were trained in single precision, which is twice as quick to read.
    single: Option<Vec<f32>>,
    /// For the value network, the value and its gradient; for the other, the density and its ratio to the frame's Gaussian.
    readings: PerUnknown<Program>,
}

/// The integral of the density over the sampled region.
struct Mass {
    time: f64,
    mass: f64,
}

impl Mass {
    fn miss(&self) -> f64 {
        (self.mass - 1.0).abs()
    }
}

impl Learnt {
    fn new(ansatz: Ansatz, weights: Vec<f64>) -> Self {
        let graph = Graph::new();
        let at = Symbols::new(&ansatz, &graph);
        let readings = PerUnknown {
            value: at.compile(&[vec![at.value], at.value.gradient(&at.states)].concat()),
            density: at.compile(&[at.log_density.exp(), at.correction.exp()]),
        };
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
        let shape = Shape {
            is_constrained: sizes[0] == CONSTRAINED,
            width: sizes[1],
            layers: sizes[2],
            modes: sizes[3],
        };
        Error::require(shape.layers <= 16, "networks.shape", "of at most 16 layers")?;
        let frame = Frame::from_numbers(problem, arrays.get("networks.frame", Some(Frame::length(problem)))?);
        let ansatz = Ansatz::new(problem, frame, shape);
        let weights = arrays.get("networks.weights", Some(ansatz.size()))?.to_vec();
        Ok(Self::new(ansatz, weights))
    }

    /// The solution with these weights, and a warning if its density does not stay where it was sampled.
    pub(super) fn into_solution(ansatz: Ansatz, weights: Vec<f64>, run: Run) -> Solution {
        let problem = ansatz.problem.clone();
        let learnt = Self::new(ansatz, weights);
        let warning = learnt.mass_warning();
        let mut solution = Solution::new(&problem, Box::new(learnt), run);
        solution.warnings.extend(warning);
        solution
    }

    fn mass_warning(&self) -> Option<String> {
        let duration = self.ansatz.problem.setup().duration;
        let mut stream = Streams::new(0).stream(0);
        let mut masses = Vec::new();
        for span in 0..=MASS_SPANS {
            let time = duration * f64::from(span) / f64::from(MASS_SPANS);
            let slice = Slice::draw(&self.ansatz, Place::Interior, time, MASS_POINTS, &mut stream);
            let ratios = self.read(Unknown::Density, time, &slice.states).split_off(MASS_POINTS);
            let mass = ratios
                .iter()
                .zip(&slice.shares)
                .map(|(ratio, share)| ratio * share)
                .sum();
            masses.push(Mass { time, mass });
        }
        let worst = masses.into_iter().max_by(|a, b| a.miss().total_cmp(&b.miss()))?;
        let Mass { time, mass } = worst;
        (mass.is_nan() || worst.miss() > MASS_TOLERANCE).then(|| {
            format!(
                "The learnt density has a mass of {mass:.3}, not 1, in the sampled region at t = {time:.3}: \
                 it has left that region, or needs more `--iterations`."
            )
        })
    }

    /// A column of points for each of the readings of `unknown`.
    fn read(&self, unknown: Unknown, time: f64, states: &[f64]) -> Vec<f64> {
        let ansatz = &self.ansatz;
        let channels = match &self.single {
            Some(single) => self.channels(single, unknown, time, states),
            None => self.channels(&self.weights, unknown, time, states),
        };
        let inputs: Vec<usize> = ansatz.inputs().jets[unknown].clone().collect();
        let jet = Jet {
            inputs: &inputs,
            channels: &channels,
        };
        let statistics = ansatz.statistics_now_and_last(&self.weights, time);
        let columns = columns(ansatz, time, states, &[jet], &statistics);

        let count = ansatz.points_in(states);
        let program = &self.readings[unknown];
        let mut outputs = vec![0.0; program.outputs() * count];
        program.evaluate_batch(&columns, count, &mut outputs);
        outputs
    }

    /// The channels of a network that its readings need, found a piece of the points at a time.
    fn channels<T: Real + Into<f64>>(&self, weights: &[T], unknown: Unknown, time: f64, states: &[f64]) -> Vec<f64> {
        let count = self.ansatz.points_in(states);
        let derivatives = match unknown {
            Unknown::Value => Derivatives::second_in(&[]),
            Unknown::Density => Derivatives::none(),
        };
        let mut pass = Pass::new(&self.ansatz.network, PIECE.min(count), derivatives);
        let mut channels = vec![0.0; pass.channels() * count];
        for first in (0..count).step_by(PIECE) {
            let points = first..count.min(first + PIECE);
            let piece: Vec<f64> = states
                .chunks_exact(count)
                .flat_map(|column| &column[points.clone()])
                .copied()
                .collect();
            let found = run_network(&self.ansatz, unknown, &mut pass, weights, time, &piece);
            for (channel, part) in channels.chunks_exact_mut(count).zip(found.chunks_exact(points.len())) {
                channel[points.clone()].copy_from_slice(part);
            }
        }
        channels
    }

    fn first_reading(&self, unknown: Unknown, time: f64, states: &[f64]) -> Vec<f64> {
        let mut found = self.read(unknown, time, states);
        found.truncate(self.ansatz.points_in(states));
        found
    }
}

impl Fields for Learnt {
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.read(Unknown::Value, time, states)
            .split_off(self.ansatz.points_in(states))
    }

    fn statistics(&self, time: f64) -> Vec<f64> {
        self.ansatz.statistics(&self.weights, time)
    }

    fn values(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        Some(self.first_reading(Unknown::Value, time, states))
    }

    fn densities(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        Some(self.first_reading(Unknown::Density, time, states))
    }

    fn covers(&self, time: f64, state: &[f64]) -> bool {
        let spreads = self.ansatz.frame.spreads(self.ansatz.clock(time));
        spreads
            .iter()
            .zip(state)
            .all(|(spread, state)| (state - spread.mean).abs() <= REACH * spread.deviation)
    }

    fn arrays(&self) -> Vec<(&'static str, Vec<f64>)> {
        let shape = self.ansatz.shape;
        let kind = if shape.is_constrained { CONSTRAINED } else { GATED };
        let sizes = [kind, shape.width, shape.layers, shape.modes];
        vec![
            ("networks.shape", sizes.map(|size| size as f64).to_vec()),
            ("networks.frame", self.ansatz.frame.to_numbers()),
            ("networks.weights", self.weights.clone()),
        ]
    }
}
