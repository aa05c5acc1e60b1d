//! Trained networks, read at any time and state.

use mfg_core::continuous::{Fields, Problem, Solution};
use mfg_core::{Error, Parameter, Result, Run, Streams};
use mfg_formula::{Graph, Program};
use mfg_nn::internal::FLAT_WEIGHTS;
use mfg_nn::{Arrays, Modules};

use super::ansatz::{Ansatz, Shape};
use super::frame::Frame;
use super::modules::new_networks;
use super::reader::Reader;
use super::slice::{Place, Slice};
use super::symbols::Symbols;
use super::unknown::{PerUnknown, Unknown};
use super::worker::{Jet, columns};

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
const OWN: usize = 3;

/// A user's networks are stored with a few of their outputs, which the modules that load them must give again.
const PROBE: &str = "networks.probe";
const PROBE_TOLERANCE: f64 = 1e-6;

pub(crate) struct Learnt {
    ansatz: Ansatz,
    weights: Vec<f64>,
    reader: Reader,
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
    pub(super) fn new(ansatz: Ansatz, weights: Vec<f64>, reader: Reader) -> Self {
        let graph = Graph::new();
        let at = Symbols::new(&ansatz, &graph);
        let readings = PerUnknown {
            value: at.compile(&[vec![at.value], at.value.gradient(&at.states)].concat()),
            density: at.compile(&[at.log_density.exp(), at.correction.exp()]),
        };
        Self {
            ansatz,
            weights,
            reader,
            readings,
        }
    }

    /// `modules` are read only if the networks are a user's own.
    pub(crate) fn load(problem: &Problem, arrays: &Arrays, modules: &Modules) -> Result<Self> {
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
        if sizes[0] != OWN {
            let weights = arrays.weights(&ansatz.parameters())?;
            let reader = Reader::usual(&ansatz, &weights);
            return Ok(Self::new(ansatz, weights, reader));
        }
        if modules.is_usual() {
            return Err(Error::Unsupported(
                "these weights belong to a user's own modules; give the same ones to `mfg_pde::load_with`".into(),
            ));
        }
        let networks = new_networks(&ansatz, modules, &mut Streams::new(0).stream(0))?;
        require_no_other_layers(arrays, networks.parameters())?;
        let weights = arrays.weights(networks.parameters())?;
        let reader = Reader::own(&ansatz, &networks, &weights)?;
        let learnt = Self::new(ansatz, weights, reader);
        let found = learnt.probe();
        let is_close =
            |(found, stored): (&f64, &f64)| (found - stored).abs() <= PROBE_TOLERANCE * stored.abs().max(1.0);
        if !found.iter().zip(arrays.get(PROBE, Some(found.len()))?).all(is_close) {
            return Err(Error::Unsupported(
                "the modules give other outputs than were stored, so they are not the ones that were trained".into(),
            ));
        }
        Ok(learnt)
    }

    /// Both networks' channels at a few fixed points.
    fn probe(&self) -> Vec<f64> {
        let ansatz = &self.ansatz;
        let time = ansatz.problem.setup().duration / 3.0;
        let slice = Slice::draw(ansatz, Place::Interior, time, 4, &mut Streams::new(0).stream(0));
        let channels = |unknown| {
            self.reader
                .channels(ansatz, &self.weights, unknown, time, &slice.states)
        };
        Unknown::BOTH.map(channels).concat()
    }

    /// The solution, with a warning if its density does not stay where it was sampled.
    pub(super) fn into_solution(self, run: Run) -> Solution {
        let problem = self.ansatz.problem.clone();
        let warning = self.mass_warning();
        let mut solution = Solution::new(&problem, Box::new(self), run);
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
        let channels = self.reader.channels(ansatz, &self.weights, unknown, time, states);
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

    fn first_reading(&self, unknown: Unknown, time: f64, states: &[f64]) -> Vec<f64> {
        let mut found = self.read(unknown, time, states);
        found.truncate(self.ansatz.points_in(states));
        found
    }
}

/// Refuses stored layers that the modules would leave unread, since those are then not the ones that were trained.
fn require_no_other_layers(arrays: &Arrays, parameters: &[Parameter]) -> Result<()> {
    let is_layer = |name: &str| {
        Unknown::BOTH
            .iter()
            .any(|unknown| name.split('.').next() == Some(unknown.name()))
    };
    let is_unread = |stored: &Parameter| is_layer(&stored.name) && parameters.iter().all(|own| own.name != stored.name);
    match arrays.contents().into_iter().find(is_unread) {
        Some(Parameter { name, .. }) => Err(Error::Unsupported(format!(
            "the modules do not read the stored layer `{name}`; give the ones that were trained"
        ))),
        None => Ok(()),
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
        let kind = match self.reader {
            Reader::Own { .. } => OWN,
            _ if shape.is_constrained => CONSTRAINED,
            _ => GATED,
        };
        let sizes = [kind, shape.width, shape.layers, shape.modes];
        let mut arrays = vec![
            ("networks.shape", sizes.map(|size| size as f64).to_vec()),
            ("networks.frame", self.ansatz.frame.to_numbers()),
            (FLAT_WEIGHTS, self.weights.clone()),
        ];
        if kind == OWN {
            arrays.push((PROBE, self.probe()));
        }
        arrays
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.reader.parameters(&self.ansatz)
    }
}
